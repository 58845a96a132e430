"""Local clusters against known communities."""

from __future__ import annotations

import gzip
import json
import random
import time
from statistics import fmean, median

from .common import Bench, Skip, percentile

# The restart probability and the threshold of PageRankNibble, from coarse to fine.
PEER_ALPHA = 0.1
PEER_EPSILONS = (1e-2, 1e-3, 1e-4, 1e-5)
OUR_FLAGS = ("", "--max-size 10", "--rise inf --max-size 100")


def run(bench: Bench) -> None:
    try:
        import networkit
    except ImportError as error:
        raise Skip("networkit is not installed") from error

    with gzip.open(bench.data("undirected/com-dblp.communities.json.gz")) as file:
        communities: list[list[int]] = json.load(file)["communities"]
    chooser = random.Random(1)
    chosen = chooser.sample(communities, 50 if bench.quick else 500)
    seeds = [chooser.choice(community) for community in chosen]
    edges = [(int(row[0]), int(row[1])) for row in bench.rows("com-DBLP")]
    graph = networkit.Graph(1 + max(map(max, edges)))
    for source, target in edges:
        graph.addEdge(source, target)

    def conductance(members: set[int]) -> float:
        ends = [other for node in members for other in graph.iterNeighbors(node)]
        smaller = min(len(ends), 2 * len(edges) - len(ends))
        return sum(end not in members for end in ends) / smaller if smaller else 1.0

    def figures(found: list[set[int]], seconds: list[float]) -> list[float]:
        pairs = zip(found, chosen, strict=True)
        f1 = fmean(2 * len(ours & set(true)) / (len(ours) + len(true)) for ours, true in pairs)
        quality = [f1, fmean(map(conductance, found)), float(median(map(len, found)))]
        return [
            *quality,
            1000 * median(seconds),
            1000 * fmean(seconds),
            1000 * percentile(seconds, 0.99),
        ]

    rows: list[list[object]] = []
    store = bench.store("com-DBLP")
    # The first half of the batch warms the buffer.
    batch = bench.batch(map(str, 2 * seeds))
    for flags in OUR_FLAGS:
        lines = bench.json("cluster", store, "--batch", batch, "--threads", 1, *flags.split())
        name = f"`{f'cluster {flags}'.strip()}`"
        halves = {"first time": lines[: len(seeds)], "warm": lines[len(seeds) :]}
        for state, half in halves.items():
            found = [set(map(int, line["nodes"])) for line in half]
            seconds = [line["audit"]["seconds"] for line in half]
            rows.append([f"{name}, {state}", *figures(found, seconds)])

    for epsilon in PEER_EPSILONS:
        peer = networkit.scd.PageRankNibble(graph, PEER_ALPHA, epsilon)
        found = []
        seconds = []
        for seed in seeds:
            start = time.perf_counter()
            found.append(set(peer.expandOneCommunity(seed)))
            seconds.append(time.perf_counter() - start)
        rows.append([f"PageRankNibble, ε = {epsilon:g}", *figures(found, seconds)])

    bench.text(
        f"One random member of each of {len(seeds)} random ground-truth communities of com-DBLP "
        f"(median size {median(map(len, chosen)):.0f}) is the seed, on one thread. NetworKit "
        f"{networkit.__version__} holds the graph in memory and runs at α = {PEER_ALPHA}; "
        "`cluster` goes through the seeds twice: the first time it reads and decodes their pages, "
        "and then they are in its buffer. Its times include the names. F1 and conductance are "
        "means."
    )
    times = ["Median ms", "Mean ms", "99th percentile ms"]
    bench.table(["", "F1", "Conductance", "Median size", *times], rows)
