"""Escape probabilities: speed beside SciPy and NumPy, and the paper's tests of link prediction."""

from __future__ import annotations

import math
import random
import re
import time
from pathlib import Path
from statistics import fmean, median
from typing import Any

import numpy as np
import scipy.sparse as sp

from .common import Bench, Json

SURVIVAL = 0.99
SYMMETRIZE = 0.001
TOLERANCE = 0.01
# Accuracy in the paper: existence, existence with node expansion, and direction.
PAPER = {"soc-Epinions1": (92.2, 88.1, 75.2), "cit-HepTh": (86.7, 85.1, 92.4)}

Pair = tuple[str, str]


def transitions(arcs: list[Pair], names: list[str]) -> Any:
    """`c·P` for the partly symmetrised graph, with rows in the order of `names`."""
    index = {name: row for row, name in enumerate(names)}
    ends = np.array([(index[tail], index[head]) for tail, head in arcs])
    matrix = sp.csr_matrix((np.ones(len(ends)), ends.T), shape=(len(names),) * 2)
    mixed = (1 - SYMMETRIZE) * matrix + SYMMETRIZE * matrix.T
    return (sp.diags(SURVIVAL / np.asarray(mixed.sum(axis=1)).ravel()) @ mixed).tocsr()


def nodes_of(arcs: list[Pair]) -> list[str]:
    return sorted({name for arc in arcs for name in arc}, key=int)


def fast_one_dap(forward: Any, start: int, goal: int, truth: float) -> tuple[float, float]:
    """The seconds until the paper's iteration is within the tolerance of `truth`, and until the
    mass still under way proves that it is."""
    mass = np.zeros(forward.shape[0])
    mass[start] = 1
    seconds = 0.0
    lucky = math.inf
    returns = 0.0
    arrivals = 0.0
    while mass.sum() > TOLERANCE * arrivals:
        began = time.perf_counter()
        returns += mass[start]
        mass = forward @ mass
        arrivals += mass[goal]
        mass[goal] = 0
        seconds += time.perf_counter() - began
        if abs(arrivals / returns - truth) <= TOLERANCE * truth:
            lucky = min(lucky, seconds)
    return min(lucky, seconds), seconds


def one_pair(bench: Bench, graph: str, arcs: list[Pair]) -> list[list[object]]:
    names = nodes_of(arcs)
    store = bench.store(graph)
    forward = transitions(arcs, names).T.tocsr()
    dice = random.Random(1)
    times: list[tuple[float, float, float]] = []
    while len(times) < (2 if bench.quick else 7):
        start, goal = dice.sample(range(len(names)), 2)
        ends = ("escape", store, "--from", names[start], "--to", names[goal])
        truth = bench.json(*ends, "--tolerance", 1e-4)[0]["proximity"]
        if truth > 1e-12:
            times.append((bench.rwdisk(*ends).seconds, *fast_one_dap(forward, start, goal, truth)))
    ours, *peers = (
        {"median": median(column), "mean": fmean(column), "slowest": max(column)}
        for column in zip(*times, strict=True)
    )
    stops = ("peer told the answer", "peer proving 1% too")
    return [
        [f"One pair of {graph}, {stop}: {which}", ours[which], theirs, theirs / ours[which]]
        for stop, peer in zip(stops, peers, strict=True)
        for which, theirs in peer.items()
    ]


def all_pairs(bench: Bench, arcs: list[Pair]) -> list[object]:
    kept: set[str] = set()
    for arc in arcs:
        if len(kept) + len(set(arc) - kept) <= (500 if bench.quick else 5000):
            kept.update(arc)
    arcs = [arc for arc in arcs if kept.issuperset(arc)]
    store = bench.work / "dense.rwd"
    saved = bench.work / "dense.npy"
    bench.rwdisk("build", bench.batch(map(" ".join, arcs)), "-o", store, "--directed", "--force")
    done = bench.rwdisk("escape", store, "--all", "-o", saved, "--format", "csv")
    names = [line.split(",")[1] for line in done.stdout.splitlines()[1:]]
    ours = float(re.findall(r"nodes in (\S+) s", done.stderr)[0])

    matrix = np.eye(len(names)) - transitions(arcs, names).toarray()
    began = time.perf_counter()
    green = np.linalg.inv(matrix)
    theirs = time.perf_counter() - began
    expected = green[0, 1:] / (green[0, 0] * green.diagonal()[1:] - green[0, 1:] * green[1:, 0])
    np.testing.assert_allclose(np.load(saved, mmap_mode="r")[0, 1:], expected, 1e-6, 1e-15)
    saved.unlink()
    return [f"All pairs of {len(names):,} nodes", ours, theirs, theirs / ours]


