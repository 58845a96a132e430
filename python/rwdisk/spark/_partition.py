"""A layout for a graph that one machine would take too long over.

1. The RWDISK sweeps gather nodes into small clusters.
2. Clusters are grouped into regions, each small enough for one task. While the graph of clusters
   is itself too large for a task, it is swept and contracted in turn.
3. Each node moves to the region that most of its neighbours are in, which mends the borders.
4. Each task lays its region out in pages, with the refinement that `rwdisk build` uses.

A task holds one region. The driver holds a few counts.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy
import pyarrow
import pyarrow.compute
from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from .. import _native
from .._sources import FIRST_ROWS
from ..errors import InputError, OptionError
from ..options import Columns, Path
from ._graph import Cache, contract, join, vote
from ._paths import partition_folder
from ._query import names_in
from ._sweeps import Sweeps, clusters

LEAST_REGION = 1 << 18
"""A region is not made smaller than this many arcs just to keep a core busy."""
CLUSTERS_PER_REGION = 16
FEWEST_LINKS = 8
"""One task splits the clusters into regions once it has room for this many links of each."""
TASKS_PER_REGION = 3
"""Regions go to tasks by hash, so spare tasks keep two from queueing in the same one."""
COARSE_SWEEPS = Sweeps()


def partition(
    edges: DataFrame,
    *,
    directed: bool = False,
    columns: Columns | None = None,
    page_size: int = 4096,
    region_arcs: int = 1 << 23,
    alpha: float = 0.1,
    epsilon: float = 0.001,
    iterations: int = 2,
    sink_degree: int | None = None,
    seed: int = 0,
) -> DataFrame:
    """Gives each node a part that fits a page: a persisted DataFrame of `node` and `part`.

    `write_partition` saves it for `rwdisk build --partition`. Give `directed`, `columns` and
    `page_size` as that build will have them. A weight or probability column makes room for its
    values in the pages, but does not steer the layout.

    A task holds about `region_arcs` arcs. `alpha`, `epsilon`, `iterations` and `sink_degree`
    set the sweeps.
    """
    for holds, rule in (
        (0 < alpha < 1, "alpha must lie strictly between 0 and 1"),
        (0 <= epsilon < 1, "epsilon must be at least 0 and under 1"),
        (iterations >= 1, "iterations must be at least 1"),
        (1 << 10 <= region_arcs <= 1 << 27, "region_arcs must lie between 2**10 and 2**27"),
        (0 <= seed < 1 << 63, "seed must lie between 0 and 2**63"),
    ):
        if not holds:
            raise OptionError(rule)
    roles = roles_in(edges, columns or {})
    shape = (page_size, directed, "weight" in roles, "probability" in roles)
    _native.paginate((b"", b"", b""), (0, *shape), seed)  # Refuses a wrong page size at once.

    with Cache() as cache:
        # An arc takes at least a bit, so a longer list is a hub's whatever the rest of it holds.
        graph = cache.keep(adjacency(edges, roles, directed, longest=8 * page_size))
        graph = graph.withColumn(
            "weights", F.array_repeat(F.lit(1).cast("long"), F.size("targets"))
        )
        [(nodes, named, size)] = graph.agg(F.count("*"), F.count("name"), F.sum("size")).collect()
        if nodes == 0:
            raise InputError("the DataFrame has no edges")
        if named < nodes:
            raise InputError("an edge has a null source or target")

        cores = edges.sparkSession.sparkContext.defaultParallelism
        count = max(-(-size // region_arcs), min(cores, size // LEAST_REGION))
        lists = graph.select("node", F.col("out" if directed else "targets").alias("targets"))
        if count <= 1:
            placed = lists.withColumn("label", F.lit(0))
        else:
            regions = Regions(cache, count, size // count, region_arcs, seed)
            sweeps = Sweeps(alpha, epsilon, iterations, sink_degree)
            placed = join(lists, vote(graph, regions.of(graph, nodes, sweeps)))
        lay_out = partial(paginate, (nodes, *shape), seed)
        labels = cache.step(relabel(placed.repartition(TASKS_PER_REGION * count, "label"), lay_out))

        return numbered_parts(graph, labels)


def numbered_parts(graph: DataFrame, labels: DataFrame) -> DataFrame:
    """Each node's name and part, from labels of a region and a page. It is computed at once."""
    region = F.shiftright("label", 32)
    page = F.col("label") % (1 << 32)
    [(last_page,)] = labels.agg(F.max(page)).collect()
    part = (region * (last_page + 1) + page).alias("part")
    labels = labels.groupBy("node").agg(F.min("label").alias("label"))  # For equal hashes.
    parts = join(graph, labels).select(F.col("name").alias("node"), part).persist()
    parts.count()
    return parts


def write_partition(parts: DataFrame, path: Path, *, force: bool = False) -> None:
    """Writes a partition as the folder of part files that `rwdisk build --partition` takes.

    A bare path is on the driver's own file system, where `build` will look, and every executor must
    see it there too. Only `force` replaces a folder, and only one that holds an earlier partition.
    """
    parts.select("node", "part").write.csv(
        partition_folder(parts.sparkSession, path, force),
        mode="overwrite" if force else "error",
        sep="\t",
        quoteAll=True,
        escape='"',
        ignoreLeadingWhiteSpace=False,
        ignoreTrailingWhiteSpace=False,
    )


