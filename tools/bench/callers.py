"""What PageRank's callers ask, from Python: passage seeds, whole vectors and matrices."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from statistics import median
from typing import Any, TypeVar
from unittest.mock import patch

import numpy as np
import pandas
import scipy.sparse
from numpy.typing import NDArray

from . import package
from .common import GRAPHS, Bench

# OpenMP reads this once, as each library loads, so it must be the same in every benchmark.
with patch.dict(os.environ, OMP_NUM_THREADS="1"):
    import igraph
    import networkit

T = TypeVar("T")
Vector = NDArray[np.float64]
Row = list[object]

MEMORY = "1G"
TOLERANCE = 0.01
STEPS = 14
"""Steps of power iteration at α = 0.5, which leave 2⁻¹⁴ of the mass."""
PASSAGES = 200
NEIGHBOURS = 32
ERROR = 1e-9
JUDGED = 100
"""The queries of a batch whose answers are held against the truth."""

PUBMED = "labelled/pubmed.edges.tsv.gz"


def timed(work: Callable[..., T], *arguments: Any, **options: Any) -> tuple[float, T]:
    start = time.perf_counter()
    result = work(*arguments, **options)
    return time.perf_counter() - start, result


class Loaded:
    """One graph as an open store and as a matrix, with its nodes in the same order in both."""

    def __init__(self, bench: Bench, name: str) -> None:
        import rwdisk

        file = GRAPHS.get(name, PUBMED)
        source = bench.data(file)
        self.name = name
        self.directed = file.startswith("directed")
        path = bench.store(name, file)
        self.store = rwdisk.open(path, memory=MEMORY, node_type=str)
        table = pandas.read_csv(source, sep=r"\s+", header=None, dtype=str, na_filter=False)
        ends, names = pandas.factorize(pandas.concat([table[0], table[1]]))
        self.ends = ends.reshape(2, -1)
        self.count = len(names)
        self.nodes = self.store.node_list(names.tolist())
        self.weighted = self.store.info().weighted
        weights = table[2].to_numpy(float) if self.weighted else np.ones(len(table))
        arcs = scipy.sparse.csr_array((weights, tuple(self.ends)), shape=(self.count,) * 2)
        arcs = arcs if self.directed else arcs.maximum(arcs.T)
        self.arcs = arcs if self.weighted else arcs.sign()
        assert self.count == self.store.info().nodes, f"{name} is not a plain edge list"

    def step(self) -> Any:
        """The matrix that takes a distribution one step on. Every node must have an edge out."""
        return (scipy.sparse.diags_array(1 / self.arcs.sum(axis=1)) @ self.arcs).T.tocsr()

    def igraph(self) -> Callable[[float, Vector | None], tuple[float, Vector]]:
        """Times igraph, on lists that are made beforehand."""
        edges = (self.arcs if self.directed else scipy.sparse.triu(self.arcs)).tocoo()
        graph = igraph.Graph(self.count, np.column_stack(edges.coords), directed=self.directed)
        weights = edges.data.tolist() if self.weighted else None

        def solve(alpha: float, reset: Vector | None) -> tuple[float, Vector]:
            listed = None if reset is None else reset.tolist()
            seconds, scores = timed(
                graph.personalized_pagerank, damping=1 - alpha, reset=listed, weights=weights
            )
            return seconds, np.array(scores)

        return solve


def iterate(step: Any, reset: Vector, steps: int) -> Vector:
    restart = 0.5 * reset / reset.sum(axis=0)
    scores: Vector = 2 * restart
    for _ in range(steps):
        scores = restart + 0.5 * (step @ scores)
    return scores


def is_within_tolerance(top: Any, truth: Vector, k: int) -> bool:
    """Whether no node left out beats one of `top` by more than the tolerance."""
    is_whole = len(top) >= min(k, int(np.count_nonzero(truth)))
    return is_whole and bool(truth[top].min() >= (1 - TOLERANCE) * np.delete(truth, top).max())


def retrieval(graph: Loaded, column: int, rounds: int) -> Row:
    """The passages are the nodes in one column of the edge list, and the entities the others."""
    places = np.unique(graph.ends[column])
    entities = np.unique(graph.ends[1 - column])
    names = graph.nodes.tolist()
    chosen = [names[place] for place in places]
    passages = graph.store.node_list(chosen)
    rank = {name: at for at, name in enumerate(chosen)}
    step = graph.step()
    solve = graph.igraph()
    random = np.random.default_rng(1)

    def ours(reset: Vector) -> Any:
        options: Any = {"measure": "ppr", "alpha": 0.5, "include_seeds": True}
        return graph.store.query(graph.nodes.weighted(reset), k=PASSAGES, only=passages, **options)

    def by_scipy(reset: Vector) -> Any:
        return np.argpartition(-iterate(step, reset, STEPS)[places], PASSAGES)[:PASSAGES]

    times = []
    theirs = []
    for turn in range(1 + rounds):
        reset = np.zeros(graph.count)
        reset[places] = 0.05 * np.maximum(0, random.uniform(-0.1, 1, len(places)))
        reset[random.choice(entities, 5)] = random.uniform(0.5, 1, 5)
        seconds, answer = timed(ours, reset)
        times.append((seconds, timed(by_scipy, reset)[0]))
        assert answer.certified
        if turn < 3:
            seconds, truth = solve(0.5, reset)
            theirs.append(seconds)
            top = [rank[node] for node in answer.nodes]
            assert is_within_tolerance(top, truth[places], PASSAGES)
    (own, steps) = map(median, zip(*times[1:], strict=True))
    peer = median(theirs)
    return [graph.name, len(places), 1e3 * own, 1e3 * steps, 1e3 * peer, steps / own, peer / own]


def vectors(graph: Loaded, rounds: int) -> list[Row]:
    solve = graph.igraph()
    random = np.random.default_rng(1)
    options: Any = {"of": graph.nodes, "measure": "ppr", "error": ERROR}
    graph.store.scores(uniform=True, **options)
    rows: list[Row] = []
    for is_plain in (False, True):
        times = []
        apart = 0.0
        for seed in random.choice(graph.ends[0], rounds).tolist():
            reset = None if is_plain else (np.arange(graph.count) == seed).astype(float)
            start = None if is_plain else graph.nodes[seed]
            seconds, found = timed(graph.store.scores, start, uniform=is_plain, **options)
            theirs, truth = solve(0.15, reset)
            times.append((seconds, theirs))
            apart = max(apart, float(np.abs(found.values - truth).max()))
        own, peer = map(median, zip(*times, strict=True))
        kind = "Every node" if is_plain else "One node"
        rows.append([graph.name, kind, 1e3 * own, 1e3 * peer, peer / own, apart])
    return rows


def matrices(graph: Loaded, count: int) -> Row:
    seeds = np.random.default_rng(1).permutation(graph.count)[:count].tolist()
    batch = graph.store.node_list([graph.nodes[seed] for seed in seeds])

    def ours() -> Any:
        options: Any = {"measure": "ppr", "alpha": 0.5, "include_seeds": True}
        answers = graph.store.query_many(batch, k=NEIGHBOURS, **options)
        assert answers.certified
        return answers.to_scipy(graph.nodes)

    ours()
    own, matrix = timed(ours)
    resets = np.zeros((graph.count, JUDGED))
    resets[seeds[:JUDGED], range(JUDGED)] = 1
    truths = np.ascontiguousarray(iterate(graph.step(), resets, 30).T)

    def share_right(tops: list[Any]) -> float:
        pairs = zip(tops, truths, strict=True)
        return sum(is_within_tolerance(top, truth, NEIGHBOURS) for top, truth in pairs) / JUDGED

    ends = (end.astype(np.int64) for end in scipy.sparse.triu(graph.arcs).tocoo().coords)
    pushed = networkit.GraphFromCoo(tuple(ends), n=graph.count)

    def push(epsilon: float, seed: int) -> Any:
        # Its walk is lazy, so this restart matches our 0.5.
        return networkit.scd.ApproximatePageRank(pushed, 1 / 3, epsilon).run({seed})

    def top(scores: list[tuple[int, float]]) -> list[int]:
        return [node for node, _ in sorted(scores, key=lambda it: -it[1])[:NEIGHBOURS]]

    epsilon = 1e-3
    while (right := share_right([top(push(epsilon, seed)) for seed in seeds[:JUDGED]])) < 0.95:
        epsilon /= 2
    peer = count * float(np.mean([timed(push, epsilon, seed)[0] for seed in seeds[:1000]]))
    own_right = share_right([matrix[[row]].indices for row in range(JUDGED)])
    return [graph.name, own, f"{own_right:.0%}", peer, epsilon, f"{right:.0%}", peer / own]


def run(bench: Bench) -> None:
    package.install(bench)
    rounds, count = (1, JUDGED) if bench.quick else (3, 10_000)

    def graphs(*names: str) -> Any:
        return (Loaded(bench, name) for name in (["PubMed"] if bench.quick else names))

    bench.text(
        f"From Python, warm, with `memory={MEMORY!r}` on all cores and no hub table. Loading is "
        "left out, and each peer runs on one thread. Times are medians."
    )
    bench.text("### Passages")
    bench.text(
        f"The top {PASSAGES} passages by `ppr` at α = 0.5. Five random entities weigh from 0.5 to "
        "1, and every passage up to 0.05, a tenth or so of them 0. The passages are amazon-book's "
        f"items and linux-identifiers' files. SciPy takes {STEPS} steps, and proves nothing."
    )
    bench.table(
        ["Graph", "Passages", "rwdisk, ms", "SciPy, ms", "igraph, ms", "× SciPy", "× igraph"],
        [
            retrieval(graph, int(graph.name == "amazon-book"), 2 * rounds + 1)
            for graph in graphs("amazon-book", "linux-identifiers")
        ],
    )
    bench.text("### The whole vector")
    bench.text(f"`scores` by `ppr` at α = 0.15, to an error of {ERROR:g}.")
    bench.table(
        ["Graph", "Seeds", "rwdisk, ms", "igraph, ms", "× igraph", "Largest difference"],
        [row for it in graphs("Gowalla", "human-genes", "cnr-2000") for row in vectors(it, rounds)],
    )
    bench.text("### A matrix of neighbourhoods")
    bench.text(
        f"The top {NEIGHBOURS} by `ppr` at α = 0.5 for {count:,} random nodes, as a SciPy matrix. "
        f"An answer is right if it meets a tolerance of {TOLERANCE}; {JUDGED} are judged. "
        "NetworKit pushes at the loosest ε, in halvings, at which 95% are right. Its time is "
        "scaled up from the first 1,000 nodes, and leaves out the ranking."
    )
    bench.table(
        ["Graph", "rwdisk, s", "Right", "NetworKit, s", "ε", "Right", "× NetworKit"],
        [matrices(graph, count) for graph in graphs("com-DBLP", "PubMed")],
    )
