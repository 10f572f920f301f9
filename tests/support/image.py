"""What the Dockerfile installs, and the same installation in a virtual environment."""

import os
import re
import shlex
import subprocess
import sys

from tests.support.reference import ROOT

IMAGE_PINS = "requirements-image.txt"


def requirement_lines(name):
    lines = [line.partition("#")[0].strip() for line in (ROOT / name).read_text().splitlines()]
    return [line for line in lines if line]


def install_commands():
    """Each command of the Dockerfile that installs packages, as a list of words."""
    dockerfile = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    scripts = re.findall(r"^RUN (.+)", dockerfile, re.M)
    commands = [shlex.split(command) for script in scripts for command in re.split("&&|;", script)]
    return [words for words in commands if "install" in words[1:]]


def install_as_the_image(venv):
    """Run the Dockerfile's own uv commands, and return the bin folder."""
    subprocess.run(["uv", "venv", "--quiet", "--python", sys.executable, venv], check=True)
    for command in install_commands():
        if command[0] == "uv":
            subprocess.run([*command, "--quiet"], cwd=ROOT, env=os.environ | {"VIRTUAL_ENV": str(venv)}, check=True)
    return venv / "bin"
