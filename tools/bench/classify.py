"""Labels by the vote of the nearest labelled nodes."""

from __future__ import annotations

import json
import random
from collections import Counter, defaultdict
from statistics import fmean

from .common import Bench

LABELLED = {
    "Cora": ("labelled/cora.edges.tsv", "labelled/cora.labels.tsv"),
    "PubMed": ("labelled/pubmed.edges.tsv.gz", "labelled/pubmed.labels.tsv"),
}


def neighbour_vote(edges: list[list[str]], known: dict[str, str]) -> dict[str, str]:
    """The commonest label among each node's neighbours, for nodes that have any."""
    votes: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for source, target in edges:
        for node, other in (source, target), (target, source):
            if other in known:
                votes[node][known[other]] += 1
    return {node: tally.most_common(1)[0][0] for node, tally in votes.items()}


def accuracy(guesses: dict[str, str], hidden: dict[str, str], fallback: str | None) -> float:
    return 100 * fmean(guesses.get(node, fallback) == label for node, label in hidden.items())


def run(bench: Bench) -> None:
    rows = []
    splits = 1 if bench.quick else 3
    for graph, (edge_file, label_file) in LABELLED.items():
        store = bench.work / f"{graph}-labelled.rwd"
        given = bench.work / "labels.tsv"
        bench.rwdisk("build", bench.data(edge_file), "-o", store, "--undirected")
        edges = bench.rows(edge_file)
        truth = {row[0]: row[1] for row in bench.rows(label_file)}
        trials = []
        for split in range(splits):
            nodes = random.Random(split).sample(sorted(truth), len(truth) // 10)
            known = {node: truth[node] for node in nodes}
            hidden = {node: label for node, label in truth.items() if node not in known}
            given.write_text("".join(f"{node}\t{label}\n" for node, label in known.items()))
            done = bench.rwdisk("classify", store, "--labels", given, "--format", "json")
            ours = {at["node"]: at["label"] for at in map(json.loads, done.stdout.splitlines())}
            direct = neighbour_vote(edges, known)
            commonest = Counter(known.values()).most_common(1)[0][0]
            guesses = (ours, None), (direct, None), (direct, commonest)
            trials.append([*(accuracy(by, hidden, rest) for by, rest in guesses), done.seconds])
        means = [fmean(column) for column in zip(*trials, strict=True)]
        rows.append([graph, *means])

    bench.text(
        f"A random 10% of the nodes keep their labels; the figures are means over {splits} such "
        "splits, in per cent of all the other nodes. A node that gets no label counts as wrong. "
        "The last baseline gives such a node the commonest known label. The labels are those of "
        "Sen et al. (Cora) and Namata et al. (PubMed)."
    )
    baselines = ["Direct neighbours", "Direct neighbours, or the commonest label"]
    bench.table(["Graph", "`classify`", *baselines, "Seconds"], rows)