def roles_in(edges: DataFrame, columns: Columns) -> dict[str, int]:
    """The column that plays each role, as `rwdisk build` would choose it."""
    rows = [["" if it is None else str(it) for it in row] for row in edges.take(FIRST_ROWS)]
    reading = {"columns": dict(columns), "unweighted": columns.get("weight", "") is None}
    return dict(_native.choose_columns(edges.columns, rows, reading))


def adjacency(edges: DataFrame, roles: dict[str, int], directed: bool, longest: int) -> DataFrame:
    """The graph, with each node's `name` and, if it is directed, its `out` list.

    A node's number is its name, or a hash of it, which takes no join. Should two numbers collide,
    both names still get a part.
    """
    ends = edges.select(names_in(edges, roles["source"]), names_in(edges, roles["target"]))
    ends = ends.toDF("a", "b")
    arcs = ends.select(
        F.inline(
            F.array(
                F.struct(
                    F.col("a").alias("name"),
                    number("b").alias("target"),
                    F.lit(True).alias("is_out"),
                ),
                F.struct(
                    F.col("b").alias("name"),
                    number("a").alias("target"),
                    F.lit(False).alias("is_out"),
                ),
            )
        )
    ).withColumn("node", number("name"))
    rank = F.dense_rank().over(
        Window.partitionBy("node", "name").orderBy(F.desc("is_out"), "target")
    )
    out = F.sort_array(F.collect_set(F.when(F.col("is_out"), F.col("target")))).alias("out")
    return (
        arcs.repartition("node")
        .withColumn("rank", rank)
        .where(F.col("rank") <= longest)
        .groupBy("node", "name")
        .agg(F.sort_array(F.collect_set("target")).alias("targets"), *([out] if directed else []))
        .withColumn("size", F.size("targets").cast("long") + 1)
    )


def number(name: str) -> Column:
    parsed = F.col(name).try_cast("long")
    # Spark also parses `007` and `+7`, which are other nodes than `7`.
    return F.when(parsed.cast("string") == F.col(name), parsed).otherwise(F.xxhash64(name))


@dataclass(frozen=True)
class Regions:
    """Splits a graph into `count` regions of about `size` each."""

    cache: Cache
    count: int
    size: int
    task_arcs: int
    seed: int

    def of(self, graph: DataFrame, nodes: int, sweeps: Sweeps) -> DataFrame:
        """Labels each of the graph's `nodes` with a region."""
        largest = self.size // CLUSTERS_PER_REGION
        labels = clusters(self.cache, graph, nodes, largest, sweeps, self.seed ^ nodes)
        coarse = self.cache.step(contract(graph, labels))
        left = coarse.count()
        # Contraction stalls only when clusters are at their largest, and so are few.
        has_stalled = left > 0.9 * nodes and sweeps is COARSE_SWEEPS
        if left * FEWEST_LINKS <= self.task_arcs or has_stalled:
            room = max(FEWEST_LINKS, self.task_arcs // left)
            heaviest = {name: F.slice(name, 1, room) for name in ("targets", "weights")}
            whole = coarse.withColumns({**heaviest, "label": F.lit(0)})
            regions = relabel(whole, partial(split, self.count, self.seed))
        else:
            regions = self.of(coarse, left, COARSE_SWEEPS)
        regions = regions.select(F.col("node").alias("label"), F.col("label").alias("region"))
        regions = join(labels, regions, "label").select("node", F.col("region").alias("label"))
        return self.cache.step(regions)


def relabel(graph: DataFrame, work: Callable[[Any], Any]) -> DataFrame:
    """Has one task give new labels to all the nodes that share a label."""

    def task(nodes: pyarrow.Table) -> pyarrow.Table:  # Spark reads these hints.
        return work(nodes.sort_by("node"))

    return graph.groupBy("label").applyInArrow(task, "node long, label long")


def raw(column: Any) -> bytes:
    """Longs, or the longs in lists, for the Rust side."""
    values = column.combine_chunks()
    values = values.flatten() if pyarrow.types.is_list(values.type) else values
    return bytes(values.to_numpy().astype("<i8", copy=False))


def lists_of(table: Any) -> tuple[bytes, bytes, bytes]:
    lengths = pyarrow.compute.list_value_length(table["targets"])
    return raw(table["node"]), raw(lengths), raw(table["targets"])


def split(count: int, seed: int, graph: Any) -> Any:
    labels = _native.split(lists_of(graph), raw(graph["weights"]), raw(graph["size"]), count, seed)
    return pyarrow.table({"node": graph["node"], "label": numpy.frombuffer(labels, "<i8")})


def paginate(shape: tuple[int, int, bool, bool, bool], seed: int, region: Any) -> Any:
    """Labels each node with its region in the upper 32 bits, and its page there in the lower."""
    pages = numpy.frombuffer(_native.paginate(lists_of(region), shape, seed), "<i8")
    labels = pages + (region["label"][0].as_py() << 32)
    return pyarrow.table({"node": region["node"], "label": labels})
