"""Threads, processes and Ctrl-C."""

from __future__ import annotations

import itertools
import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pytest
from support import assert_true_of, pagerank

import rwdisk

ENDLESS: dict[str, Any] = {
    "method": "walks",
    "walks": 4_000_000_000,
    "walk_length": 1000,
    "alpha": 0.001,
}


def test_threads_share_a_store(graph: Any, store: rwdisk.Store) -> None:
    with ThreadPoolExecutor(4) as threads:
        answers = list(threads.map(lambda node: store.query(node, measure="ppr"), range(400)))
    assert [answer.seeds for answer in answers] == [[node] for node in range(400)]
    for node in range(0, 400, 50):
        assert_true_of(answers[node], pagerank(graph, {node: 1}))


def test_a_store_pickles_as_its_path_and_options(
    store: rwdisk.Store, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.chdir(store.path.parent)
    pickled = pickle.dumps(rwdisk.open(store.path.name, node_type=str, buffer_pages=1))
    monkeypatch.chdir("/")
    answer = pickle.loads(pickled).query(0, k=100)
    assert len(pickled) < 500
    assert answer.seeds == ["0"]
    assert answer.audit.page_faults > answer.audit.distinct_pages


@pytest.mark.parametrize("start", ["spawn", "fork"])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_other_processes_take_a_store_and_return_answers(
    graph: Any, store: rwdisk.Store, start: Any
) -> None:
    with multiprocessing.get_context(start).Pool(1) as pool:
        answers = pool.apply_async(store.query_many, ([3, 4],), {"measure": "ppr"}).get(120)
    assert_true_of(answers[1], pagerank(graph, {4: 1}))


def test_a_closed_store_says_so(store: rwdisk.Store) -> None:
    with rwdisk.open(store.path) as other:
        assert 0 in other
    with pytest.raises(ValueError, match="closed"):
        other.query(0)


CALLS: dict[str, Callable[[rwdisk.Store, Path], object]] = {
    "query": lambda store, _: store.query(0, **ENDLESS),
    "batch of long queries": lambda store, _: store.query_many(range(8), **ENDLESS),
    "endless batch": lambda store, _: store.query_many(itertools.repeat(0), max_faults=1),
    "endless build": lambda _, folder: rwdisk.build(itertools.repeat((1, 2)), folder / "g.rwd"),
    "job": lambda store, folder: store.sparsify_to(folder / "e.tsv", alpha=1e-4, tolerance=0),
}


@pytest.mark.parametrize("call", CALLS)
def test_ctrl_c_stops_a_call(large: rwdisk.Store, call: str, tmp_path: Path) -> None:
    """No call here ends by itself, and the timer's thread runs only if the GIL is free."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            CALLS[call](large, tmp_path)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)
    assert list(tmp_path.iterdir()) == []
    assert large.query(0, alpha=0.9).certified


def every_call(store: rwdisk.Store, folder: Path) -> set[str]:
    """Calls each method of a store, and returns their names."""
    calls: dict[str, list[Any]] = {
        "query": [0], "query_many": [[0, 1, 2]], "node_set": [[0]], "pages": [[0]], "nodes": [],
        "draw": [0], "escape": [0, 399], "escape_many": [[(0, 1), (1, 2)]],
        "escape_groups": [{0: "a", 1: "b"}], "escape_all": [], "centerpiece": [0, 399],
        "cluster": [0], "cluster_many": [[0, 1]], "classify": [{n: n for n in range(2, 400)}],
        "sparsify": [], "sparsify_to": [folder / "thin.tsv"], "info": [], "verify": [],
        "export": [folder / "graph.metis", "metis"], "update": [[(0, 399)]], "evaluate": [],
        "compare": [], "refresh": [], "close": [], "query_batches": [[0]], "scores": [0],
        "neighbors": [0], "degree": [0], "node_list": [[0]], "index": [], "reproduce": [],
    }  # fmt: skip
    options: dict[str, Any] = {
        "evaluate": {"sample": 3},
        "reproduce": {"sample": 3, "queries": 2, "sink_degrees": [9]},
        "index": {"solves": 2},
        "compare": {"queries": 2, "layouts": ["refined"]},
    }
    for name, arguments in calls.items():
        if name != "close":
            getattr(store, name)(*arguments, **options.get(name, {}))
    return set(calls)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_every_call_works_in_a_forked_child(graph: Any, tmp_path: Path) -> None:
    store = rwdisk.build(graph, tmp_path / "g.rwd", threads=2)
    called = every_call(store, tmp_path)
    methods = {name for name, it in vars(rwdisk.Store).items() if callable(it) and name[0] != "_"}
    assert methods == called, "give every_call the new method"

    def child() -> None:
        (tmp_path / "child").mkdir()
        every_call(store, tmp_path / "child")
        rwdisk.build(rwdisk.generate("random", 100, 300), tmp_path / "child.rwd")

    def fork_meanwhile() -> Iterator[int]:
        """The parent's batch holds the whole budget at the moment of the fork."""
        process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
        # Another thread forks, so that the child's calls are not taken for nested ones.
        forker = threading.Thread(target=process.start)
        forker.start()
        forker.join()
        process.join(120)
        process.kill()
        assert process.exitcode == 0
        yield 0

    store.query_many(fork_meanwhile())


def test_the_seeds_of_a_batch_may_ask_the_same_store(store: rwdisk.Store) -> None:
    seeds = (store.query_many([node])[0].seeds[0] for node in range(398, 402) if node in store)
    assert [answer.seeds for answer in store.query_many(seeds)] == [[398], [399]]
