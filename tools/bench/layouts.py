"""The default layout beside METIS, KaMinPar and published RWDISK: faults, time, memory and size."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean, median

from .common import GRAPHS, Bench, Json, Skip, measure

ALL = ("com-DBLP", "Gowalla", "Deezer", "Enron", "cond-mat", "cnr-2000", "amazon-book", "WordNet")
LARGEST = ("com-DBLP", "Gowalla", "cnr-2000")
QUICK = ("Enron",)
FIELDS = ("pages", "escape", "walk_faults", "query_faults")
HEADS = ("Pages", "Escape", "Walk faults", "Query faults")
NO_SINKS = 2**32 - 1
OURS, METIS, SINGLES = "refined", "metis", "refined from single nodes"


def build(bench: Bench, name: str, *options: object) -> Json:
    """Builds a graph into a store that the next call replaces, and returns the summary."""
    direction = "--directed" if GRAPHS[name].startswith("directed") else "--undirected"
    store = bench.work / "layout.rwd"
    return bench.json(
        "build", bench.data(name), "-o", store, "--force", "--no-index", direction, *options
    )[0]


def metis_graph(bench: Bench, name: str) -> tuple[Path, int]:
    """The graph as a METIS file, and the number of pages that its nodes start in."""
    path, store = bench.work / f"{name}.graph", bench.store(name)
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


def measured(bench: Bench, store: object, nodes: int) -> Json:
    """What `compare` finds for a store as it is."""
    return bench.json("compare", store, "--stored", "--queries", 10 if bench.quick else nodes)[0]


def layouts_of(bench: Bench, name: str) -> tuple[dict[str, Json], dict[str, Json]]:
    """The default layout and METIS from 500 nodes, and every layout from 100."""
    contest, survey = {}, {}
    options: dict[str, tuple[object, ...]] = {
        OURS: (),
        SINGLES: ("--anchors", 0),
        METIS: ("--layout", "metis"),
        "KaMinPar": ("--partition", kaminpar_partition(bench, name)),
        "rwdisk, sinks above 100": ("--layout", "rwdisk", "--sink-degree", 100),
        "rwdisk, no sinks": ("--layout", "rwdisk", "--sink-degree", NO_SINKS),
    }
    for layout, flags in options.items():
        store = build(bench, name, *flags)["path"]
        survey[layout] = measured(bench, store, 100)
        if layout in (OURS, METIS):
            contest[layout] = measured(bench, store, 500)
    return contest, survey


def chart(bench: Bench, name: str) -> None:
    folder = bench.work / "layout-charts"
    layouts = ("--layouts", "refined,metis,rwdisk,random", "--memory", "1G")
    queries = ("--queries", 10 if bench.quick else 100)
    bench.rwdisk("compare", bench.store(name), *layouts, *queries, "--charts", folder)
    bench.images.mkdir(exist_ok=True)
    shutil.copy(folder / "walk-faults.svg", bench.images)
    bench.text(f"![Page faults of walks on {name}, by buffer size](img/walk-faults.svg)")


def ratios(graphs: Sequence[dict[str, Json]], layout: str, field: str) -> list[float]:
    return [found[layout][field] / found[METIS][field] for found in graphs]


def quality(bench: Bench, names: Sequence[str]) -> None:
    bench.text(
        "`rwdisk compare` on each graph, with 4 KB pages. Faults are means (geometric for queries)"
        " over the same seeded nodes,"
        " each from an empty buffer of 100 pages: 500 nodes in the first table, and 100 in"
        " the chart and the next two. KaMinPar is run as METIS is: twice, the second time with"
        " nodes weighted by about the sizes that the first cut gave them."
    )
    chart(bench, names[0])
    contests, surveys = zip(*(layouts_of(bench, name) for name in names), strict=True)

    bench.text("### The default layout as a share of METIS")
    rows: list[list[object]] = []
    for head, field in zip(HEADS, FIELDS, strict=True):
        each = ratios(contests, OURS, field)
        rows.append([head, *(f"{x:.3f}" for x in (*each, geometric_mean(each)))])
    bench.table(["", *names, "Geometric mean"], rows)

    bench.text("### Every layout as a share of METIS")
    bench.text(
        "Geometric means over the graphs. The first two rows differ only in the RWDISK sweeps,"
        " which `--anchors 0` skips."
    )
    bench.table(
        ["Layout", *HEADS],
        (
            [layout, *(f"{geometric_mean(ratios(surveys, layout, field)):.3f}" for field in FIELDS)]
            for layout in surveys[0]
        ),
    )

    bench.text("### Each graph")
    bench.text(
        "Query faults are a share of those under METIS, on this table's smaller sample."
        " [Queries](#queries) gives their number."
    )
    bench.table(
        ["Graph", "Layout", *HEADS[:-1], "Query faults ÷ METIS"],
        (
            [
                name,
                layout,
                *(line[field] for field in FIELDS[:-1]),
                f"{line['query_faults'] / found[METIS]['query_faults']:.2f}",
            ]
            for name, found in zip(names, surveys, strict=True)
            for layout, line in found.items()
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
        ample, little = build(bench, name), build(bench, name, "--memory", "32M")
        peak = little["peak_memory"] / 2**20
        size = ample["bytes"] / (ample["edges"] * (1 if ample["directed"] else 2))
        rows.append([name, f"{little['escape'] / ample['escape']:.2f}", peak, size])
    bench.table(["Graph", "Escape at 32M ÷ at 1G", "Peak at 32M, MiB", "Bytes an arc"], rows)


def run(bench: Bench) -> None:
    if shutil.which("gpmetis") is None:
        raise Skip("install gpmetis (the package metis)")
    quality(bench, QUICK if bench.quick else ALL)
    speed(bench, QUICK if bench.quick else LARGEST)
    memory_and_size(bench, QUICK if bench.quick else ALL)
