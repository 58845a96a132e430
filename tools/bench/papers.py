"""The papers' experiments that no other benchmark repeats."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from statistics import fmean

from .classify import LABELLED
from .common import Bench, Json

REPRODUCED = ("ca-CondMat", "Enron", "WordNet")
PAPER_PAGE = 256
LAYOUTS = ("published", "plain-metis", "rwdisk", "metis", "refined")


def values(findings: list[Json], table: str, figure: str) -> list[float]:
    return [it["value"] for it in findings if (it["table"], it["figure"]) == (table, figure)]


def sarkar_and_moore(bench: Bench) -> None:
    names = REPRODUCED[:1] if bench.quick else REPRODUCED
    flags = ("--sample", 20, "--queries", 5) if bench.quick else ()
    found = {name: bench.json("reproduce", bench.store(name), *flags) for name in names}
    bench.text("### Sarkar and Moore")
    bench.text(
        "`rwdisk reproduce STORE`, whose [figures are described](compare.md#reproducing-the-paper)"
        f" with the command. The first table has pages of {PAPER_PAGE} bytes."
    )
    rows: list[list[object]] = []
    for name, findings in found.items():
        columns: list[list[object]] = [
            ["none", "above 1000", "above 100"],
            [int(count) for count in values(findings, "sweeps", "sinks")],
            [lines / 1e6 for lines in values(findings, "sweeps", "lines")],
            [*values(findings, "prediction", "mean_faults")],
            [100 * share for share in values(findings, "prediction", "accuracy")],
            [*values(findings, "bounds", "median_faults")],
            [*values(findings, "bounds", "median_walk_faults")],
        ]
        rows += [[name, *row] for row in zip(*columns, strict=True)]
    heads = ["Sinks", "Sink nodes", "Lines of Newt, millions", "Walk faults", "Accuracy, %"]
    bench.table(["Graph", *heads, "Median faults of bounds", "Of walks"], rows)

    rows = []
    for name, findings in found.items():
        for page in (PAPER_PAGE, 4096):
            some = [it for it in findings if it["page_size"] == page]
            per_step = values(some, "clusters", "faults_per_step")
            nodes = values(some, "walks", "nodes_a_page")[0]
            rows.append([name, page, nodes, *per_step, *values(some, "walks", "mean_faults")])
    heads = ["Nodes a page, `published`", "Faults per step: `published`", "`plain-metis`"]
    walks = [f"Walk faults: `{LAYOUTS[0]}`", *(f"`{layout}`" for layout in LAYOUTS[1:])]
    bench.table(["Graph", "Page, bytes", *heads, *walks], rows)


def top(bench: Bench, store: Path, seeds: list[str], *flags: object) -> list[Json]:
    how = ["--alpha", 0.3, "--threads", 1, "--max-seconds", 1e6]
    return bench.json("query", store, "--batch", bench.batch(seeds), *how, *flags)


def nearest(bench: Bench, store: Path, seeds: list[str], measure: str) -> list[list[str]]:
    answers = top(bench, store, seeds, "--measure", measure, "-k", 20)
    return [[result["node"] for result in answer["results"]] for answer in answers]


def bogdanov_and_singh(bench: Bench) -> None:
    count = 10 if bench.quick else 200
    bench.text("### Bogdanov and Singh")
    bench.text(
        f"The top 20 at α 0.3 of {count} random nodes, warm, on one thread. The search is"
        " `--method ei-push --extra 3`, and `global` is timed from 5 of the nodes. Conductance is"
        " that of a node with its top 20. Labels are those of [Classify](#classify)."
    )
    store = bench.store("com-DBLP")
    seeds = bench.sample(store, count)
    audits = [
        [answer["audit"] for answer in top(bench, store, chosen, "-k", 20, *flags)]
        for chosen, flags in (
            (seeds, ("--method", "ei-push", "--extra", 3)),
            (seeds[:5], ("--method", "global")),
        )
    ]
    local, whole = (fmean(audit["seconds"] for audit in each) for each in audits)
    share = fmean(audit["nodes_visited"] for audit in audits[0])
    share /= bench.json("info", store)[0]["nodes"]
    rows: list[list[object]] = [
        ["com-DBLP: mean ms of the search", 1000 * local, ""],
        ["com-DBLP: times as fast as `global`", whole / local, ""],
        ["com-DBLP: mean share of the nodes that it visits, %", 100 * share, ""],
    ]

    neighbours: defaultdict[str, list[str]] = defaultdict(list)
    for source, target in bench.rows("com-DBLP"):
        neighbours[source].append(target)
        neighbours[target].append(source)

    def conductance(members: set[str]) -> float:
        return fmean(other not in members for node in members for other in neighbours[node])

    row: list[object] = ["com-DBLP: mean conductance"]
    for measure in ("ei", "ppr"):
        tops = zip(seeds, nearest(bench, store, seeds, measure), strict=True)
        row.append(fmean(conductance({seed, *nodes}) for seed, nodes in tops))
    rows.append(row)

    for graph, (edge_file, label_file) in LABELLED.items():
        labels = {line[0]: line[1] for line in bench.rows(label_file)}
        store = bench.store(graph, edge_file)
        seeds = bench.sample(store, count)
        row = [f"{graph}: share with the seed's label, %"]
        for measure in ("ei", "ppr"):
            tops = zip(seeds, nearest(bench, store, seeds, measure), strict=True)
            row.append(100 * fmean(labels[it] == labels[seed] for seed, top in tops for it in top))
        rows.append(row)
    bench.table(["", "`ei`", "`ppr`"], rows)


def run(bench: Bench) -> None:
    bench.text("[The papers' claims](papers.md) sets these figures beside the published ones.")
    sarkar_and_moore(bench)
    bogdanov_and_singh(bench)
