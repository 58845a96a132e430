"""Runs benchmarks, and with --write puts each one's section into docs/benchmarks.md."""

from __future__ import annotations

import argparse
import importlib
import os
import re
import sys
import tempfile
from pathlib import Path

from .common import ROOT, Bench, Skip

PAGE = ROOT / "docs" / "benchmarks.md"
JOBS = ("cluster", "classify", "sparsify", "evaluate")
ENGINE = ("queries", "sweeps", "hubs", "callers", "layouts", "methods")
DEFAULT = (*ENGINE, "escape", "uncertain", "update", *JOBS, "bindings")
SLOW = ("papers", "recommend", "retrieval", "serve", "spark", "streaming", "scale")


def write_section(name: str, blocks: list[str]) -> None:
    """Replaces the section headed by this name, or appends it."""
    heading = f"## {name.capitalize()}\n"
    section = heading + "\n" + "\n\n".join(blocks) + "\n\n"
    parts = re.split(r"(?m)^(?=## )", PAGE.read_text() + "\n")
    if not any(part.startswith(heading) for part in parts):
        parts.append(heading)
    page = "".join(section if part.startswith(heading) else part for part in parts)
    PAGE.write_text(page.rstrip() + "\n")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.bench", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(DEFAULT + SLOW)}")
    parser.add_argument("--binary", type=Path, default=ROOT / "target" / "release" / "rwdisk")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="only show that they work")
    mode.add_argument("--write", action="store_true", help="update the docs")
    args = parser.parse_args()
    for name in set(args.names) - {*DEFAULT, *SLOW}:
        parser.error(f"no benchmark is named {name}")

    data = os.environ.get("RWDISK_DATA")
    (ROOT / "target").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="bench-", dir=ROOT / "target") as work:
        images = PAGE.parent / "img" if args.write else Path(work)
        for name in args.names or DEFAULT:
            print(f"## {name.capitalize()}\n", flush=True)
            folder = Path(data).resolve() if data else None
            bench = Bench(args.binary.resolve(), folder, Path(work), args.quick, images)
            try:
                importlib.import_module(f"{__package__}.{name}").run(bench)
            except Skip as reason:
                print(f"skipped {name}: {reason}\n", file=sys.stderr)
                continue
            if args.write:
                write_section(name, bench.blocks)
    return 0


if __name__ == "__main__":
    sys.exit(main())
