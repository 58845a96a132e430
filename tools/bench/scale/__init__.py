"""Builds and queries graphs many times larger than the memory cap.

RWDISK_RUNS chooses among communities, text, files, star, rmat and billion; the default leaves out
the last two, which are the longest. A run that is left out keeps its figures in the docs.
RWDISK_SHRINK divides all generated sizes. RWDISK_QUERIES is the number of cold queries, 1,000 by
default. R-MAT gets a tenth as many, and a billion edges a fifth.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable

from ..common import ROOT, Bench, Skip
from . import extremes
from .communities import communities
from .harness import THREADS, Scale

RUNS: dict[str, tuple[str, Callable[[Scale], None]]] = {
    "communities": ("### Planted communities", communities),
    "text": ("### Text names", extremes.text),
    "files": ("### debian-files", extremes.files),
    "star": ("### A star", extremes.star),
    "rmat": ("### R-MAT through a pipe", extremes.rmat),
    "billion": ("### A billion edges", extremes.billion),
}


def run(bench: Bench) -> None:
    usual = "communities,text,files,star" + ",rmat,billion" * bench.quick
    chosen = os.environ.get("RWDISK_RUNS", usual).split(",")
    if not set(chosen) <= set(RUNS):
        raise Skip(f"RWDISK_RUNS takes any of {', '.join(RUNS)}")
    queries = os.environ.get("RWDISK_QUERIES", "50" if bench.quick else "1000")
    if not queries.isdecimal() or int(queries) == 0:
        raise Skip(f"RWDISK_QUERIES takes a whole number above 0, not {queries!r}")
    shrink = int(os.environ.get("RWDISK_SHRINK", "100" if bench.quick else "1"))
    scale = Scale(bench, shrink, int(queries))
    bench.text(
        f"`make bench-scale` builds generated graphs with shuffled ids on {THREADS} threads, once "
        "each. Memory is the process's peak resident size. `RWDISK_RUNS` chooses among the runs "
        "`communities`, `text`, `files`, `star`, `rmat` and `billion`; the last two are not run by "
        "default."
    )
    earlier = re.split(r"(?m)^(?=###? )", (ROOT / "docs" / "benchmarks.md").read_text())
    for name, (heading, measure_run) in RUNS.items():
        if name in chosen:
            bench.text(heading)
            measure_run(scale)
        else:
            bench.blocks += [part.strip() for part in earlier if part.startswith(heading + "\n")]
