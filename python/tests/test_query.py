"""Queries, their answers and their errors."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any, get_args

import networkx
import numpy
import pandas
import pytest
from support import assert_true_of, pagerank

import rwdisk
from rwdisk.options import Measure, Method


@pytest.mark.parametrize("method", sorted({*get_args(Method)} - {"walks"}))
def test_effective_importance_is_pagerank_over_degree(
    graph: Any, store: rwdisk.Store, method: Method
) -> None:
    scores = {node: p / graph.degree(node) for node, p in pagerank(graph, {7: 1}, 0.3).items()}
    answer = store.query(7, alpha=0.3, k=25, method=method, cold=True)
    assert_true_of(answer, scores, k=25)
    audit = answer.audit
    assert audit.bytes_read == 256 * (audit.page_faults + audit.index_faults) > 0


def test_seeds_take_every_usual_form(graph: Any, store: rwdisk.Store) -> None:
    forms: list[Any] = [[1, 30], ("1", 30), numpy.array([1, 30]), {1: 2, 30: 2}, iter([1, 30])]
    for seeds in forms:
        assert_true_of(store.query(seeds, measure="ppr"), pagerank(graph, {1: 1, 30: 1}))
    number: Any = numpy.int64(1)
    assert store.query(number).seeds == [1]


def test_a_series_of_seeds_is_refused_as_ambiguous(store: rwdisk.Store) -> None:
    with pytest.raises(TypeError, match="to_dict"):
        store.query(pandas.Series([10, 20]))


def test_the_typed_measures_are_the_librarys(store: rwdisk.Store) -> None:
    unknown: Any = "nearness"
    with pytest.raises(rwdisk.OptionError) as caught:
        store.query(0, measure=unknown)
    assert str(caught.value).endswith(", ".join(get_args(Measure)))


def test_absorption_takes_lambda(tmp_path: Path) -> None:
    store = rwdisk.build(networkx.path_graph("abc"), tmp_path / "g.rwd")
    assert_true_of(store.query("a", measure="absorption", lambda_=1), {"b": 1 / 4, "c": 1 / 8})


def test_filters_are_nodes_or_node_sets(graph: Any, store: rwdisk.Store) -> None:
    scores, even = pagerank(graph, {0: 1}), range(0, 400, 2)
    for only in (even, store.node_set(even)):
        answer = store.query(0, measure="ppr", only=only, exclude=2)
        assert_true_of(answer, {node: scores[node] for node in even if node != 2})
    with pytest.warns(RuntimeWarning, match="not in the store"):
        store.query(0, exclude=["nobody"])


def test_a_batch_keeps_its_order(graph: Any, store: rwdisk.Store) -> None:
    nodes = [(37 * index) % 400 for index in range(600)]
    answers = store.query_many(iter(nodes), k=3, measure="ppr")
    assert [answer.seeds for answer in answers] == [[node] for node in nodes]
    for answer in answers[::100]:
        assert_true_of(answer, pagerank(graph, {answer.seeds[0]: 1}), k=3)
    frame = answers.to_pandas()
    assert list(frame) == ["seed", "rank", "node", "score", "lower", "upper", "certified", "query"]
    assert (len(frame), frame["node"].dtype) == (1800, numpy.int64)
    assert frame["node"][3:6].tolist() == answers[1].nodes


def test_a_batch_raises_at_an_unknown_node_or_lists_it(store: rwdisk.Store) -> None:
    with pytest.raises(rwdisk.UnknownNodeError):
        store.query_many([1, 400, 2])
    answers = store.query_many([1, 400, 2], skip_unknown=True)
    assert ([answer.seeds for answer in answers], answers.unknown) == ([[1], [2]], [400])
    with pytest.raises(TypeError, match="put it in a list"):
        store.query_many("12")


def test_the_store_knows_its_nodes(store: rwdisk.Store) -> None:
    assert sorted(store.nodes()) == list(range(400))
    assert [node in store for node in (399, "399", 400, None)] == [True, True, False, False]
    pages: list[Any] = store.pages(store.nodes())
    assert pages == sorted(pages)
    assert len(set(pages)) == store.info().pages


def test_an_unknown_node_is_a_key_error_that_pickles(tmp_path: Path) -> None:
    store = rwdisk.build([("France", "Spain")], tmp_path / "g.rwd")
    with pytest.raises(KeyError) as caught:
        store.query("france")
    error = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(error, rwdisk.UnknownNodeError)
    assert (error.name, error.suggestions) == ("france", ["France"])
    assert str(error).startswith("no node is named")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"alpha": 2}, rwdisk.OptionError, "alpha"),
        ({"k": -1}, rwdisk.OptionError, "k is out of range"),
        ({"k": "ten"}, TypeError, "k: "),
        ({"top": 3}, TypeError, "unexpected keyword argument 'top'"),
        ({"top": None}, TypeError, "unexpected keyword argument 'top'"),
        ({"layers": ["x"]}, TypeError, "mapping"),
    ],
)
def test_wrong_options_are_named(
    store: rwdisk.Store, options: Any, error: type[Exception], message: str
) -> None:
    with pytest.raises(error, match=message):
        store.query(0, **options)
    with pytest.raises(error, match=message):
        store.query_many([0], **options)


def test_names_stay_text_in_tables(tmp_path: Path) -> None:
    name = "<script>\x1b[31m"
    store = rwdisk.build([(name, "a")], tmp_path / "g.rwd")
    for table in (store.query("a"), store.query(name), store.query_many(["a"]), store.cluster("a")):
        page = table._repr_html_()
        assert page.startswith("<table")
        assert "<script>" not in page
        assert "\x1b" not in page + repr(table)
    assert "&lt;script&gt;\\x1b[31m" in store.query("a")._repr_html_()


def test_the_package_runs_the_command(store: rwdisk.Store) -> None:
    def run(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
        environment = os.environ | {"PYTHONPATH": str(Path(rwdisk.__file__).parents[1])}
        command = [sys.executable, "-m", "rwdisk", *arguments]
        return subprocess.run(command, capture_output=True, text=True, env=environment, check=False)

    assert run("--version").stdout.split() == ["rwdisk", rwdisk.__version__]
    assert '"certified":true' in run("query", store.path, "0", "--format", "json").stdout
    assert [run("query", store.path, *rest).returncode for rest in (["nobody"], [])] == [1, 2]


def test_hub_tables_come_and_go(tmp_path: Path) -> None:
    graph = networkx.barabasi_albert_graph(300, 2, seed=1)
    store = rwdisk.build(graph, tmp_path / "g.rwd", page_size=256, index=True)
    assert store.summary
    assert store.summary.index.hub_tables == store.info().hub_tables != []
    summary = store.index(alpha=[0.5, 0.3], solves=4)
    assert [table.alpha for table in summary.hub_tables] == [0.3, 0.5]
    assert store.info().hub_tables == summary.hub_tables
    assert_true_of(store.query(200, measure="ppr", alpha=0.3), pagerank(graph, {200: 1}, 0.3))
    assert store.index(drop=True).hub_tables == store.info().hub_tables == []
    assert len(store.index(alpha=0.5).gains) == 1
    assert not store.update(add=[(0, 300)]).hub_table_dropped
    graph.add_edge(0, 300)
    assert store.info().hub_tables[0].worn > 0
    assert_true_of(store.query(200, measure="ppr", alpha=0.5), pagerank(graph, {200: 1}, 0.5))
