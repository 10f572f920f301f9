"""Applies a worked example of docs/extending.md, to the letter, to a copy of the package."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import carteira
from carteira.schema import current_version
from tests.support.reference import ROOT

GUIDE = ROOT / "docs/extending.md"
# A line such as "Create `path`:" or "Edit `path`:", then a fenced block. An edit is a diff.
STEP = re.compile(r"(Create|Edit) `(include/[^`]+)`[^\n]*:\n\n```\w*\n(.*?)```", re.DOTALL)


@dataclass
class Extended:
    root: Path
    new_files: list[str] = field(default_factory=list)
    migrations: list[str] = field(default_factory=list)
    edits: int = 0

    def python(self, *arguments, check=True):
        """Run Python on the extended package, with this process's CARTEIRA_HOME and CARTEIRA_B3_URL."""
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(self.root / "include"), str(ROOT)])}
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, env=environment, cwd=self.root, capture_output=True, text=True)
        assert done.returncode == 0 or not check, done.stderr
        return done

    def carteira(self, *arguments, check=True):
        return self.python("-m", "carteira", *arguments, check=check)


def section(heading, guide=GUIDE):
    text = Path(guide).read_text(encoding="utf-8")
    return text.split(f"## {heading}\n")[1].split("\n## ")[0]


def apply_example(heading, folder, guide=GUIDE):
    """`vN` in a path stands for the next data format."""
    shutil.copytree(Path(carteira.__file__).parent, folder / "include/carteira")
    extended = Extended(folder)
    for action, name, block in STEP.findall(section(heading, guide)):
        file = folder / name.replace("/vN/", f"/v{current_version() + 1}/")
        if action == "Edit":
            extended.edits += _edit(file, block)
            continue
        assert not file.exists(), name
        file.parent.mkdir(exist_ok=True)
        file.write_text(block, encoding="utf-8")
        (extended.migrations if "/vN/" in name else extended.new_files).append(name)
    return extended


def _edit(file, diff):
    """Hunks are parted by a line of `@@`. Returns how many there are."""
    text = file.read_text(encoding="utf-8")
    hunks = diff.split("@@\n")
    for hunk in hunks:
        lines = hunk.splitlines(keepends=True)
        before = "".join(line[1:] for line in lines if not line.startswith("+"))
        after = "".join(line[1:] for line in lines if not line.startswith("-"))
        assert text.count(before) == 1, f"{file.name} does not have this once:\n{before}"
        text = text.replace(before, after)
    file.write_text(text, encoding="utf-8")
    return len(hunks)
