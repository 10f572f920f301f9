"""The reference material that may lie beside the checkout: B3's real files, a replay server and a scorer."""

import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs B3's real files in ../shared")


@contextmanager
def replay(*options):
    """Serve the real market on a free loopback port, and yield its address."""
    command = [sys.executable, SHARED / "tools/b3-replay", "--port", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.terminate()
