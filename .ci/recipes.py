"""Runs the commands of the docs' `console` blocks, and holds what they print to what the page shows.

Each page gets an empty folder with the sample data in it. With --write, the pages are given the new output instead.
"""

import argparse
import math
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"(?<=^```console\n).*?(?=^```$)", re.MULTILINE | re.DOTALL)
# A command goes on to the end of its here-document, or past each line that ends in a backslash.
COMMAND = re.compile(r"^\$ (.*<<'END'\n(?:.*\n)*?END\n|(?:.*\\\n)*.*\n)", re.MULTILINE)
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e-?\d+)?)")
# These follow the machine: its cores, and the rounding of its instruction set.
VARYING = re.compile(r"\d+ threads|\d+ iterations|largest residual \S+")
# A project tells how far it is every so often, so a quick machine may not at all.
PROGRESS = re.compile(r"^[a-z ]+: \d+%.*\n", re.MULTILINE)


def agree(shown: str, printed: str) -> bool:
    """Whether two outputs have the same words, and numbers that differ by no more than rounding."""
    ours, theirs = (NUMBER.split(VARYING.sub("", text)) for text in (shown, printed))
    numbers = zip(map(float, ours[1::2]), map(float, theirs[1::2]), strict=False)
    return ours[::2] == theirs[::2] and all(math.isclose(a, b, rel_tol=1e-4, abs_tol=2e-3) for a, b in numbers)


def run_page(page: Path, binaries: Path) -> tuple[str, list[str]]:
    """The page with what its commands print today, and a complaint for each that prints something else."""
    complaints: list[str] = []
    path = os.pathsep.join([str(binaries), str(binaries / "examples"), os.environ["PATH"]])
    environment = {"XDG_RUNTIME_DIR": "/nonexistent", "EGL_LOG_LEVEL": "fatal", **os.environ, "PATH": path}

    def run_block(block: re.Match[str]) -> str:
        parts, renewed = COMMAND.split(block[0]), ""
        for command, shown in zip(parts[1::2], parts[2::2], strict=True):
            shell = ["bash", "-e", "-o", "pipefail", "-c", "exec 2>&1\n" + command]
            done = subprocess.run(shell, cwd=folder, env=environment, capture_output=True, text=True, check=False)
            printed = PROGRESS.sub("", done.stdout)
            if done.returncode != 0 or not agree(shown, printed):
                complaints.append(f"{page.name}: $ {command}gives status {done.returncode} and\n{printed}")
            renewed += f"$ {command}{printed}"
        return renewed

    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "data").symlink_to(REPOSITORY / "data")
        return BLOCK.sub(run_block, page.read_text()), complaints


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path, help="the folder with thinplate and examples/run_shader")
    parser.add_argument("--write", action="store_true", help="put the new output into the pages")
    options = parser.parse_args()
    faults = []
    for page in sorted((REPOSITORY / "docs").glob("*.md")):
        text, own = run_page(page, options.binaries.resolve())
        faults += own
        if options.write and own:
            page.write_text(text)
    print(*faults, sep="\n", end="")
    sys.exit(bool(faults) and not options.write)
