"""Queries that need the whole store, alone and in batches, against igraph and SciPy."""

from __future__ import annotations

import json
import time
from statistics import mean

import numpy as np

from . import package
from .common import Bench, figure, spread
from .peers import Peers

NAMES = ("Gowalla", "amazon-book", "human-genes")
PPR = ("--measure", "ppr", "--memory", "1G")

Row = list[object]


def alone(bench: Bench, name: str, nodes: list[str], threads: int) -> tuple[list[float], float]:
    """The times of warm queries by `global`, and their nanoseconds for each arc followed."""
    import rwdisk

    times = []
    arcs = 0
    with rwdisk.open(bench.store(name), memory="1G", threads=threads) as store:
        store.query(nodes[0], measure="ppr", method="global")
        for node in nodes:
            start = time.perf_counter()
            answer = store.query(node, measure="ppr", method="global")
            times.append(time.perf_counter() - start)
            arcs += answer.audit.edges_visited
            if not answer.certified:
                raise RuntimeError(f"{name}: the answer from {node} is not certified")
    return times, 1e9 * sum(times) / arcs


def batch(bench: Bench, name: str, nodes: list[str], *flags: object) -> tuple[float, float]:
    """The seconds a query of a whole process, and its nanoseconds for each arc of each query."""
    asked = ("--batch", bench.batch(nodes), "--format", "json")
    done = bench.rwdisk("query", bench.store(name), *asked, *flags)
    answers = [json.loads(line) for line in done.stdout.splitlines()]
    if not all(answer["certified"] for answer in answers):
        raise RuntimeError(f"{name}: an answer of the batch is not certified")
    arcs = sum(answer["audit"]["edges_visited"] for answer in answers)
    return done.seconds / len(nodes), 1e9 * done.seconds / arcs


def product_nanoseconds(peers: Peers) -> float:
    """SciPy's time for each arc, in a product of the sparse matrix and a vector."""
    matrix = peers.graph.get_adjacency_sparse().astype(np.float64)
    vector = np.ones(matrix.shape[0])
    times = []
    for _ in range(10):
        start = time.perf_counter()
        matrix @ vector
        times.append(time.perf_counter() - start)
    return float(1e9 * mean(times[1:]) / matrix.nnz)


def run(bench: Bench) -> None:
    package.install(bench)
    rows: list[Row] = []
    arc_rows: list[Row] = []
    for name in ["ca-CondMat"] if bench.quick else NAMES:
        nodes = bench.sample(bench.store(name), 40 if bench.quick else 1000)
        peers = Peers.of(bench, name)
        speeds = []
        whole = peers.igraph_seconds(nodes[:4])
        for threads in (1, 2):
            times, speed = alone(bench, name, nodes[:30], threads)
            seconds, lane_speed = batch(bench, name, nodes, *PPR, "--threads", threads)
            ends = spread([1e3 * each for each in times])
            rows.append([name, threads, *ends, whole / mean(times), 1e3 * seconds, whole / seconds])
            speeds.append([speed, lane_speed])
        arc_rows.append([name, *speeds[0], product_nanoseconds(peers)])

    bench.text(
        "A certified `ppr` top 10 at α 0.15, with no hub table and `--memory 1G`, in milliseconds. "
        "Alone is `--method global` from Python, warm, over 30 random nodes. A batch is the whole "
        "process for 1,000 nodes by `auto`, divided by 1,000. The speed-ups are of the means, over "
        "igraph on one thread in the same run."
    )
    header = ["Graph", "Threads", "Alone: median", "Mean", "Slowest", "Times igraph"]
    bench.table([*header, "In a batch", "Times igraph"], rows)
    bench.text(
        "The same runs on one thread, as nanoseconds for each arc of each pass of each query, with "
        "all else that they do included. SciPy's is one product of a CSR matrix and a vector."
    )
    bench.table(["Graph", "Alone", "In a batch", "SciPy"], arc_rows)
    if bench.quick:
        return

    users = [node for node in bench.sample(bench.store("amazon-book"), 3000) if node[0] == "u"]
    flags = ("-k", 20, "--exclude-neighbors", "--only-prefix", "i", "--threads", 2)
    recommending, _ = batch(bench, "amazon-book", users, *PPR, *flags)
    bench.text(
        f"The top 20 new items for each of {len(users):,} users of amazon-book take "
        f"{figure(1e3 * recommending)} ms a user on two threads."
    )
