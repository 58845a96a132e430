"""Sweeps of graphs whose rows do not fit the memory, beside the same with memory to spare."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path

from .common import Bench

TIGHT = ("--memory", "256M")
AMPLE = ("--memory", "8G")
BATCH = 64
FEW_SWEEPS = 0.6
MANY_SWEEPS = 0.03
"""Two values of α. The time of a pass is what the second adds, over the passes that it adds."""

Row = list[object]


@dataclass(frozen=True)
class Cost:
    """What one whole process took."""

    seconds: float
    arcs: int
    """The most that any of its queries followed."""
    peak_memory: int


def ask(bench: Bench, store: Path, *flags: object) -> Cost:
    done = bench.rwdisk("query", store, "--measure", "ppr", "--format", "json", *flags)
    answers = [json.loads(line) for line in done.stdout.splitlines()]
    if not all(answer["certified"] for answer in answers):
        raise RuntimeError(f"{store.name}: an answer is not certified")
    arcs = max(answer["audit"]["edges_visited"] for answer in answers)
    return Cost(done.seconds, arcs, done.peak_memory)


def swept(bench: Bench, nodes: list[str]) -> tuple[object, ...]:
    return ("--batch", bench.batch(nodes), "--method", "global")


def pass_nanoseconds(bench: Bench, store: Path, nodes: list[str], *flags: object) -> float:
    """The time for each arc of one pass, which serves all these nodes."""
    few, many = (
        ask(bench, store, *swept(bench, nodes), "--alpha", alpha, *flags)
        for alpha in (FEW_SWEEPS, MANY_SWEEPS)
    )
    return 1e9 * (many.seconds - few.seconds) / (many.arcs - few.arcs)


def generated(bench: Bench) -> Path:
    nodes, edges = (20_000, 360_000) if bench.quick else (5_000_000, 90_000_000)
    store = bench.work / "communities.rwd"
    if not store.exists():
        source = bench.work / "communities.txt"
        with source.open("w") as out:
            bench.rwdisk("generate", "communities", "--nodes", nodes, "--edges", edges, stdout=out)
        bench.rwdisk("build", source, "-o", store, "--undirected", "--no-index")
        source.unlink()
    return store


def passes(bench: Bench, store: Path, nodes: list[str]) -> Row:
    def each(lanes: int, threads: int) -> float:
        return pass_nanoseconds(bench, store, nodes[:lanes], *TIGHT, "--threads", threads)

    return [each(lanes, threads) for threads in (1, 2) for lanes in (1, 8)]


def plain_pagerank(bench: Bench, store: Path) -> Row:
    one, two, direct, ample = (
        ask(bench, store, "--uniform", *flags)
        for flags in (
            (*TIGHT, "--threads", 1),
            (*TIGHT, "--threads", 2),
            (*TIGHT, "--threads", 1, "--direct-io"),
            (*AMPLE, "--threads", 1),
        )
    )
    seconds = [cost.seconds for cost in (one, two, direct, ample)]
    return [*seconds, two.peak_memory >> 20]


def batch(bench: Bench, store: Path, nodes: list[str]) -> Row:
    tight, ample = (
        ask(bench, store, *swept(bench, nodes), *memory, "--threads", 2)
        for memory in (TIGHT, AMPLE)
    )
    return [tight.seconds, ample.seconds, tight.peak_memory >> 20]


def run(bench: Bench) -> None:
    stores = {"Generated": generated(bench)}
    if not bench.quick:
        stores["linux-identifiers"] = bench.store("linux-identifiers")
        stores["debian-files"] = bench.store("debian-files", "hubs/debian-files.tsv.zst")
    nodes = {name: bench.sample(store, BATCH) for name, store in stores.items()}

    bench.text(
        "Sweeps at `--memory 256M`, where rows are streamed from a scratch file. The generated "
        "graph is `generate communities` with 5M nodes and 90M edges. Each time is of one whole "
        "process, with the system's cache warm."
    )
    bench.text(
        "A pass over the generated graph, in nanoseconds an arc. It is the time that `ppr` takes "
        f"at α {MANY_SWEEPS} beyond that at α {FEW_SWEEPS}, over the passes that it takes beyond "
        "those."
    )
    header = ["One query", "Eight", "One query, two threads", "Eight, two threads"]
    bench.table(header, [passes(bench, stores["Generated"], nodes["Generated"])])

    bench.text("The top 10 by plain PageRank, in seconds.")
    header = ["Graph", "One thread", "Two", "One, `--direct-io`", "One, 8G", "Peak memory, MiB"]
    bench.table(header, [[name, *plain_pagerank(bench, store)] for name, store in stores.items()])

    bench.text(f"A batch of {BATCH} by `ppr` and `--method global` on two threads, in seconds.")
    header = ["Graph", "256M", "8G", "Peak memory at 256M, MiB"]
    rows = [[name, *batch(bench, store, nodes[name])] for name, store in stores.items()]
    bench.table(header, rows)
