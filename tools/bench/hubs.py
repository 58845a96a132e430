"""What the hub table costs, and what it saves `ppr` from an empty buffer."""

from __future__ import annotations

import shutil
from pathlib import Path
from statistics import mean

from .common import Bench, Json, spread
from .queries import ONE_AT_A_TIME

# How many nodes are asked with the table. A tenth as many are asked without it.
NODES = {
    "com-DBLP": 500,
    "WordNet": 500,
    "Gowalla": 500,
    "amazon-book": 100,
    "human-genes": 100,
    "linux-identifiers": 100,
    "soc-Epinions1": 500,
    "R-MAT": 50,
}
RMAT = ("rmat", "--nodes", 200_000, "--edges", 2_000_000, "--seed", 1)

Row = list[object]


def audits(bench: Bench, store: Path, nodes: list[str], *flags: object) -> list[Json]:
    batch = ("--batch", bench.batch(nodes), "--threads", 1, "--cold", *ONE_AT_A_TIME)
    answers = bench.json("query", store, *batch, "--measure", "ppr", *flags)
    if not all(answer["certified"] for answer in answers):
        raise RuntimeError(f"{store.name}: an answer is not certified")
    return [answer["audit"] for answer in answers]


def cost(found: list[Json]) -> Row:
    faults = [audit["page_faults"] for audit in found]
    return [*spread(faults), 1e3 * mean(audit["seconds"] for audit in found)]


def run(bench: Bench) -> None:
    tables: list[Row] = []
    queries: list[Row] = []
    for name, count in {"ca-CondMat": 20}.items() if bench.quick else NODES.items():
        if name == "R-MAT":
            bench.build(name, bench.batch([bench.rwdisk("generate", *RMAT).stdout]), "--undirected")
        bare = bench.store(name)
        indexed = bench.work / "indexed.rwd"
        shutil.copy(bare, indexed)
        [summary] = bench.json("index", indexed)
        [table] = summary["hub_tables"]
        nodes = bench.sample(bare, count)
        times = [summary["seconds"], summary["seconds"] / bench.build_seconds(name)]
        growth = indexed.stat().st_size / bare.stat().st_size - 1
        tables.append([name, table["hubs"], table["solves"], *times, growth])
        before = audits(bench, bare, nodes[: count // 10])
        after = audits(bench, indexed, nodes)
        queries.append([name, count, *cost(before), *cost(after)])
        if name == "Gowalla":
            exact = audits(bench, indexed, nodes[:100], "--tolerance", 0)
            before = audits(bench, bare, nodes[:20], "--tolerance", 0)
            queries.append([f"{name}, exact", 100, *cost(before), *cost(exact)])

    bench.text(
        "`rwdisk index` with no flags, on all cores, beside a build with `--no-index`. The seconds "
        "include the trial queries, which a build that adds a table unasked leaves out."
    )
    costs = ["Seconds", "Times the build", "Times the store's size"]
    bench.table(["Graph", "Hubs", "Solves", *costs], tables)
    bench.text(
        "`ppr` top 10 at α 0.15 and tolerance 0.01, each from an empty buffer, on one thread and "
        "in 256 MiB. The faults are those of graph pages. The figures "
        "without the table are over the first tenth of the nodes. R-MAT is generated, with "
        "2 million edges."
    )
    ends = ["mean", "99th percentile", "Mean ms"]
    header = ["Graph", "Nodes", "Without: median faults", *ends, "With: median faults", *ends]
    bench.table(header, queries)
