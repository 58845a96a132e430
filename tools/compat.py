"""Runs the docs' blocks and the examples of every release against today's build.

`make compat` runs all of it, and `python -m tools.compat sh python` only those languages.
Outputs are not compared, since tables and messages may change from one release to the next.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tools.blocks import LANGUAGES, ROOT, BlockError, environment, pages, read_blocks, run_blocks
from tools.entry_points import write_entry_points

RELEASES = ["bf72025", "8e9b326"]

# What is known to fail, as "RELEASE FILE LANGUAGE", each with its upgrade step in CHANGELOG.md.
KNOWN_BREAKS: dict[str, str] = {}


def check_out(release: str, folder: Path) -> None:
    """Writes the release's docs, examples and fixtures into `folder`."""
    wanted = {"README.md", "docs", "examples", "fixtures"}
    present = wanted.intersection(git("ls-tree", "--name-only", release).decode().split())
    subprocess.run(["tar", "-x"], input=git("archive", release, *present), cwd=folder, check=True)


def git(*arguments: str) -> bytes:
    return subprocess.check_output(["git", *arguments], cwd=ROOT)


def programs(tree: Path, language: str) -> Iterator[Path]:
    """The pages that have blocks in this language, and then the examples that are written in it."""
    yield from (page for page in pages(tree) if read_blocks(page, language))
    suffix = {"sh": "sh", "python": "py", "rust": "rs"}[language]
    yield from sorted(tree.glob(f"examples/*.{suffix}"))


def library_flags() -> list[str]:
    """The flags that link a program with the debug library, which `make test` has built."""
    build = "cargo build --workspace --lib --tests --locked --message-format json"
    flags = ["-L", f"dependency={ROOT / 'target/debug/deps'}"]
    libraries = {}
    for line in subprocess.check_output(build.split(), cwd=ROOT).splitlines():
        message = json.loads(line)
        for file in message.get("filenames", []):
            if file.endswith(".rlib"):
                libraries[message["target"]["name"]] = file
    for name in ["rwdisk", "tempfile"]:
        flags += ["--extern", f"{name}={libraries[name]}"]
    return flags


def execute(command: list[str], folder: Path, code: str = "") -> None:
    # The Rust examples find their fixtures through CARGO_MANIFEST_DIR.
    variables = environment() | {"CARGO_MANIFEST_DIR": os.fspath(folder)}
    done = subprocess.run(
        command, input=code, cwd=folder, env=variables, capture_output=True, encoding="utf-8"
    )
    if done.returncode != 0:
        raise BlockError(done.stdout + done.stderr)


def run_rust(code: str, folder: Path, flags: list[str]) -> None:
    """Runs a program. A fragment with no `main` names files that do not exist, so it is only
    compiled."""
    rustc = ["rustc", "-", "--edition=2024", "-o", "program", *flags]
    if "fn main" in code:
        execute(rustc, folder, code)
        execute([os.fspath(folder / "program")], folder)
    else:
        program = f"fn main() -> Result<(), Box<dyn std::error::Error>> {{\n{code}Ok(())\n}}"
        execute([*rustc, "--emit=metadata"], folder, program)


def run(file: Path, language: str, folder: Path, rust_flags: list[str]) -> None:
    """Runs a page's blocks in one language, or an example."""
    is_page = file.suffix == ".md"
    if language == "rust":
        blocks = [block.code for block in read_blocks(file, "rust")]
        for code in blocks if is_page else [file.read_text(encoding="utf-8")]:
            run_rust(code, folder, rust_flags)
    elif is_page:
        run_blocks(file, language, folder, compare=False)
    else:
        execute([sys.executable, os.fspath(file)], folder)


def failure(file: Path, language: str, tree: Path, rust_flags: list[str]) -> str | None:
    """Runs the file beside a copy of its release's fixtures, and returns what went wrong."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(tree / "fixtures", folder / "fixtures")
        try:
            run(file, language, folder, rust_flags)
        except BlockError as error:
            return str(error)
    return None


def count_surprises(release: str, languages: list[str], rust_flags: list[str]) -> int:
    """Prints each file's outcome, and counts those that are not what KNOWN_BREAKS expects."""
    surprises = 0
    with tempfile.TemporaryDirectory() as name:
        tree = Path(name)
        check_out(release, tree)
        for language in languages:
            for file in programs(tree, language):
                key = f"{release} {file.relative_to(tree).as_posix()} {language}"
                error = failure(file, language, tree, rust_flags)
                reason = KNOWN_BREAKS.get(key)
                if error is None:
                    outcome = "ok" if reason is None else "runs, so take it out of KNOWN_BREAKS"
                else:
                    outcome = f"FAILED\n{error}" if reason is None else f"known break: {reason}"
                print(f"{key}: {outcome}", flush=True)
                surprises += (error is None) != (reason is None)
    return surprises


def main() -> None:
    known = [*LANGUAGES, "rust"]
    languages = sys.argv[1:] or known
    if not set(languages) <= set(known):
        sys.exit("usage: python -m tools.compat [sh] [python] [rust]")
    rust_flags = library_flags() if "rust" in languages else []
    with tempfile.TemporaryDirectory() as site:
        write_entry_points(Path(site))
        sys.path.append(site)
        surprises = sum(count_surprises(release, languages, rust_flags) for release in RELEASES)
    if surprises:
        sys.exit(f"{surprises} did not run as expected")


if __name__ == "__main__":
    main()
