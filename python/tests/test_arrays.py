"""Node lists, whole vectors, batches as matrices, and the other questions of PageRank's callers."""

from __future__ import annotations

import itertools
import pickle
import tracemalloc
from pathlib import Path
from typing import Any

import networkx
import numpy
import pytest
import scipy.sparse
from support import ROUNDING, assert_true_of, pagerank

import rwdisk


def assert_holds(found: rwdisk.Scores, scores: dict[Any, float], error: float) -> None:
    truth = numpy.array([scores[node] for node in found.nodes])
    assert (found.lower - 1e-12 <= truth).all()
    assert (truth <= found.upper + 1e-12).all()
    assert ((found.lower <= found.values) & (found.values <= found.upper)).all()
    assert (found.upper - found.lower <= error).all()


def test_a_node_list_keeps_its_order(store: rwdisk.Store) -> None:
    order = [7, 399, 7, 0]
    arrays = [numpy.array(order, kind) for kind in ("int64", ">i8", "int32", "uint16", "U3")]
    forms: list[Any] = [order, iter(order), numpy.repeat(order, 2)[::2], *arrays]
    for form in forms:
        assert list(store.node_list(form)) == order
    nodes = store.node_list(order)
    assert (len(nodes), nodes[1], nodes[-1], nodes[::-2].tolist()) == (4, 399, 0, [0, 399])
    assert nodes.to_numpy().tolist() == pickle.loads(pickle.dumps(nodes)) == order
    assert store.node_list().tolist() == store.nodes()
    assert len(store.node_list([])) == 0
    with pytest.raises(IndexError):
        nodes[4]
    with pytest.raises(rwdisk.UnknownNodeError):
        store.node_list(numpy.array([1, 400]))
    with pytest.raises(TypeError, match="put it in a list"):
        store.node_list("12")


def test_a_node_list_belongs_to_its_store(store: rwdisk.Store) -> None:
    nodes = rwdisk.open(store.path).node_list([1, 2])
    for ask in (
        lambda: store.query(nodes),
        lambda: store.query(0, only=nodes),
        lambda: store.scores(0, of=nodes),
        lambda: store.query_many([0]).to_scipy(nodes),
    ):
        with pytest.raises(rwdisk.OptionError, match="store that made it"):
            ask()


def test_passages_are_seeds_and_results(graph: Any, store: rwdisk.Store) -> None:
    nodes, passages = store.node_list(numpy.arange(400)), store.node_list(range(0, 400, 2))
    weights = numpy.zeros(400, "float32")
    weights[::4], weights[[7, 33]] = numpy.linspace(0, 0.05, 100), 1
    scores = pagerank(graph, dict(enumerate(weights.tolist())), 0.5)
    options: Any = {"measure": "ppr", "alpha": 0.5, "include_seeds": True}
    for given in (weights, weights.tolist()):
        answer = store.query(nodes.weighted(given), k=20, only=passages, **options)
        assert_true_of(answer, {node: scores[node] for node in range(0, 400, 2)}, k=20)
    answer = store.query(passages[:2], exclude=passages, **options)
    scores = pagerank(graph, {0: 1, 2: 1}, 0.5)
    assert_true_of(answer, {node: scores[node] for node in range(1, 400, 2)})


@pytest.mark.parametrize(
    ("weights", "error", "message"),
    [
        ([1], rwdisk.OptionError, "1 weights for 2 nodes"),
        ([0, 0], rwdisk.OptionError, "above 0"),
        (numpy.array([1, numpy.nan]), rwdisk.OptionError, '"6" has NaN'),
        ([1, -1], rwdisk.OptionError, "0 or more"),
        (numpy.ones((1, 2)), TypeError, "shape"),
        ({5: 1, 6: 1}, TypeError, "order"),
    ],
)
def test_wrong_weights_are_refused(
    store: rwdisk.Store, weights: Any, error: type[Exception], message: str
) -> None:
    with pytest.raises(error, match=message):
        store.node_list([5, 6]).weighted(weights)


def test_a_reset_vector_is_not_taken_for_nodes_in_silence(store: rwdisk.Store) -> None:
    reset: Any = numpy.eye(400, dtype=int)[7]
    for seeds in (reset, reset.tolist()):
        with pytest.raises(TypeError, match="reset vector"):
            store.query(seeds)
    for kind in (float, bool):
        with pytest.raises(TypeError, match="weighted"):
            store.scores(reset.astype(kind))
    for seeds in (store.node_list(reset), store.nodes(), reset[:9]):
        assert store.query(seeds, k=1).certified


def test_a_mapping_is_no_filter(store: rwdisk.Store) -> None:
    with pytest.raises(TypeError, match="keys"):
        store.query(1, exclude={1: [2, 3]})


def test_plain_pagerank_thresholds_and_precision(graph: Any, store: rwdisk.Store) -> None:
    assert_true_of(
        store.query(uniform=True, measure="ppr"), pagerank(graph, dict.fromkeys(graph, 1))
    )
    scores = pagerank(graph, {7: 1})
    answer = store.query(7, measure="ppr", threshold=0.002, tolerance=0, precision=1e-4)
    assert {*answer.nodes} == {node for node in graph if scores[node] >= 0.002} - {7}
    assert len(answer) > 10
    assert all(
        lower - ROUNDING <= scores[node] <= upper + ROUNDING and upper <= 1.0001 * lower
        for node, lower, upper in zip(answer.nodes, answer.lower, answer.upper, strict=True)
    )
    with pytest.raises(rwdisk.OptionError, match="needs a seed"):
        store.query()
    with pytest.raises(rwdisk.OptionError, match="uniform"):
        store.query(7, uniform=True)


