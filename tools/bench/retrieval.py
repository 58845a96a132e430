"""A retriever's graph, from Python: its life beside igraph, tenants, and explanations."""

from __future__ import annotations

import os
import random
import time
from collections.abc import Callable, Iterable
from itertools import groupby, islice
from pathlib import Path
from statistics import mean
from typing import Any, TypeVar

import igraph
import numpy as np

from . import package
from .common import Bench, spread

T = TypeVar("T")
Document = tuple[str, list[str]]
"""Its name, and the entities that it mentions."""

TIMES = ["Median, ms", "Mean", "99%"]


def milliseconds(work: Callable[[T], object], items: Iterable[T]) -> list[float]:
    times = []
    for item in items:
        start = time.perf_counter()
        work(item)
        times.append(1e3 * (time.perf_counter() - start))
    return times


def documents(bench: Bench, count: int) -> list[Document]:
    """Random heads of WordNet's rows, each of which mentions its tails."""
    rows = sorted(bench.rows("WordNet"))
    heads = [
        (head, sorted({row[1] for row in own})) for head, own in groupby(rows, lambda it: it[0])
    ]
    return [(f"doc:{head}", tails) for head, tails in random.Random(1).sample(heads, count)]


class Stored:
    def __init__(self, path: Path) -> None:
        import rwdisk

        self.store = rwdisk.create(path)

    def add(self, name: str, entities: list[str]) -> None:
        self.store.update(add=[(name, entity) for entity in entities])

    def ask(self, name: str) -> None:
        assert self.store.query(name, measure="ppr").certified

    def delete(self, name: str) -> None:
        self.store.update(remove_nodes=[name])


class InMemory:
    """An igraph graph that is saved after each change, as safely as a store is."""

    def __init__(self, path: Path) -> None:
        self.graph = igraph.Graph()
        self.entities: set[str] = set()
        self.path = path

    def add(self, name: str, entities: list[str]) -> None:
        self.graph.add_vertices([name, *(it for it in entities if it not in self.entities)])
        self.entities.update(entities)
        self.graph.add_edges([(name, entity) for entity in entities])
        self.save()

    def ask(self, name: str) -> None:
        np.argsort(self.graph.personalized_pagerank(reset_vertices=name))

    def delete(self, name: str) -> None:
        self.graph.delete_vertices(name)
        self.save()

    def save(self) -> None:
        draft = self.path.with_suffix(".draft")
        with draft.open("wb") as file:
            self.graph.write_pickle(file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.path)


def life(bench: Bench) -> None:
    all_documents = documents(bench, 200 if bench.quick else 10_000)
    tenth = len(all_documents) // 10

    def live(graph: Stored | InMemory) -> list[float]:
        def step(number: int) -> None:
            name, entities = all_documents[number]
            graph.add(name, entities)
            graph.ask(name)
            if number % 10 == 9:
                graph.delete(all_documents[number - 5][0])

        times = milliseconds(step, range(len(all_documents)))
        return [sum(times) / 1e3, *spread(times), mean(times[:tenth]), mean(times[-tenth:])]

    bench.text(
        f"{len(all_documents):,} random heads of WordNet's rows are documents that mention their "
        "tails. Each is added to a graph that starts empty and is then asked about by `ppr`, and "
        "every tenth step deletes one. Every change is synced to the disk: igraph's by a pickle "
        "that is renamed into place."
    )
    bench.table(
        ["Graph", "All, s", "A step: median, ms", *TIMES[1:], "First tenth, mean", "Last tenth"],
        [
            ["rwdisk", *live(Stored(bench.work / "life.rwd"))],
            ["igraph", *live(InMemory(bench.work / "life.pickle"))],
        ],
    )


def tenants(bench: Bench) -> None:
    import rwdisk

    count = 20 if bench.quick else 1000
    nodes = 500
    edges = 2500

    def edges_of(tenant: int) -> list[tuple[str, str]]:
        pairs = rwdisk.generate("communities", nodes, edges, seed=tenant)
        return [(f"t{tenant}/{source}", f"t{tenant}/{target}") for source, target in pairs]

    everything = (edge for tenant in range(count) for edge in edges_of(tenant))
    store = rwdisk.build(everything, bench.work / "tenants.rwd")
    order = random.Random(1).sample(range(count), count)
    seeds = {tenant: edges_of(tenant)[7][0] for tenant in order}
    own = {it: rwdisk.build(edges_of(it), bench.work / f"t{it}.rwd") for it in islice(order, 100)}

    def within(tenant: int) -> Any:
        return store.query(seeds[tenant], measure="ppr", within_prefix=f"t{tenant}/")

    def alone(tenant: int) -> Any:
        return own[tenant].query(seeds[tenant], measure="ppr")

    rows = [
        ["`within_prefix`, first round", *spread(milliseconds(within, order))],
        ["`within_prefix`, second round", *spread(milliseconds(within, order))],
        ["Its own store, first query", *spread(milliseconds(alone, own))],
        ["Its own store, warm", *spread(milliseconds(alone, own))],
    ]
    bench.text(
        f"One store has {count:,} generated tenants of {nodes} nodes and {edges:,} edges. Each "
        f"`ppr` query is for another tenant. {len(own)} of them also have a store of their own."
    )
    bench.table(["Query", *TIMES], rows)


def explanations(bench: Bench) -> None:
    import rwdisk

    def compare(graph: str, measure: str) -> list[object]:
        store = rwdisk.build(bench.data(graph), bench.work / "explained.rwd", force=True, **options)
        seeds = random.Random(1).sample(sorted(store.nodes()), 20 if bench.quick else 300)

        def times(explain: bool) -> list[float]:
            asking: dict[str, Any] = {"measure": measure, "explain": explain}
            return milliseconds(lambda seed: store.query(seed, **asking), seeds)

        times(True)
        return [graph, f"`{measure}`", *spread(times(False)), *spread(times(True))]

    options: dict[str, Any] = {"directed": False, "columns": {"source": 1, "target": 2}}
    cases = [("WordNet", "ppr"), ("Gowalla", "ppr"), ("com-DBLP", "ei")]
    bench.text("A warm top 10 from random nodes, without `explain` and with it.")
    bench.table(
        ["Graph", "Measure", *TIMES, "Explained: median", *TIMES[1:]],
        [compare(*case) for case in cases[: 1 if bench.quick else None]],
    )


def run(bench: Bench) -> None:
    package.install(bench)
    life(bench)
    tenants(bench)
    explanations(bench)
