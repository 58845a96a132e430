"""What the hub table costs, and what it saves `ppr` from an empty buffer."""

from __future__ import annotations

import shutil
from pathlib import Path
from statistics import mean

from .common import Bench, Json, spread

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
    batch = ("--batch", bench.batch(nodes), "--threads", 1, "--cold", "--measure", "ppr")
    answers = bench.json("query", store, *batch, *flags)
    if not all(answer["certified"] for answer in answers):
        raise RuntimeError(f"{store.name}: an answer is not certified")
    return [answer["audit"] for answer in answers]


def cost(found: list[Json], own_pages: int) -> Row:
    faults = [audit["page_faults"] + own_pages for audit in found]
    return [*spread(faults), 1e3 * mean(audit["seconds"] for audit in found)]


def run(bench: Bench) -> None:
    tables: list[Row] = []
    queries: list[Row] = []
    for name, count in {"ca-CondMat": 20}.items() if bench.quick else NODES.items():
        if name == "R-MAT":
            bench.build(name, bench.batch([bench.rwdisk("generate", *RMAT).stdout]), "--undirected")
        bare, indexed = bench.store(name), bench.work / "indexed.rwd"
        shutil.copy(bare, indexed)
        [summary] = bench.json("index", indexed)
        [table], nodes = summary["hub_tables"], bench.sample(bare, count)
        size = table["bytes"] + 14 * table["hubs"] + 2 * table["solves"]
        times = [summary["seconds"], summary["seconds"] / bench.build_seconds(name)]
        a_node = size / bench.json("info", bare)[0]["nodes"]
        tables.append([name, table["hubs"], table["solves"], *times, a_node])
        before, after = audits(bench, bare, nodes[: count // 10]), audits(bench, indexed, nodes)
        queries.append([name, count, *cost(before, 0), *cost(after, 1)])
        if name == "Gowalla":
            exact = audits(bench, indexed, nodes[:100], "--tolerance", 0)
            before = audits(bench, bare, nodes[:20], "--tolerance", 0)
            queries.append([f"{name}, exact", 100, *cost(before, 0), *cost(exact, 1)])

    bench.text("`rwdisk index` with no flags, on all cores, beside the default build.")
    bench.table(["Graph", "Hubs", "Solves", "Seconds", "Times the build", "Bytes a node"], tables)
    bench.text(
        "`ppr` top 10 at α 0.15 and tolerance 0.01, each from an empty buffer, on one thread and "
        "in 256 MiB. The faults include the one page of the table that a query reads. The figures "
        "without the table are over the first tenth of the nodes. R-MAT is generated, with "
        "2 million edges."
    )
    ends = ["mean", "99th percentile", "Mean ms"]
    header = ["Graph", "Nodes", "Without: median faults", *ends, "With: median faults", *ends]
    bench.table(header, queries)
