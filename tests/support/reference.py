"""The reference material that may lie beside the checkout: B3's real files, a replay server and a scorer."""

from pathlib import Path

import pytest

from benchmarks.reference import SHARED, replay

__all__ = ["ROOT", "SHARED", "needs_shared", "replay"]
ROOT = Path(__file__).resolve().parents[2]
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs B3's real files in ../shared")