def centerpieces(bench: Bench, graph: str) -> list[object]:
    """The whole process, between random pairs of nodes."""
    store = bench.store(graph)
    nodes = bench.sample(store, 4 if bench.quick else 14)
    pairs = zip(nodes[::2], nodes[1::2], strict=True)
    runs = [bench.rwdisk("centerpiece", store, "--sources", a, "--targets", b) for a, b in pairs]
    seconds = [run.seconds for run in runs]
    return [graph, median(seconds), fmean(seconds), max(seconds)]


def left_out_accuracy(scores: list[float], linked: list[bool]) -> list[bool]:
    """Whether each pair is told rightly by the threshold that does best on all the others."""
    right = []
    for held in range(len(scores)):
        rest = sorted(
            pair for at, pair in enumerate(zip(scores, linked, strict=True)) if at != held
        )
        gains = np.cumsum([-1 if is_linked else 1 for _, is_linked in rest])
        cuts = [at for at in range(len(rest) - 1) if rest[at][0] < rest[at + 1][0]]
        best = max(cuts, key=lambda at: gains[at])
        right.append((scores[held] > (rest[best][0] + rest[best + 1][0]) / 2) == linked[held])
    return right


def percent(right: list[bool]) -> str:
    share = sum(right) / len(right)
    return f"{100 * share:.1f} ± {100 * math.sqrt(share * (1 - share) / len(right)):.1f}"


def answers(bench: Bench, store: Path, pairs: list[Pair], *flags: str) -> list[Json]:
    file = bench.batch(map("\t".join, pairs))
    return bench.json("escape", store, "--pairs", file, "--ignore-link", "--tolerance", 0.1, *flags)


def link_tests(bench: Bench, graph: str, arcs: list[Pair], count: int) -> list[str]:
    store = bench.store(graph)
    names = nodes_of(arcs)
    known = set(arcs)
    dice = random.Random(1)
    linked = dice.sample([arc for arc in arcs if arc[0] != arc[1]], count)
    unlinked: list[Pair] = []
    while len(unlinked) < count:
        one, other = dice.sample(names, 2)
        if known.isdisjoint([(one, other), (other, one)]):
            unlinked.append((one, other))

    def existence(found: list[Json]) -> str:
        labels = [at < len(found) // 2 for at in range(len(found))]
        return percent(left_out_accuracy([answer["link_score"] for answer in found], labels))

    plain = answers(bench, store, linked + unlinked)
    expanded = answers(bench, store, linked[: count // 4] + unlinked[: count // 4], "--expand")
    one_way = [found for arc, found in zip(linked, plain, strict=False) if arc[::-1] not in known]
    direction = [found["proximity"] > found["reverse"] for found in one_way]
    return [existence(plain), existence(expanded), percent(direction)]


def run(bench: Bench) -> None:
    graphs = ["wiki-Vote"] if bench.quick else list(PAPER)
    arcs = {graph: [(row[0], row[1]) for row in bench.rows(graph)] for graph in graphs}
    bench.text(
        "Survival 0.99, symmetrisation 0.001. One pair is timed on 7 random pairs, for the "
        "whole `rwdisk escape` process with bounds 1% apart. Its peer is the paper's iteration "
        "on a SciPy matrix that is already in memory, stopped either as soon as it is within 1% "
        "of the true value, or once the mass under way proves that. All pairs is timed from the "
        "open store to the finished matrix, beside `numpy.linalg.inv` alone; both use every "
        "core."
    )
    rows = [
        *one_pair(bench, graphs[0], arcs[graphs[0]]),
        all_pairs(bench, arcs[graphs[0]]),
    ]
    bench.table(["Work", "rwdisk, s", "Peer, s", "Times as fast"], rows)

    bench.text("`centerpiece` with its defaults, between 7 random pairs, as a whole process.")
    joined = ["wiki-Vote"] if bench.quick else ["cond-mat", "Deezer", *PAPER]
    header = ["Graph", "Median, s", "Mean", "Slowest"]
    bench.table(header, [centerpieces(bench, graph) for graph in joined])

    count = 12 if bench.quick else 160
    bench.text(
        f"The paper's tests, in percent right with one standard error: {count} random arcs and as "
        "many random unlinked pairs (a quarter of each for expansion), with the threshold set "
        "by leave-one-out. Direction is tested on those arcs that have no reverse. Each tested "
        "link is removed, both ways. The graphs have the paper's sizes but are SNAP's copies; "
        "the paper does not say how it drew its pairs or whether it removed the link, and it "
        "stopped after 80 iterations where these run to a tolerance of 0.1."
    )
    rows = []
    for graph in graphs:
        tests = ("Existence", "Existence, by node expansion", "Direction")
        found = link_tests(bench, graph, arcs[graph], count)
        rows += [[graph, *row] for row in zip(tests, found, PAPER.get(graph, "---"), strict=True)]
    bench.table(["Graph", "Test", "rwdisk", "Paper"], rows)
