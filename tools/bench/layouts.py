"""Our two layouts beside METIS and KaMinPar: faults, time, memory and size."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean, median

from .common import GRAPHS, Bench, Json, Skip, measure

ALL = ("com-DBLP", "Gowalla", "Deezer", "Enron", "cond-mat", "cnr-2000", "amazon-book", "WordNet")
OTHERS = {
    "ca-CondMat": GRAPHS["ca-CondMat"],
    "Facebook": GRAPHS["Facebook"],
    "world-highways": "undirected/world-highways.tsv.gz",
    "PubMed": "labelled/pubmed.edges.tsv.gz",
    "cit-HepTh": GRAPHS["cit-HepTh"],
    "soc-Epinions1": GRAPHS["soc-Epinions1"],
}
LARGEST = ("com-DBLP", "Gowalla", "cnr-2000")
QUICK = ("Enron",)
NODES = 500
FIELDS = ("pages", "escape", "walk_faults", "query_faults")
HEADS = ("Pages", "Escape", "Walk faults", "Query faults")
FLAGS: dict[str, tuple[object, ...]] = {
    "refined": (),
    "rwdisk": ("--layout", "rwdisk"),
    "metis": ("--layout", "metis"),
    "refined --anchors 0": ("--anchors", 0),
}
KAMINPAR = "KaMinPar"

Graphs = dict[str, dict[str, Json]]
"""The figures of each layout of each graph."""


def build(bench: Bench, name: str, *options: object) -> Json:
    """Builds a graph into a store that the next call replaces, and returns the summary."""
    file = (GRAPHS | OTHERS)[name]
    direction = "--directed" if file.startswith("directed") else "--undirected"
    store = bench.work / "layout.rwd"
    return bench.json(
        "build", bench.data(file), "-o", store, "--force", "--no-index", direction, *options
    )[0]


def metis_graph(bench: Bench, name: str) -> tuple[Path, int]:
    """The graph as a METIS file, and the number of pages that its nodes start in."""
    path = bench.work / f"{name}.graph"
    store = bench.store(name)
    if not path.exists():
        path.write_text(bench.rwdisk("export", store, "--what", "metis").stdout)
    lines = bench.rwdisk("export", store, "--what", "pages").stdout.splitlines()
    return path, len({line.rpartition("\t")[2] for line in lines})


def kaminpar_partition(bench: Bench, name: str) -> Path:
    """As for `metis`, nodes weigh about their stored bits: by a guess, then by a first cut."""
    import kaminpar

    path, count = metis_graph(bench, name)
    head, *texts = path.read_text().splitlines()
    lists = [[int(target) - 1 for target in text.split()] for text in texts]
    value_bits = 32 * int(bench.json("info", bench.store(name))[0]["weighted"])

    outside = [len(targets) // 2 for targets in lists]
    weighted = bench.work / "weighted.graph"
    for _ in range(2):
        sizes = [
            6 + (len(targets) - out) * (8 + value_bits) // 2 + out * (21 + value_bits)
            for targets, out in zip(lists, outside, strict=True)
        ]
        page = sum(sizes) // count
        body = (f"{min(size, page)} {text}\n" for size, text in zip(sizes, texts, strict=True))
        weighted.write_text(f"{head} 010\n" + "".join(body))
        graph = kaminpar.load_graph(str(weighted), kaminpar.GraphFileFormat.METIS)
        cutter = kaminpar.KaMinPar(2, kaminpar.default_context())
        parts = cutter.compute_partition(graph, count, 0.03)
        outside = [
            sum(parts[target] != part for target in targets)
            for targets, part in zip(lists, parts, strict=True)
        ]
    partition = bench.work / "kaminpar.part"
    partition.write_text("".join(f"{part}\n" for part in parts))
    return partition


def measured(bench: Bench, name: str, layout: str) -> Json:
    """What `compare` finds for a graph in one layout, and the seconds of its build."""
    is_peer = layout == KAMINPAR
    flags = ("--partition", kaminpar_partition(bench, name)) if is_peer else FLAGS[layout]
    built = build(bench, name, *flags)
    nodes = 10 if bench.quick else NODES
    [figures] = bench.json("compare", built["path"], "--stored", "--queries", nodes)
    return {**figures, "seconds": built["seconds"]}


def chart(bench: Bench, name: str) -> None:
    folder = bench.work / "layout-charts"
    layouts = ("--layouts", "refined,metis,rwdisk,random", "--memory", "1G")
    queries = ("--queries", 10 if bench.quick else 100)
    bench.rwdisk("compare", bench.store(name), *layouts, *queries, "--charts", folder)
    bench.images.mkdir(exist_ok=True)
    shutil.copy(folder / "walk-faults.svg", bench.images)
    bench.text(f"![Page faults of walks on {name}, by buffer size](img/walk-faults.svg)")


def ratios(graphs: Graphs, layout: str, field: str) -> list[float]:
    return [found[layout][field] / found["metis"][field] for found in graphs.values()]


def shares(bench: Bench, graphs: Graphs) -> None:
    """A table of our two layouts over METIS, with a column for each graph."""
    rows: list[list[object]] = []
    for layout in ("refined", "rwdisk"):
        for head, field in zip(HEADS, FIELDS, strict=True):
            each = ratios(graphs, layout, field)
            rows.append([f"`{layout}`", head, *(f"{x:.3f}" for x in (*each, geometric_mean(each)))])
    bench.table(["Layout", "Figure", *graphs, "Geometric mean"], rows)


def quality(bench: Bench, names: Sequence[str], others: Sequence[str]) -> None:
    bench.text(
        "`rwdisk compare --stored` on each graph, with 4 KB pages. Faults are means (geometric for"
        f" queries) over the same {NODES} seeded nodes, each from an empty buffer of 100 pages. The"
        " chart has 100 nodes."
    )
    chart(bench, names[0])
    layouts = [*FLAGS, KAMINPAR]
    graphs = {name: {it: measured(bench, name, it) for it in layouts} for name in names}

    bench.text("### Our layouts as a share of METIS")
    shares(bench, graphs)
    bench.text("The layouts were tuned on those graphs, and not on these:")
    shares(bench, {name: {it: measured(bench, name, it) for it in layouts[:3]} for name in others})

    bench.text("### Two more layouts")
    bench.text(
        "Geometric means over the first table's graphs, as a share of METIS. `--anchors 0` skips"
        " the default layout's sweep. KaMinPar is run as METIS is: twice, the second time with"
        " nodes weighted by about the sizes that the first cut gave them."
    )
    bench.table(
        ["Layout", *HEADS],
        (
            [layout, *(f"{geometric_mean(ratios(graphs, layout, field)):.3f}" for field in FIELDS)]
            for layout in layouts[3:]
        ),
    )

    bench.text("### Each graph")
    bench.text("The figures of the default layout, and the seconds of three whole builds.")
    bench.table(
        ["Graph", *HEADS, *(f"`{layout}`, s" for layout in layouts[:3])],
        (
            [
                name,
                *(found["refined"][field] for field in FIELDS),
                *(found[layout]["seconds"] for layout in layouts[:3]),
            ]
            for name, found in graphs.items()
        ),
    )


def speed(bench: Bench, names: Sequence[str]) -> None:
    bench.text("### Build time")
    bench.text(
        "The whole default build, from the gzipped edge list to the synced store (median of 3),"
        " against `gpmetis` cutting the graph into as many parts as the store has pages of"
        " out-lists."
    )
    rows = []
    for name in names:
        path, count = metis_graph(bench, name)
        theirs = measure(["gpmetis", path, count]).seconds
        ours = median(build(bench, name)["seconds"] for _ in range(3))
        rows.append([name, ours, theirs, ours / theirs])
    bench.table(["Graph", "rwdisk, s", "gpmetis, s", "Ratio"], rows)


def memory_and_size(bench: Bench, names: Sequence[str]) -> None:
    bench.text("### Little memory, and the size of the store")
    bench.text(
        "The default build under `--memory 32M`, beside the same build with 1G. The size is that"
        " of the whole store, names included."
    )
    rows = []
    for name in names:
        ample = build(bench, name)
        little = build(bench, name, "--memory", "32M")
        peak = little["peak_memory"] / 2**20
        size = ample["bytes"] / (ample["edges"] * (1 if ample["directed"] else 2))
        rows.append([name, f"{little['escape'] / ample['escape']:.2f}", peak, size])
    bench.table(["Graph", "Escape at 32M ÷ at 1G", "Peak at 32M, MiB", "Bytes an arc"], rows)


def run(bench: Bench) -> None:
    if shutil.which("gpmetis") is None:
        raise Skip("install gpmetis (the package metis)")
    quality(bench, QUICK if bench.quick else ALL, ["Facebook"] if bench.quick else list(OTHERS))
    speed(bench, QUICK if bench.quick else LARGEST)
    memory_and_size(bench, QUICK if bench.quick else ALL)
