"""What survives in a thinner graph."""

from __future__ import annotations

import random
import re
import shutil
from pathlib import Path
from statistics import fmean, median

from .common import Bench, Skip, measure

PARTS = 32
METIS_SEEDS = (1, 2, 3)

Edge = tuple[str, str]


def partition(bench: Bench, edges: list[Edge], whole: list[Edge]) -> tuple[float, float]:
    """METIS's seconds on `edges`, and the share of the `whole` graph's edges that it cuts."""
    numbers = {name: at for at, name in enumerate(sorted({end for edge in whole for end in edge}))}
    lists: list[list[int]] = [[] for _ in numbers]
    for source, target in edges:
        lists[numbers[source]].append(numbers[target] + 1)
        lists[numbers[target]].append(numbers[source] + 1)
    path = bench.work / "thin.graph"
    lines = (" ".join(map(str, sorted(others))) for others in lists)
    path.write_text("\n".join([f"{len(lists)} {len(edges)}", *lines, ""]))

    seconds = []
    cuts = []
    for seed in METIS_SEEDS:
        printed = measure(["gpmetis", f"-seed={seed}", path, PARTS]).stdout
        seconds.append(float(re.findall(r"Partitioning:\s+([\d.]+)", printed)[0]))
        parts = Path(f"{path}.part.{PARTS}").read_text().split()
        cuts.append(fmean(parts[numbers[a]] != parts[numbers[b]] for a, b in whole))
    return median(seconds), fmean(cuts)


def build(bench: Bench, edges: list[Edge]) -> Path:
    listed = bench.work / "thin.tsv"
    store = bench.work / "thin.rwd"
    listed.write_text("".join(f"{source}\t{target}\n" for source, target in edges))
    bench.rwdisk("build", listed, "-o", store, "--undirected", "--force")
    return store


def closest(bench: Bench, edges: list[Edge], nodes: list[str]) -> dict[str, set[str]]:
    """The top 10 of those of `nodes` that have an edge."""
    present = {end for edge in edges for end in edge}
    batch = bench.batch(node for node in nodes if node in present)
    answers = bench.json("query", build(bench, edges), "--batch", batch)
    return {at["seeds"][0]: {result["node"] for result in at["results"]} for at in answers}


def run(bench: Bench) -> None:
    if not shutil.which("gpmetis"):
        raise Skip("gpmetis is not installed")
    rows = []
    for graph in ["ca-CondMat"] if bench.quick else ["ca-CondMat", "Facebook", "Deezer"]:
        whole = sorted({(min(row), max(row)) for row in bench.rows(graph) if row[0] != row[1]})
        names = sorted({end for edge in whole for end in edge})
        nodes = random.Random(1).sample(names, 50 if bench.quick else 300)
        truth = closest(bench, whole, nodes)
        whole_seconds, whole_cut = partition(bench, whole, whole)
        for keep in 0.5, 0.25:
            done = bench.rwdisk("sparsify", build(bench, whole), "--keep", keep)
            lines = (line.split() for line in done.stdout.splitlines() if line[0] != "#")
            scored = [(row[0], row[1]) for row in lines]
            chance = random.Random(1).sample(whole, len(scored))
            for how, edges, seconds in ("`sparsify`", scored, done.seconds), ("random", chance, ""):
                found = closest(bench, edges, nodes)
                kept = fmean(
                    len(top & found.get(at, set())) / len(top) for at, top in truth.items()
                )
                alone = 1 - len({end for edge in edges for end in edge}) / len(names)
                metis_seconds, cut = partition(bench, edges, whole)
                metis = [whole_seconds / max(metis_seconds, 0.001), cut / whole_cut]
                rows.append([graph, keep, how, 100 * kept, 100 * alone, *metis, seconds])

    bench.text(
        f"The share of the top 10 by `ei` that survives is a mean over {len(nodes)} random nodes; "
        f"one left without edges scores 0. `gpmetis` cuts each graph into {PARTS} parts, with "
        f"{len(METIS_SEEDS)} seeds. Its speed-up is of the partitioning time alone, and its cut is "
        "counted on the whole graph, as a multiple of the cut that it finds there."
    )
    header = ["Graph", "Kept", "By", "Top 10 kept, %", "Nodes left alone, %"]
    bench.table([*header, "METIS speed-up", "METIS cut", "Seconds to sparsify"], rows)
