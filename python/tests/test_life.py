"""A store that starts empty and changes, and the questions that a retriever asks of it."""

import pandas
import pytest

import rwdisk
from rwdisk import _native, options


@pytest.fixture
def notes(tmp_path):
    store = rwdisk.create(tmp_path / "notes.rwd", weighted=True)
    store.update(add=[("a:1", "a:x", 1), ("a:2", "a:x", 2), ("a:2", "b:1", 1), ("b:1", "a:3", 1)])
    return store


def test_the_typed_keywords_are_the_librarys_options():
    assert set(options.QueryOptions.__annotations__) == set(_native.keywords(True))
    assert set(options.ScoreOptions.__annotations__) == set(_native.keywords(False))


def test_one_update_does_all_and_can_be_retried(notes):
    change = {"set": [("a:1", "a:x", 5)], "add": [("a:1", "a:2", 1)], "remove_nodes": "b:1"}
    assert [notes.update(**change, id="7").repeated for _ in range(2)] == [False, True]
    assert notes.neighbors("a:1") == {"a:x": 5, "a:2": 1}
    assert "a:3" in notes
    assert "b:1" not in notes
    with pytest.raises(rwdisk.InputError):
        notes.update(add=[("a:1", "a:9", -1)], remove_nodes=["a:2"])
    assert "a:2" in notes


def test_lists_sets_and_the_summary_follow_updates(tmp_path):
    store = rwdisk.build([(1, 2), (2, 3), (3, 4), (4, 1)], tmp_path / "ring.rwd")
    listed, unwanted = store.node_list([4, 2, 1]), store.node_set([2, 3])
    before = store.scores(1, of=listed)
    for change in ({"remove_nodes": [2], "add": [(4, 5), (5, 6)]}, {"compact": True}):
        store.update(**change)
        assert list(listed) == [4, 1]
        assert store.summary.edges == store.info().edges == 4
        assert sorted(store.query(1, exclude=unwanted).nodes) == [4, 5, 6]
        assert list(store.scores(1, of=listed).nodes) == [4, 1]
    assert list(before.nodes) == [4, 2, 1]
    as_made, as_it_is = listed.weighted([1, 9, 3]), listed.weighted([1, 3])
    assert store.query(as_made, cold=True).scores == store.query(as_it_is, cold=True).scores


@pytest.mark.parametrize("edge", [(1, 2), ("1", "2")])
def test_an_empty_store_gives_nodes_back_as_they_came(tmp_path, edge):
    store = rwdisk.create(tmp_path / "empty.rwd")
    assert store.nodes() == []
    assert store.query(1, skip_unknown=True).nodes == []
    store.update(add=[edge])
    assert store.query(1).nodes == [edge[1]]


def test_nothing_outside_a_subgraph_shows(notes):
    assert notes.query("a:1", within_prefix="a:").nodes == ["a:x", "a:2"]
    assert notes.neighbors("a:2", within=["a:2", "a:x"]) == {"a:x": 2}
    assert sorted(notes.scores("a:1", within_prefix="a:").nodes) == ["a:1", "a:2", "a:3", "a:x"]
    assert "b:1" not in notes.draw("a:1", within_prefix="a:").svg()


def test_each_query_of_a_batch_is_its_own_and_goes_to_parquet(notes, tmp_path):
    queries = [
        {"seeds": {"a:1": 3, "a:3": 1}, "exclude": ["a:x"]},
        {"seeds": "nobody"},
        {"seeds": ["a:1", "ghost"], "k": 1, "explain": True},
    ]
    answers = notes.query_many(queries=queries, k=2, skip_unknown=True)
    assert answers[0].nodes == notes.query({"a:1": 3, "a:3": 1}, exclude="a:x", k=2).nodes
    assert answers.unknown == ["nobody", "ghost"]
    assert answers[1].unknown == ["ghost"]
    assert answers[1].paths[0][0]["nodes"] == ["a:1", "a:x"]
    answers.to_pandas().to_parquet(tmp_path / "top.parquet")
    assert list(pandas.read_parquet(tmp_path / "top.parquet")["query"]) == [0, 0, 2]
    pieces = notes.query_batches(queries=queries, size=2, skip_unknown=True)
    assert [piece.numbers for piece in pieces] == [[0], [2]]
