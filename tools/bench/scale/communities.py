"""The life of a store of 90 million edges: its build, cold queries, `ppr` and small updates."""

from __future__ import annotations

import json
import mmap
import os
import random
import shlex
import shutil
import time
from pathlib import Path
from statistics import fmean, median

from ..common import figure
from .harness import (
    BUILD_HEADER,
    FIGURE_HEADER,
    MIB,
    SPREAD_HEADER,
    Built,
    Scale,
    agree,
    costs,
    spread_of,
)

PENDING_EDGES = 10_000


def communities(scale: Scale) -> None:
    bench = scale.bench
    edges = scale.file("edges", scale.generator("communities", 500_000, 9_000_000))
    tenth = scale.build(edges, "tenth", 256)
    edges = scale.file("edges", scale.generator("communities", 5_000_000, 90_000_000))
    full = scale.build(edges, "full", 256)
    ample = scale.build(edges, "ample", 8192)
    ample.store.unlink()
    sorting = scale.sort(edges, full, "-n")
    step = max(1, full.summary["edges"] // PENDING_EDGES)
    present = scale.file("present", f"awk '!/^[#%]/ && NR % {step} == 0' {shlex.quote(str(edges))}")
    edges.unlink()
    bench.table(BUILD_HEADER, [built.row() for built in (tenth, full, ample)])
    bench.text(f"The larger build under 256 MiB spends its seconds on: {full.stages()}. {sorting}")
    escapes = full.summary["escape"] / ample.summary["escape"]
    rows = [
        ["Escape over that with ample memory", escapes],
        ["CPU time over that of a tenth", full.cpu_seconds / tenth.cpu_seconds],
    ]
    bench.table(FIGURE_HEADER, rows)
    cold_queries(scale, tenth, full)
    pagerank(scale, full)
    small_updates(scale, full, present.read_text().splitlines())
    for built in (tenth, full):
        built.store.unlink()


def cold_queries(scale: Scale, tenth: Built, full: Built) -> None:
    flags = ["--cold", "--direct-io", "--memory", "64M"]
    nodes = scale.sample(full, scale.queries)
    small, _ = scale.ask(tenth.store, scale.sample(tenth, scale.queries), *flags)
    answers, peak = scale.ask(full.store, nodes, *flags)
    faults, seconds = (spread_of(answers, field)[0] for field in ("page_faults", "seconds"))
    reads = median(it["audit"]["page_faults"] + it["audit"]["index_faults"] for it in answers)
    read = bare_read_seconds(full.store)
    checked = 2
    swept, _ = scale.ask(full.store, nodes[:checked], "--method", "global", "--memory", "2G")
    agreeing = sum(map(agree, answers, swept))
    scale.bench.text(
        f"{len(nodes):,} default `ei` queries, each from a cold buffer, with `--direct-io` and "
        "`--memory 64M`. `RWDISK_QUERIES` sets their number."
    )
    at_a_tenth = ["Page faults at a tenth of the size", *spread_of(small, "page_faults")]
    scale.bench.table(SPREAD_HEADER, [*costs(answers), at_a_tenth])
    scale.bench.text(
        f"The median query makes {reads:g} reads, with those for names. A bare random read "
        f"takes {figure(1e6 * read)} µs. Opening is the time of a query under "
        "`--max-faults 0`, beyond that of `--version`."
    )
    rows: list[list[object]] = [
        ["Opening, ms", 1000 * opening_seconds(scale, full.store, nodes[0], flags)],
        ["Median time a fault, over that of a bare read", seconds / (max(faults, 1) * read)],
        ["Median time a read, over that of a bare read", seconds / (reads * read)],
        ["Peak memory, MiB", peak / MIB],
        ["Answers that agree with `global`", f"{agreeing} of {checked}"],
    ]
    scale.bench.table(FIGURE_HEADER, rows)


def pagerank(scale: Scale, built: Built) -> None:
    bench = scale.bench
    indexed = scale.bench.work / "indexed.rwd"
    flags = ["--measure", "ppr", "--memory", "256M"]
    nodes = scale.sample(built, 100)
    lone = [bench.rwdisk("query", built.store, node, *flags).seconds for node in nodes[:16]]
    batch = bench.rwdisk("query", built.store, "--batch", bench.batch(nodes[:64]), *flags)
    hurried, _ = scale.ask(built.store, nodes, *flags, "--cold", "--max-seconds", 0.05)
    shutil.copy(built.store, indexed)
    [summary] = bench.json("index", indexed, "--memory", "256M")
    answers, _ = scale.ask(indexed, nodes, *flags, "--cold")
    indexed.unlink()
    bench.text(
        f"`ppr` top 10 under `--memory 256M`. With no hub table, a new process answers one "
        f"query in a median of {figure(median(lone))} s, a mean of {figure(fmean(lone))} and "
        f"at most {figure(max(lone))}, over {len(lone)} nodes. A batch of 64 takes "
        f"{figure(batch.seconds / 64)} s a query. `rwdisk index` takes "
        f"{figure(summary['seconds'])} s, for {summary['hub_tables'][0]['hubs']:,} hubs. The "
        f"rows are of {len(nodes)} nodes, each from a cold buffer, on one thread."
    )
    seconds, faults = (row[1:] for row in costs(answers))
    rows: list[list[object]] = [
        ["Milliseconds with the table", *seconds],
        ["Page faults with the table", *faults],
        ["Milliseconds without it, under `--max-seconds 0.05`", *costs(hurried)[0][1:]],
    ]
    bench.table(SPREAD_HEADER, rows)


def small_updates(scale: Scale, built: Built, present: list[str]) -> None:
    """Changes the store. `present` are some of its edges."""
    bench = scale.bench
    store = built.store
    ends = iter(scale.sample(built, 2 * PENDING_EDGES))
    absent = [f"{a} {b}" for a, b in zip(ends, ends, strict=False)]
    random.Random(1).shuffle(present)

    def update(added: int, removed: int) -> float:
        changes = ["--add", bench.batch(absent.pop() for _ in range(added))]
        changes += ["--remove", bench.batch(present.pop() for _ in range(removed))]
        run = bench.rwdisk("update", store, *changes, "--format", "json")
        if json.loads(run.stdout)["rewritten"] and scale.shrink == 1:
            raise RuntimeError("a small update rewrote the store")
        return run.seconds

    one = median(update(1, 0) for _ in range(10))
    half = max(1, 500 // scale.shrink)
    thousand = median(update(half, half) for _ in range(PENDING_EDGES // 1000))
    one_more = median(update(1, 0) for _ in range(10))

    flags = ["--cold", "--direct-io", "--memory", "64M"]
    nodes = scale.sample(built, scale.queries)

    def query_seconds() -> list[list[float]]:
        return [
            spread_of(scale.ask(store, nodes, *how)[0], "seconds") for how in (flags, ["--cold"])
        ]

    size = bench.json("info", store)[0]["pending_bytes"]
    opening = opening_seconds(scale, store, nodes[0], flags)
    pending = query_seconds()
    compacting = bench.rwdisk("update", store, "--compact").seconds
    direct, cached = (
        [a / b for a, b in zip(before, after, strict=True)]
        for before, after in zip(pending, query_seconds(), strict=True)
    )
    bench.text(
        "Small updates of the larger store, each a whole process with its syncs; medians of "
        "10. A batch adds edges between random nodes, and removes as many. They leave "
        f"{figure(size / MIB)} MiB pending, and `--compact` then takes {figure(compacting)} s. "
        "The cold `ei` queries are timed before and after that, so on the same graph."
    )
    rows = [
        ["One edge, ms", 1000 * one],
        [f"{2 * half:,} edges, ms", 1000 * thousand],
        ["One edge with all those pending, ms", 1000 * one_more],
        ["Opening with all those pending, ms", 1000 * opening],
    ]
    bench.table(FIGURE_HEADER, rows)
    rows = [
        ["Query time over that when compacted, with `--direct-io`", *direct],
        ["The same through the system's cache", *cached],
    ]
    bench.table(SPREAD_HEADER, rows)


def opening_seconds(scale: Scale, store: Path, node: str, flags: list[str]) -> float:
    runs = [scale.bench.rwdisk("query", store, node, *flags, "--max-faults", 0) for _ in range(15)]
    bare = median(scale.bench.rwdisk("--version").seconds for _ in runs)
    return max(0.0, median(run.seconds for run in runs) - bare)


def bare_read_seconds(store: Path) -> float:
    """The median time to read one random page past the system's cache."""
    pages = store.stat().st_size // 4096
    times = []
    file = os.open(store, os.O_RDONLY | os.O_DIRECT)
    with mmap.mmap(-1, 4096) as page:
        for number in random.Random(1).choices(range(pages), k=2000):
            start = time.perf_counter()
            os.preadv(file, [page], 4096 * number)
            times.append(time.perf_counter() - start)
    os.close(file)
    return median(times)
