"""Personalized PageRank by igraph and by NetworKit, on one thread, with loading left out."""

from __future__ import annotations

import os
import time
from collections.abc import Sequence
from statistics import mean
from typing import ClassVar
from unittest.mock import patch

import numpy as np
from numpy.typing import NDArray

from .common import GRAPHS, Bench

# OpenMP reads this once, as each library loads.
with patch.dict(os.environ, OMP_NUM_THREADS="1"):
    import igraph
    import networkit

ALPHA = 0.15
TOLERANCE = 0.01
K = 10

Vector = NDArray[np.float64]


class Peers:
    """One graph, loaded."""

    loaded: ClassVar[dict[str, Peers]] = {}

    @classmethod
    def of(cls, bench: Bench, name: str) -> Peers:
        """Loads each graph once for all benchmarks. Its times are taken afresh."""
        peers = cls.loaded[name] = cls.loaded.get(name) or cls(bench, name)
        peers.seconds = []
        peers.known = {}
        return peers

    def __init__(self, bench: Bench, name: str) -> None:
        rows = bench.rows(name)
        directed = GRAPHS[name].startswith("directed")
        self.index: dict[str, int] = {}
        ends = [self.index.setdefault(node, len(self.index)) for row in rows for node in row[:2]]
        self.graph = igraph.Graph(list(zip(ends[::2], ends[1::2], strict=True)), directed=directed)
        self.weights = "weight" if len(rows[0]) > 2 and rows[0][2][0].isdigit() else None
        if self.weights:
            self.graph.es["weight"] = [float(row[2]) for row in rows]
        self.graph.simplify(loops=False, combine_edges="sum")
        self.seconds: list[float] = []
        self.known: dict[str, Vector] = {}
        self.pushed = None

    def pagerank(self, node: str) -> Vector:
        """igraph's whole vector. Its time is kept."""
        if node not in self.known:
            start = time.perf_counter()
            scores = self.graph.personalized_pagerank(
                damping=1 - ALPHA, reset_vertices=self.index[node], weights=self.weights
            )
            self.seconds.append(time.perf_counter() - start)
            self.known[node] = np.array(scores)
        return self.known[node]

    def igraph_seconds(self, nodes: Sequence[str]) -> float:
        for node in nodes:
            self.pagerank(node)
        return mean(self.seconds)

    def networkit_epsilon(self, measure: str, nodes: Sequence[str]) -> float:
        """The loosest ε, in halvings, at which 95% of the answers meet the tolerance."""
        scale = 1 / np.array(self.graph.degree()) if measure == "ei" else np.ones(len(self.index))
        epsilon = 2e-3
        while True:
            epsilon = epsilon / 2
            wrong = 0
            for node in nodes:
                seed = self.index[node]
                scores = self.networkit_push(node, epsilon)
                ranked = sorted((-score * scale[at], at) for at, score in scores if at != seed)
                top = [at for _, at in ranked[:K]]
                truth = self.pagerank(node) * scale
                rest = np.delete(truth, [seed, *top]).max()
                wrong += len(top) < K or truth[top].min() < (1 - TOLERANCE) * rest
                if wrong > 0.05 * len(nodes):
                    break
            else:
                return epsilon

    def networkit_seconds(self, nodes: Sequence[str], epsilon: float) -> list[float]:
        """The time of each push, one straight after another."""
        seconds = []
        for node in nodes:
            start = time.perf_counter()
            self.networkit_push(node, epsilon)
            seconds.append(time.perf_counter() - start)
        return seconds

    def networkit_push(self, node: str, epsilon: float) -> list[tuple[int, float]]:
        """The graph must be undirected and unweighted."""
        if self.pushed is None:
            networkit.setNumberOfThreads(1)
            sources, targets = np.ascontiguousarray(np.array(self.graph.get_edgelist()).T)
            self.pushed = networkit.GraphFromCoo((sources, targets), n=len(self.index))
        # Its walk is lazy, so this restart matches ours.
        push = networkit.scd.ApproximatePageRank(self.pushed, ALPHA / (2 - ALPHA), epsilon)
        scores: list[tuple[int, float]] = push.run({self.index[node]})
        return scores
