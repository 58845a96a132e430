"""Spark's layout beside the local one, what it shuffles, and from what size that pays."""

from __future__ import annotations

import shutil
import time
from typing import Any

from . import package
from .common import Bench, Skip, figure

REGIONS = 4
CORES_A_MACHINE = 16
NETWORK_BYTES_A_SECOND = 10e9 / 8


def totals(spark: Any) -> tuple[int, float]:
    """The bytes that executors have shuffled, and the seconds that their tasks took."""
    context = spark.sparkContext._jsc.sc()
    context.listenerBus().waitUntilEmpty()
    listed = context.statusStore().stageList(None, False, False, no_quantiles(spark), None)
    stages = [listed.apply(index) for index in range(listed.size())]
    return sum(it.shuffleWriteBytes() for it in stages), sum(
        it.executorRunTime() for it in stages
    ) / 1e3


def no_quantiles(spark: Any) -> Any:
    return spark.sparkContext._gateway.new_array(spark._jvm.double, 0)


def run(bench: Bench) -> None:
    if not shutil.which("java"):
        raise Skip("Spark needs Java")
    package.install(bench)
    import rwdisk.spark

    from ..cluster import cluster

    graph = "ca-CondMat" if bench.quick else "com-DBLP"
    source = bench.data(graph)
    folder = bench.work / "spark"
    folder.mkdir()

    def build(*flags: object) -> dict[str, Any]:
        return bench.json("build", source, "-o", folder / "g.rwd", "--force", *flags)[0]

    local = build()
    # On two cores, Java's optimising compiler would take more time than it saves in so short a job.
    with cluster(folder, {}, "-XX:TieredStopAtLevel=1") as running:
        spark = running.spark
        tab_or_space = " " if bench.quick else "\t"
        edges = spark.read.csv(str(source), "source long, target long", tab_or_space, comment="#")
        region_arcs = -(-(2 * local["edges"] + local["nodes"]) // REGIONS)
        start = time.perf_counter()
        parts = rwdisk.spark.partition(edges, region_arcs=region_arcs)
        rwdisk.spark.write_partition(parts, folder / "parts")
        seconds = time.perf_counter() - start
        shuffled, busy = totals(spark)
    spread = build("--partition", folder / "parts")
    capped = build("--memory", "32M")
    rest = build("--memory", "32M", "--partition", folder / "parts")

    count = local["edges"]
    whole = seconds + spread["seconds"]
    bench.text(
        f"`rwdisk.spark.partition` on {graph}, on a standalone master with two workers of one core "
        f"each. `region_arcs` is lowered so that a task sees about 1/{REGIONS} of the graph."
    )
    bench.table(
        ["", "Measured"],
        [
            ["Escape over the local build's", spread["escape"] / local["escape"]],
            ["Pages over the local build's", spread["pages"] / local["pages"]],
            ["Seconds, with the writing of the store", whole],
            ["Time over the local build's", round(whole / local["seconds"])],
            ["Bytes shuffled an edge", shuffled / count],
            ["Task time an edge, µs", 1e6 * busy / count],
        ],
    )

    saved = (capped["seconds"] - rest["seconds"]) / count
    rows: list[list[object]] = []
    for machines in (1, 4, 16, 64):
        cost = (busy / CORES_A_MACHINE + shuffled / NETWORK_BYTES_A_SECOND) / machines / count
        size = f"{figure(seconds / (saved - cost) / 1e6)} million" if cost < saved else "never"
        rows.append([machines, 1e6 * cost, size])
    bench.text(
        f"Out of core (`--memory 32M`), a partition spares the local build {figure(1e6 * saved)} "
        f"of its {figure(1e6 * capped['seconds'] / count)} µs an edge. This table is an estimate, "
        f"not a measurement: it spreads the task time and the shuffle evenly over machines of "
        f"{CORES_A_MACHINE} cores and 10 Gbit/s, and takes the whole run above as the fixed cost."
    )
    bench.table(["Machines", "Spark's µs an edge", "Edges from which Spark pays"], rows)
