"""What Python adds to a query, and how a batch scales."""

from __future__ import annotations

import time
from statistics import fmean, median

from . import package
from .common import Bench, percentile


def run(bench: Bench) -> None:
    package.install(bench)
    import rwdisk

    graph, count = ("ca-CondMat", 200) if bench.quick else ("com-DBLP", 5000)
    path = bench.store(graph)
    nodes = [int(name) for name in bench.sample(path, count)]

    store = rwdisk.open(path)
    added = []
    inside = []
    for node in nodes:
        start = time.perf_counter()
        seconds = store.query(node, k=10, measure="ei").audit.seconds
        added.append(1e6 * (time.perf_counter() - start - seconds))
        inside.append(1e6 * seconds)

    def batch(threads: int) -> float:
        with rwdisk.open(path, threads=threads) as fresh:
            start = time.perf_counter()
            fresh.query_many(nodes, k=10)
            return time.perf_counter() - start

    one, two = map(median, zip(*[(batch(1), batch(2)) for _ in range(3)], strict=True))

    bench.text(
        f"Top 10 by `ei` from {count:,} random nodes of {graph}. The time added is the clock's, "
        "around `store.query` and the freeing of its answer, less the audit's own `seconds`. "
        "Batches start from empty buffers; each figure is the median of three, run in turns."
    )
    bench.table(
        ["", "Measured"],
        [
            ["Added by Python, median µs", median(added)],
            ["Added by Python, mean µs", fmean(added)],
            ["Added by Python, 99th percentile µs", percentile(added, 0.99)],
            ["Median added, in per cent of the median query", 100 * median(added) / median(inside)],
            ["`query_many` on one core, queries a second", count / one],
            ["`query_many` on two cores, queries a second", count / two],
            ["Speed-up", one / two],
        ],
    )
