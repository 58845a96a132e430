"""Every kind of input gives the graph that its own library sees."""

from __future__ import annotations

import gzip
import sqlite3
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import igraph
import networkx
import numpy
import pandas
import pyarrow
import pytest
import scipy.sparse
from support import assert_true_of, pagerank

import rwdisk


def weighted(directed: bool) -> Any:
    graph = networkx.gnm_random_graph(60, 150, seed=2, directed=directed)
    graph.add_edge(0, 0)
    for u, v, data in graph.edges(data=True):
        data["weight"] = 0.5 + (7 * u + v) % 5
    return graph


KINDS: dict[str, Callable[[Any], object]] = {
    "networkx": lambda graph: graph,
    "igraph": igraph.Graph.from_networkx,
    "sparse array": networkx.to_scipy_sparse_array,
    "coo matrix": lambda graph: scipy.sparse.coo_matrix(networkx.to_scipy_sparse_array(graph)),
    "pandas": networkx.to_pandas_edgelist,
    "reordered pandas": lambda graph: networkx.to_pandas_edgelist(graph).iloc[:, ::-1],
    "unnamed pandas": lambda graph: pandas.DataFrame(list(graph.edges(data="weight"))),
    "arrow": lambda graph: pyarrow.Table.from_pandas(networkx.to_pandas_edgelist(graph)),
    "generator": lambda graph: (edge for edge in graph.edges(data="weight")),
    "numpy scalars": lambda graph: [
        [numpy.int32(u), numpy.uint64(v), numpy.float32(w)]
        for u, v, w in graph.edges(data="weight")
    ],
}


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_input_agrees_with_networkx(kind: str, directed: bool, tmp_path: Path) -> None:
    graph = weighted(directed)
    knows_direction = kind in ("networkx", "igraph", "sparse array", "coo matrix")
    given = None if knows_direction else directed
    store = rwdisk.build(KINDS[kind](graph), tmp_path / "g.rwd", directed=given)
    assert (store.info().directed, store.info().edges) == (directed, graph.number_of_edges())
    assert_true_of(store.query({0: 3, 9: 1}, measure="ppr"), pagerank(graph, {0: 3, 9: 1}))


@pytest.mark.parametrize("directed", [False, True])
def test_named_vertices_and_parallel_edges_agree_with_igraph(
    directed: bool, tmp_path: Path
) -> None:
    edges = list(networkx.gnm_random_graph(50, 160, seed=3, directed=directed).edges)
    graph = igraph.Graph(51, edges + edges[:40], directed=directed)
    graph.vs["name"] = names = [f"v {index}" for index in range(51)]
    store = rwdisk.build(graph, tmp_path / "g.rwd")
    scores = graph.personalized_pagerank(damping=0.85, reset_vertices=[4])
    assert_true_of(store.query("v 4", measure="ppr"), dict(zip(names, scores, strict=True)))
    assert store.query("v 50").nodes == []


def test_parallel_edges_and_missing_weights_count_as_in_networkx(tmp_path: Path) -> None:
    multigraph = networkx.MultiGraph([("a", "b"), ("a", "b"), ("a", "c"), ("c", "d")])
    partly = networkx.Graph([("a", "b", {"weight": 4}), ("a", "c"), ("c", "d")])
    for graph in (multigraph, partly):
        store = rwdisk.build(graph, tmp_path / "g.rwd", force=True)
        assert_true_of(store.query("a", measure="ppr"), pagerank(graph, {"a": 1}))


def test_files_take_the_command_lines_options(tmp_path: Path) -> None:
    with gzip.open(tmp_path / "1.csv.gz", "wt") as file:
        file.write("when;a, b;who;whom\n0;3;a;b\n0;oops;x;y\n")
    (tmp_path / "2.csv").write_text("when;a, b;who;whom\n0;1;a;c\n")
    store = rwdisk.build(
        [tmp_path / "1.csv.gz", str(tmp_path / "2.csv")],
        tmp_path / "g.rwd",
        columns={"source": "who", "target": 4, "weight": "a, b"},
        delimiter=";",
        skip_bad_lines=True,
        memory="32M",
        page_size="1K",
        layout="rwdisk",
        anchors=1,
    )
    answer = store.query("a", measure="ppr", alpha=0.5)
    assert_true_of(answer, {"b": 1 / 4, "c": 1 / 12})
    assert store.summary is not None
    assert (store.summary.nodes, store.summary.layout, store.info().page_size) == (
        3,
        "rwdisk",
        1024,
    )


