"""Uncertain graphs: what pruning saves, and Potamias et al.'s ROC test on Krogan's network."""

from __future__ import annotations

import itertools
import random
import statistics
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from .common import Bench, Json, percentile

KROGAN = "uncertain/krogan2006_extended.txt.gz"
COMPLEXES = "uncertain/CYC2008_complexes.txt"
DISTANCES = ("median", "majority", "expected-reliable")
CHANCES = ("reliability", "most-probable-path", "uncertain-walk")

Triplet = tuple[str, str, str]
"""A protein, one that shares a complex with it, and one that does not."""


def run(bench: Bench) -> None:
    pruning(bench)
    roc(bench)


def build(bench: Bench, edges: Path, name: str) -> Path:
    store = bench.work / f"{name}.rwd"
    bench.rwdisk("build", edges, "-o", store, "--columns", "probability=3", "--force")
    return store


def pruning(bench: Bench) -> None:
    graph, count, few = ("ca-CondMat", 20, 5) if bench.quick else ("com-DBLP", 1000, 20)
    chance = random.Random(1)
    pairs = sorted({(min(row[:2]), max(row[:2])) for row in bench.rows(graph)})
    edges = bench.work / "uncertain.txt"
    edges.write_text("".join(f"{a} {b} {1 - chance.random():.6g}\n" for a, b in pairs))
    store = build(bench, edges, "uncertain")
    seeds = bench.sample(store, count)

    def ask(method: str, nodes: list[str]) -> list[Json]:
        flags = ("--measure", "median", "--method", method, "--threads", 1)
        return bench.json("query", store, "--batch", bench.batch(nodes), *flags)

    pruned = ask("auto", seeds)
    whole = ask("global", seeds[:few])
    if [answer["results"] for answer in pruned[:few]] != [answer["results"] for answer in whole]:
        raise RuntimeError("pruning changed an answer")

    def costs(answers: list[Json]) -> list[float]:
        times = [1000 * answer["audit"]["seconds"] for answer in answers]
        nodes = statistics.fmean(answer["audit"]["nodes_visited"] for answer in answers)
        return [statistics.fmean(times), statistics.median(times), percentile(times, 0.99), nodes]

    bench.text("### Pruning")
    bench.text(
        f"`median` at k = 10 in 200 worlds, on {graph} with probabilities drawn evenly from 0 to "
        f"1, on one thread. The pruned search, whose cost has a long tail, is timed from {count:,} "
        f"random nodes, and the unpruned from the first {few} of them. Those answers are checked "
        "to be equal."
    )
    fast = costs(pruned)
    slow = costs(whole)
    ratios = [b / a for a, b in zip(fast, slow, strict=True)]
    bench.table(
        ["Search", "Mean ms", "Median ms", "99th percentile ms", "Mean nodes"],
        [["pruned", *fast], ["`--method global`", *slow], ["ratio", *ratios]],
    )


def triplets(bench: Bench, count: int) -> list[Triplet]:
    proteins = {name for row in bench.rows(KROGAN) for name in row[:2]}
    together = {
        pair
        for members in bench.rows(COMPLEXES)
        for pair in itertools.permutations(proteins.intersection(members), 2)
    }
    chance = random.Random(1)
    everyone = sorted(proteins)
    drawn = []
    for protein, partner in chance.choices(sorted(together), k=count):
        stranger = protein
        while stranger == protein or (protein, stranger) in together:
            stranger = chance.choice(everyone)
        drawn.append((protein, partner, stranger))
    return drawn


def margins(bench: Bench, store: Path, measure: str, drawn: Sequence[Triplet]) -> list[float]:
    """By how much each triplet's partner is closer than its stranger."""
    wanted: defaultdict[str, set[str]] = defaultdict(set)
    for protein, *others in drawn:
        wanted[protein].update(others)
    closeness: defaultdict[tuple[str, str], float] = defaultdict(float)
    proteins = sorted(wanted)
    for start in range(0, len(proteins), 20):
        seeds = proteins[start : start + 20]
        others = sorted(set().union(*(wanted[seed] for seed in seeds)))
        flags = ["--measure", measure, "--worlds", 50, "--min-reliability", 0, "-k", len(others)]
        flags += ["--slack", 1e-5 if measure == "uncertain-walk" else 0]
        files = ("--batch", bench.batch(seeds), "--only", bench.batch(others))
        for answer in bench.json("query", store, *files, *flags):
            for result in answer["results"]:
                score = 1 / result["score"] if measure in DISTANCES else result["score"]
                closeness[answer["seeds"][0], result["node"]] = score
    return [closeness[a, partner] - closeness[a, stranger] for a, partner, stranger in drawn]


def true_positives(found: Sequence[float], false_positives: float) -> float:
    """The ROC curve at one point. Each triplet is shown both ways round, once as each class."""
    shown = [(margin, 1) for margin in found] + [(-margin, 0) for margin in found]
    allowed = false_positives * len(found)
    hits = 0
    misses = 0
    for _, tied in itertools.groupby(sorted(shown, reverse=True), key=lambda case: case[0]):
        classes = [case[1] for case in tied]
        more_hits = sum(classes)
        more_misses = len(classes) - sum(classes)
        if misses + more_misses >= allowed:
            return (hits + more_hits * (allowed - misses) / more_misses) / len(found)
        hits = hits + more_hits
        misses = misses + more_misses
    return 1.0


def roc(bench: Bench) -> None:
    drawn = triplets(bench, 100 if bench.quick else 8000)
    store = build(bench, bench.data(KROGAN), "krogan")
    rows = []
    for measure in DISTANCES + CHANCES:
        found = margins(bench, store, measure, drawn)
        rates = [true_positives(found, rate) for rate in (0.01, 0.05, 0.2)]
        rows.append([f"`{measure}`", *rates])
    bench.text("### Finding protein complexes")
    bench.text(
        f"The paper's ROC test, on Krogan's network with the CYC2008 complexes. Each of "
        f"{len(drawn):,} triplets is a protein, a member of one of its complexes and a random "
        "other. A measure must say which is the member, by the difference in closeness (1 over a "
        "distance), in 50 worlds and with no least reliability; the walk has a slack of 1e-5. "
        "Cells are true positive rates. The "
        "paper, on the MIPS complexes, has its three distances above 0.6 at 0.2."
    )
    bench.table(["Measure", "At 0.01 false positives", "At 0.05", "At 0.2"], rows)
