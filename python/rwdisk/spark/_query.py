"""Batches of queries on the executors.

One pass looks up each node's page. A shuffle then sends runs of consecutive pages to the same task,
in order, so a task's queries find most of their pages in its buffer, and those that need sweeps
share them. Tasks only read the store, so Spark can retry them freely.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import fields
from functools import partial
from itertools import islice
from typing import Any, Unpack

import pyarrow
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import StructType

from .._arrays import many
from ..answers import Answer, Audit
from ..errors import OptionError, UnknownNodeError
from ..options import Node, Path, QueryOptions, Size
from ..store import Store
from ._paths import store_file
from ._session import session

TASKS_PER_CORE = 2
RUNS_PER_TASK = 8
"""Costly regions of the graph spread over the tasks because each takes several runs of pages."""
RESULTS_PER_BATCH = 1 << 16
UNCAPPED_RESULTS = 1 << 10
"""What an answer is taken to hold, if it has a threshold and no k."""


def query(
    nodes: DataFrame | Iterable[Node],
    store_path: Path,
    *,
    memory: Size | None = None,
    buffer_pages: int | None = None,
    tasks: int | None = None,
    **options: Unpack[QueryOptions],
) -> DataFrame:
    """A row for each node, in no order, with the answer that `Store.query` gives it.

    `nodes` is an iterable, or a DataFrame whose first column holds them. The driver and every
    executor must see the store at `store_path`. `memory` and `buffer_pages` are for each task.

    The columns are `seed`, `results` (an array of `node`, `score`, `lower`, `upper`), `certified`,
    `sampled`, `rest_bound`, `ties`, `audit` and `error`. Names are strings. An unknown node has a
    message in `error`, and nulls.
    """
    if tasks is not None and tasks < 1:
        raise OptionError("tasks must be at least 1")
    opener = partial(
        Store,
        store_file(store_path),
        node_type=str,
        threads=1,
        memory=memory,
        buffer_pages=buffer_pages,
    )
    settings: dict[str, Any] = dict(options)
    for key in ("only", "exclude", "only_prefix"):
        if (names := settings.get(key)) is not None:
            settings[key] = [names] if isinstance(names, str | int) else list(names)
    with opener() as store:
        # Wrong options fail here, as themselves, and not in every task. No node has this name.
        store.query_many(["\0"], skip_unknown=True, **settings)
        pages = store.info().pages

    if not isinstance(nodes, DataFrame):
        listed = pyarrow.array([str(node) for node in many(nodes)], pyarrow.string())
        nodes = session().createDataFrame(pyarrow.table({"seed": listed}))
    tasks = tasks or TASKS_PER_CORE * nodes.sparkSession.sparkContext.defaultParallelism
    run = F.floor(F.col("page") / max(1, pages // (RUNS_PER_TASK * tasks)))
    schema = answer_schema()
    return (
        nodes.select(names_in(nodes, 0).alias("seed"))
        .mapInArrow(partial(locate, opener), "seed string, page long")
        .repartition(tasks, run)
        .sortWithinPartitions("page", "seed")
        .mapInArrow(partial(answer, opener, settings, to_arrow_schema(schema)), schema)
    )


def names_in(table: DataFrame, index: int) -> Column:
    """A column of nodes, as their names."""
    name, kind = table.dtypes[index]
    if kind not in ("string", "tinyint", "smallint", "int", "bigint"):
        raise TypeError(f"a node is a string or an integer, but the column {name!r} is {kind}")
    return table[f"`{name.replace('`', '``')}`"].cast("string")


def answer_schema() -> StructType:
    counts = (f"{it.name}: {'double' if it.type == 'float' else 'long'}" for it in fields(Audit))
    schema = StructType.fromDDL(
        "seed string,"
        "results array<struct<node: string, score: double, lower: double, upper: double>>,"
        "certified boolean, sampled boolean, rest_bound double, ties array<string>,"
        f"audit struct<{', '.join(counts)}>, error string"
    )
    assert isinstance(schema, StructType)
    return schema


def locate(opener: partial[Store], batches: Iterable[Any]) -> Iterator[Any]:
    with opener() as store:
        for batch in batches:
            pages = store.pages(batch["seed"].fill_null("").to_pylist())
            yield batch.append_column("page", pyarrow.array(pages, pyarrow.int64()))


def answer(
    opener: partial[Store], settings: dict[str, Any], schema: Any, batches: Iterable[Any]
) -> Iterator[Any]:
    with opener() as store:
        filters = (key for key in ("only", "exclude") if settings.get(key) is not None)
        settings = settings | {key: store.node_set(settings[key]) for key in filters}
        k = settings.get("k") or (UNCAPPED_RESULTS if settings.get("threshold") else 10)
        seeds = (seed for batch in batches for seed in batch["seed"].to_pylist())
        while some := list(islice(seeds, 1 + RESULTS_PER_BATCH // (1 + k))):
            named = [seed for seed in some if seed is not None]
            answers = store.query_many(named, skip_unknown=True, **settings)
            found = {answer.seeds[0]: answer for answer in answers}
            rows = [row(store, seed, found.get(seed), settings) for seed in some]
            yield pyarrow.RecordBatch.from_pylist(rows, schema)


def row(
    store: Store, seed: str | None, found: Answer | None, settings: dict[str, Any]
) -> dict[str, Any]:
    if seed is None:
        return {"error": "the node is null"}
    if found is None:
        # The batch skipped it. Asking alone gives the reason, with the names that are near.
        try:
            found = store.query(seed, **settings)
        except UnknownNodeError as error:
            return {"seed": seed, "error": str(error)}
    return {
        "seed": seed,
        "results": list(zip(found.nodes, found.scores, found.lower, found.upper, strict=True)),
        "certified": found.certified,
        "sampled": found.sampled,
        "rest_bound": found.rest_bound,
        "ties": found.ties,
        "audit": tuple(getattr(found.audit, count) for count in Audit.__match_args__),
    }