def test_probabilities_and_layers_come_from_chosen_columns(tmp_path: Path) -> None:
    rows = [("x", "a", "b", 0.5), ("y", "a", "c", 0.25), ("y", "b", "c", 0.25)]
    uncertain = rwdisk.build(
        rows, tmp_path / "u.rwd", columns={"source": 2, "target": 3, "probability": 4}
    )
    assert dict(uncertain.query("a", measure="most-probable-path")) == pytest.approx(
        {"b": 0.5, "c": 0.25}
    )
    chances = uncertain.query("a", measure="median", to="c").distribution
    assert [chance["distance"] for chance in chances] == [1, 2, float("inf")]

    frame = pandas.DataFrame(rows, columns=["kind", "src", "dst", "p"])
    layered = rwdisk.build(frame, tmp_path / "l.rwd", columns={"layer": "kind"})
    assert layered.query("a", layers={"x": 1}).nodes == ["b"]


@pytest.mark.parametrize(
    ("nodes", "reopened"),
    [
        ([0, -5, 2**63], [0, -5, 2**63]),
        (["1", "2", "3"], [1, 2, 3]),
        (["007", "7", "-0"], ["007", "7", "-0"]),
        (["a", 2**70, 3], ["a", str(2**70), "3"]),
    ],
)
def test_nodes_come_back_as_they_went_in(
    nodes: list[Any], reopened: list[Any], tmp_path: Path
) -> None:
    path = tmp_path / "g.rwd"
    answer = rwdisk.build([nodes[:2], nodes[1:]], path).query(nodes[0])
    assert answer.seeds + answer.nodes == nodes
    assert rwdisk.open(path).query(nodes[0]).nodes == reopened[1:]
    assert rwdisk.open(path, node_type=str).query(nodes[0]).nodes == list(map(str, nodes[1:]))


def test_an_iterator_is_streamed(tmp_path: Path) -> None:
    tracemalloc.start()
    try:
        edges = ((index, index + 1) for index in range(100_000))
        store = rwdisk.build(edges, tmp_path / "g.rwd", layout="input")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert store.info().edges == 100_000
    assert peak < 1 << 20


def test_an_iterator_is_read_on_the_thread_that_made_it(tmp_path: Path) -> None:
    cursor = sqlite3.connect(":memory:").execute("VALUES (1, 2), (2, 3)")
    assert rwdisk.build(cursor, tmp_path / "g.rwd").query(1).nodes == [2, 3]


def test_an_iterators_own_exception_passes_through_and_leaves_nothing(tmp_path: Path) -> None:
    def edges() -> Iterator[tuple[int, int]]:
        yield from ((index, index + 1) for index in range(10_000))
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        rwdisk.build(edges(), tmp_path / "g.rwd")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ([], "no edge"),
        ([(1,)], r"edge \(1,\)"),
        (iter(["ab"]), "edge 'ab'"),
        ([(1, 2, 3, 4)], "source, target, weight"),
        ([(1.0, 2.0)], "str or an int"),
        ([(True, False)], "str or an int"),
        ([(1, 2, -1)], "negative"),
        ([(1, 2, 1), (2, 3)], "weight"),
        (pandas.DataFrame({"source": ["a", None], "target": ["b", "c"]}), "source is missing"),
        (pandas.DataFrame({"only": [1]}), "no column is left for the target"),
        (networkx.Graph([(1, "1")]), "same name"),
        (networkx.grid_2d_graph(2, 2), "str or an int"),
        (igraph.Graph(2, [(0, 1)], vertex_attrs={"name": ["a", "a"]}), "2 vertices are named"),
        (scipy.sparse.csr_array((2, 3)), "square"),
        (numpy.ones((3, 3), int) - numpy.eye(3, dtype=int), "matrix"),
    ],
)
def test_broken_edges_are_refused_with_the_cause(
    edges: object, message: str, tmp_path: Path
) -> None:
    with pytest.raises(rwdisk.InputError, match=message):
        rwdisk.build(edges, tmp_path / "g.rwd")
    assert list(tmp_path.iterdir()) == []


def test_file_errors_are_typed_and_say_where(tmp_path: Path) -> None:
    edges, path = tmp_path / "edges.txt", tmp_path / "g.rwd"
    with pytest.raises(FileNotFoundError):
        rwdisk.build(edges, path)
    edges.write_text("a b 1\na c -1\n")
    with pytest.raises(rwdisk.InputError) as caught:
        rwdisk.build(edges, path)
    assert (caught.value.file, caught.value.line) == (str(edges), 2)
    rwdisk.build(edges, path, unweighted=True)
    with pytest.raises(FileExistsError):
        rwdisk.build(edges, path, unweighted=True)
    with pytest.raises(rwdisk.NotAStoreError):
        rwdisk.open(edges)
    with pytest.raises(rwdisk.OptionError, match="files only"):
        rwdisk.build([(1, 2)], path, delimiter=",")
