"""The networkx backend, against networkx itself."""

from __future__ import annotations

import copy
import gc
import os
import pickle
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import networkx
import pytest

import rwdisk

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")


def assert_agrees(found: dict[Any, float], graph: Any, **options: Any) -> None:
    truth = networkx.pagerank(graph, max_iter=1000, tol=1e-14, backend="networkx", **options)
    assert found == pytest.approx(truth, abs=1e-6)
    assert {type(score) for score in found.values()} == {float}


def test_pagerank_runs_on_an_open_store(graph: Any, store: rwdisk.Store) -> None:
    assert_agrees(networkx.pagerank(store), graph)
    options: Any = {"alpha": 0.5, "personalization": {3: 1, 30: 2, 31: 0, "nobody": 5, (1, 2): 1}}
    assert_agrees(networkx.pagerank(store, weight=None, **options), graph, **options)
    with pytest.raises(ZeroDivisionError):
        networkx.pagerank(store, personalization={3: 0})


def test_a_hub_is_ranked_at_the_least_tolerance() -> None:
    star = networkx.star_graph(5000)
    assert_agrees(networkx.pagerank(star, tol=1e-12, backend="rwdisk"), star)


@pytest.mark.parametrize("kind", ["Graph", "DiGraph", "MultiGraph", "MultiDiGraph"])
def test_any_graph_converts_with_any_weights(kind: str) -> None:
    graph = getattr(networkx, kind)()
    graph.add_node("lone")
    graph.add_edges_from([(1, "1"), (1, "1"), ("1", 1), (1, 1), ((0, 0), 1), (1, "dead end")])
    graph.add_edge("1", (0, 0), weight=2.5, cost=0)
    graph.add_edge(1, 2.5, weight=0, cost=4)
    for weight in ("weight", None, "cost"):
        for seeds in (None, {(0, 0): 2, "lone": 1}):
            options: Any = {"weight": weight, "personalization": seeds}
            found = networkx.pagerank(graph, backend="rwdisk", **options)
            assert list(found) == list(graph)
            assert_agrees(found, graph, **options)
    for other in (pickle.loads(pickle.dumps(graph)), copy.deepcopy(graph)):
        other.add_edge("lone", 1)
        assert_agrees(networkx.pagerank(other, backend="rwdisk"), other)


def test_a_graph_without_edges_gives_the_personalization() -> None:
    graph = networkx.empty_graph(3)
    for seeds in (None, {0: 1, 2: 3}):
        found = networkx.pagerank(graph, personalization=seeds, backend="rwdisk")
        assert_agrees(found, graph, personalization=seeds)


def test_a_temporary_store_goes_with_its_graph(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    graph = networkx.path_graph(4)
    networkx.pagerank(graph, backend="rwdisk")
    assert list(tmp_path.iterdir())
    del graph
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_what_a_store_cannot_do_is_declined_or_falls_back(tmp_path: Path) -> None:
    graph = networkx.DiGraph([(0, 1, {"weight": 3}), (0, 2), (1, 0)])
    store = rwdisk.build(graph, tmp_path / "g.rwd")
    declined: list[Any] = [
        {"alpha": 0},
        {"dangling": {1: 1}},
        {"personalization": {0: 2, 1: -1}},
        {"weight": None},
        {"weight": "cost"},
    ]
    for options in declined:
        with pytest.raises(NotImplementedError):
            networkx.pagerank(store, **options)
    with networkx.config(fallback_to_nx=True):
        found = networkx.pagerank(store, dangling={1: 1}, tol=1e-10, max_iter=1000)
    assert_agrees(found, graph, dangling={1: 1})
    with pytest.raises(NotImplementedError):
        networkx.pagerank(networkx.Graph([(0, 1, {"weight": -1})]), backend="rwdisk")


def test_networkxs_own_tests_pass(tmp_path: Path) -> None:
    package = Path(networkx.__file__).parent
    (tmp_path / "pytest.ini").touch()
    done = subprocess.run(
        [
            *(sys.executable, "-m", "pytest", "-rpx", "-p", "no:cacheprovider"),
            *("-c", tmp_path / "pytest.ini", "--rootdir", package, "--confcutdir", package),
            package / "algorithms/link_analysis/tests/test_pagerank.py",
        ],
        env=os.environ | {"NETWORKX_TEST_BACKEND": "rwdisk", "PYTHONPATH": ":".join(sys.path)},
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    outcomes = re.findall(r"(?m)^(PASSED|XFAIL) \S+::(\w+)\[pagerank\]", done.stdout)
    # A declined call is an expected failure, which also shows that the backend was asked.
    assert {name for outcome, name in outcomes if outcome == "XFAIL"} == {"test_dangling_pagerank"}
    assert {("PASSED", "test_pagerank"), ("PASSED", "test_multigraph")} <= set(outcomes)