def test_prefixes_filter_answers_and_scores(graph: Any, store: rwdisk.Store) -> None:
    scores = pagerank(graph, {7: 1})
    for prefix in ("12", ("12", "3")):
        kept = {node: scores[node] for node in graph if str(node).startswith(prefix)}
        assert_true_of(store.query(7, measure="ppr", only_prefix=prefix), kept)
        found = store.scores(7, measure="ppr", only_prefix=prefix)
        assert {*found.nodes} == {*kept}
        assert_holds(found, scores, 1e-6)


def test_an_answer_cut_short_says_what_it_proves(store: rwdisk.Store) -> None:
    late = store.query(7, max_seconds=0, cold=True)
    assert (late.certified, late.tolerance_reached, any(late.proved)) == (False, 1, False)
    whole = store.query(7, max_seconds=1e6)
    assert whole.proved == [True] * 10
    assert whole.tolerance_reached <= 0.01


def test_scores_come_in_the_order_asked_for(tmp_path: Path) -> None:
    graph = networkx.gnp_random_graph(150, 0.02, seed=1, directed=True)
    store, scores = rwdisk.build(graph, tmp_path / "g.rwd"), pagerank(graph, {3: 1, 4: 2})
    forms: list[tuple[Any, list[Any]]] = [
        (None, store.nodes()),
        (numpy.arange(150), list(range(150))),
        (store.node_list([9, 3, 9]), [9, 3, 9]),
        (4, [4]),
        ([], []),
    ]
    for of, nodes in forms:
        found = store.scores({3: 1, 4: 2}, of=of, error=1e-9)
        assert list(found.nodes) == nodes
        assert_holds(found, scores, 1e-9)
    found = pickle.loads(pickle.dumps(store.scores(uniform=True)))
    assert dict(found) == pytest.approx(pagerank(graph, dict.fromkeys(graph, 1)), abs=1e-6)
    assert list(found.to_pandas()) == ["node", "score", "lower", "upper"]
    wrong: Any = {"k": 3}
    with pytest.raises(TypeError, match="'k'"):
        store.scores(3, **wrong)


def test_a_batch_is_a_matrix(graph: Any, store: rwdisk.Store) -> None:
    nodes = store.node_list(numpy.arange(400))
    answers = store.query_many(nodes[::10], k=8, measure="ppr", alpha=0.5)
    matrix = answers.to_scipy(columns=nodes)
    assert (matrix.shape, matrix.nnz, answers.certified) == ((40, 400), 320, True)
    for row in (0, 17, 39):
        assert_true_of(answers[row], pagerank(graph, {10 * row: 1}, 0.5), k=8)
        assert matrix[[row]].toarray()[0, answers[row].nodes].tolist() == answers[row].scores
    copied = pickle.loads(pickle.dumps(answers))
    assert copied == answers
    assert answers[3] is answers[1:][2]
    for rows in (slice(None), slice(5, 9), slice(None, None, -3), slice(50, 60)):
        for held, columns in itertools.product((answers, copied), (nodes, range(400))):
            assert (held[rows].to_scipy(columns) != matrix[rows]).nnz == 0
    with pytest.warns(RuntimeWarning, match="not among the columns"):
        assert (answers.to_scipy(nodes[:30]) != matrix[:, :30]).nnz == 0


def test_a_batch_makes_no_object_a_result(store: rwdisk.Store) -> None:
    tracemalloc.start()
    try:
        answers = store.query_many(numpy.arange(400), k=8, alpha=0.9, tolerance=0.5)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 8 * 8 * len(answers) == 8 * 8 * 400


def test_batches_stream(store: rwdisk.Store) -> None:
    nodes = store.node_list(range(400))
    options: Any = {"k": 3, "alpha": 0.7, "cold": True}
    whole = store.query_many(range(25), only=range(40), **options).to_scipy(nodes)
    forms: list[Any] = [nodes[:25], numpy.arange(25), iter(range(25))]
    for seeds in forms:
        pieces = list(store.query_batches(seeds, size=10, only=iter(range(40)), **options))
        assert [len(piece) for piece in pieces] == [10, 10, 5]
        assert (scipy.sparse.vstack([it.to_scipy(nodes) for it in pieces]) != whole).nnz == 0
    endless = store.query_batches(itertools.count(398), size=3, skip_unknown=True)
    assert [next(endless).unknown for _ in range(2)] == [[400], [401, 402, 403]]


def test_neighbors_and_degrees(tmp_path: Path) -> None:
    edges = [("a", "b", 2.5), ("a", "a", 1), ("c", "a", 4)]
    store = rwdisk.build(edges, tmp_path / "g.rwd", directed=True)
    assert [store.neighbors(node) for node in "ab"] == [{"a": 1, "b": 2.5}, {}]
    assert store.neighbors("a", incoming=True) == {"a": 1, "c": 4}
    assert (store.degree("a"), store.degree("a", incoming=True), store.degree("b")) == (3.5, 5, 0)
    with pytest.raises(rwdisk.UnknownNodeError):
        store.degree("d")
    with pytest.raises(rwdisk.OptionError, match="tolist"):
        store.node_list().to_numpy()
