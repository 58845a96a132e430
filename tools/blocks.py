"""Runs the `sh` and `python` blocks of a Markdown page, and compares the outputs that it shows.

A page's blocks of one language are one program, so a block may use the files and variables of
those before it. An `output` block straight after a block holds all that the block prints, to
standard output and standard error. In it, `...` stands for any text within a line, and a line of
`...` alone for any number of lines.

The command is target/debug/rwdisk, unless the environment variable RWDISK_BINARY names another.
"""

from __future__ import annotations

import os
import re
import subprocess
import sys
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

ROOT = Path(__file__).parents[1]
FENCE = re.compile(r"^```(?P<language>\w*)\n(?P<text>.*?)^```$", re.MULTILINE | re.DOTALL)
# Printed after each block, so that a program's output can be divided among its blocks.
END_OF_BLOCK = "=== end of block ==="


@dataclass(frozen=True)
class Language:
    interpreter: list[str]
    print_end_of_block: str


LANGUAGES = {
    "sh": Language(["bash", "-euo", "pipefail", "-c"], f"echo '{END_OF_BLOCK}'"),
    "python": Language([sys.executable, "-u", "-c"], f"print('{END_OF_BLOCK}')"),
}


@dataclass
class Block:
    language: str
    line: int
    code: str
    output: str | None = None


class BlockError(Exception):
    """A block failed, or printed something other than what its page shows."""


def pages(root: Path) -> list[Path]:
    return sorted([*root.glob("*.md"), *root.glob("docs/*.md")])


def read_blocks(page: Path, language: str) -> list[Block]:
    """The page's blocks in one language, each with the output that the page shows for it."""
    text = page.read_text(encoding="utf-8")
    blocks: list[Block] = []
    for before, fence in pairwise([None, *FENCE.finditer(text)]):
        assert fence is not None
        line = text.count("\n", 0, fence.start()) + 1
        if fence["language"] != "output":
            blocks.append(Block(fence["language"], line, fence["text"]))
        elif before and before["language"] in LANGUAGES and adjoin(before, fence):
            blocks[-1].output = fence["text"]
        else:
            raise BlockError(f"{page.name}:{line}: no sh or python block is just above this output")
    return [block for block in blocks if block.language == language]


def adjoin(first: re.Match[str], second: re.Match[str]) -> bool:
    return first.string[first.end() : second.start()].isspace()


def matches(shown: str, printed: str) -> bool:
    """Whether `printed` is what a page shows, apart from spaces at the ends of lines."""
    pattern = ""
    for line in shown.splitlines():
        if line == "...":
            pattern += r"(?:.*\n)*"
        else:
            pattern += ".*".join(map(re.escape, line.rstrip().split("..."))) + r"\n"
    trimmed = "".join(f"{line.rstrip()}\n" for line in printed.splitlines())
    return re.fullmatch(pattern, trimmed) is not None


def environment() -> dict[str, str]:
    """This process's environment, with the command and the package under test found first."""
    binary = Path(os.environ.get("RWDISK_BINARY", ROOT / "target/debug/rwdisk")).absolute()
    if binary.stem != "rwdisk" or not binary.is_file():
        raise BlockError(f"{binary} is not the rwdisk command: build it, or set RWDISK_BINARY")
    return os.environ | {
        "PATH": f"{binary.parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": os.pathsep.join([str(ROOT / "python"), *filter(None, sys.path)]),
    }


def run_blocks(page: Path, language: str, folder: Path, *, compare: bool = True) -> None:
    """Runs the page's blocks in `folder`, and raises `BlockError` at the first that is wrong."""
    blocks = read_blocks(page, language)
    runner = LANGUAGES[language]
    program = "".join(f"{block.code}{runner.print_end_of_block}\n" for block in blocks)
    done = subprocess.run(
        [*runner.interpreter, program],
        cwd=folder,
        env=environment(),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    *outputs, last_words = done.stdout.split(f"{END_OF_BLOCK}\n")
    if done.returncode != 0 or len(outputs) != len(blocks):
        failed = blocks[min(len(outputs), len(blocks) - 1)]
        raise BlockError(f"{page.name}:{failed.line}: this failed\n{failed.code}\n{last_words}")
    for block, printed in zip(blocks, outputs, strict=True):
        if compare and block.output is not None and not matches(block.output, printed):
            raise BlockError(
                f"{page.name}:{block.line}: the page shows\n{block.output}\n"
                f"but the block printed\n{printed}"
            )
