"""Graphs as DataFrames, and the joins that every stage is made of.

A graph has a row for each node: `node`, `size`, and the arrays `targets` and `weights`, which list
each link from both its ends. Labels are rows of `node` and `label`. All numbers are longs, so sums
do not depend on their order, and a task that Spark runs again gives the same rows.
"""

from __future__ import annotations

from typing import Self

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

LINKS_KEPT = 48
"""A contracted node keeps its heaviest links only, so that no row grows with the graph."""


class Cache:
    """The intermediate tables of one job, freed when it ends."""

    def __init__(self) -> None:
        self.tables: list[DataFrame] = []

    def keep(self, table: DataFrame) -> DataFrame:
        self.tables.append(table.persist())
        return table

    def step(self, table: DataFrame) -> DataFrame:
        """Keeps a table and forgets its plan, which would otherwise multiply at each step.

        Unlike `localCheckpoint` this leaves its lineage, so a lost executor's rows are recomputed.
        """
        spark = table.sparkSession
        kept = self.keep(table)._jdf
        return DataFrame(spark._jsparkSession.createDataFrame(kept.rdd(), kept.schema()), spark)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for table in reversed(self.tables):
            table.unpersist()


def join(left: DataFrame, right: DataFrame, on: str = "node", how: str = "inner") -> DataFrame:
    """A sort-merge join: it spills, and unlike a broadcast it passes nothing through the driver."""
    return left.join(right.hint("merge"), on, how)


def best(table: DataFrame, count: int, per: str, *order: Column | str) -> DataFrame:
    """The first `count` rows for each value of `per`. The order must have no ties."""
    rank = F.row_number().over(Window.partitionBy(per).orderBy(*order))
    return table.withColumn("rank", rank).where(F.col("rank") <= count).drop("rank")


def links(graph: DataFrame, *kept: Column | str) -> DataFrame:
    """A row for each link, with its `target` and `weight`."""
    pairs = F.inline(F.arrays_zip("targets", "weights")).alias("target", "weight")
    return graph.select(*kept, pairs)


def contract(graph: DataFrame, labels: DataFrame) -> DataFrame:
    """The graph whose nodes are the labels. Each lists its heaviest links first."""
    labelled = join(graph, labels)
    sizes = labelled.groupBy("label").agg(F.sum("size").alias("size"))
    far_ends = labels.select(F.col("node").alias("target"), F.col("label").alias("other"))
    between = (
        join(links(labelled, "label"), far_ends, "target")
        .where("label != other")
        .groupBy("label", "other")
        .agg(F.sum("weight").alias("weight"))
    )
    lists = (
        best(between, LINKS_KEPT, "label", F.desc("weight"), F.xxhash64("label", "other"), "other")
        .groupBy("label")
        .agg(F.sort_array(F.collect_list(F.struct("weight", "other")), asc=False).alias("list"))
    )
    nothing = F.array().cast("array<long>")
    return join(sizes, lists, "label", "left").select(
        F.col("label").alias("node"),
        "size",
        F.coalesce("list.other", nothing).alias("targets"),
        F.coalesce("list.weight", nothing).alias("weights"),
    )


def summed(values: DataFrame, key: str) -> DataFrame:
    """The sum of `value` for each `node` and `key`, hashed by node for the step that follows."""
    return values.repartition("node").groupBy("node", key).agg(F.sum("value").alias("value"))


def vote(graph: DataFrame, labels: DataFrame) -> DataFrame:
    """Gives each node the label that most of its neighbours have. Its own wins a tie."""
    theirs = join(graph, labels).select(F.explode("targets").alias("node"), "label", F.lit(2))
    votes = labels.withColumn("value", F.lit(1)).union(theirs)
    return best(summed(votes, "label"), 1, "node", F.desc("value"), "label").drop("value")
