"""Each of the command line's jobs, against networkx or a definition."""

from __future__ import annotations

import pickle
from pathlib import Path
from typing import Any, get_type_hints
from xml.etree import ElementTree

import networkx
import pytest
from support import assert_true_of, pagerank

import rwdisk


def edge_set(edges: Any) -> set[frozenset[Any]]:
    return set(map(frozenset, edges))


@pytest.fixture
def chain(tmp_path: Path) -> rwdisk.Store:
    return rwdisk.build([(1, 2), (2, 3)], tmp_path / "chain.rwd", directed=True)


def test_info_is_a_record(graph: Any, store: rwdisk.Store) -> None:
    info = pickle.loads(pickle.dumps(store.info()))
    assert (info.nodes, info["edges"], info.layers) == (400, graph.number_of_edges(), [])
    with pytest.raises(AttributeError, match="there are nodes, edges"):
        _ = info.vertices


def test_verify_finds_a_flipped_bit(store: rwdisk.Store, tmp_path: Path) -> None:
    store.verify()
    data = bytearray(store.path.read_bytes())
    data[300] ^= 1
    (tmp_path / "bad.rwd").write_bytes(data)
    with pytest.raises(rwdisk.DamagedStoreError):
        rwdisk.open(tmp_path / "bad.rwd").verify()


def test_exported_edges_are_the_graphs(graph: Any, store: rwdisk.Store, tmp_path: Path) -> None:
    store.export(tmp_path / "edges.tsv")
    lines = (tmp_path / "edges.tsv").read_text().splitlines()
    rows = [map(int, line.split()) for line in lines if line[0].isdigit()]
    assert edge_set(rows) == edge_set(graph.edges)
    with pytest.raises(rwdisk.OutputExistsError):
        store.export(tmp_path / "edges.tsv", "pages")


def test_an_update_changes_this_store_and_no_other(graph: Any, tmp_path: Path) -> None:
    store = rwdisk.build(graph, tmp_path / "g.rwd")
    earlier, changed = rwdisk.open(store.path), graph.copy()
    added, removed = [(0, 400), (400, 399)], list(graph.edges(0))[:3]
    changed.add_edges_from(added)
    changed.remove_edges_from(removed)
    summary = store.update(add=iter(added), remove=networkx.Graph(removed))
    assert (summary.added, summary.removed, summary.new_nodes) == (2, 3, 1)
    assert_true_of(store.query(0, measure="ppr"), pagerank(changed, {0: 1}))
    assert_true_of(earlier.query(0, measure="ppr"), pagerank(graph, {0: 1}))


def test_escape_is_the_chance_of_surviving_two_steps(chain: rwdisk.Store) -> None:
    walk: Any = {"survival": 0.9, "symmetrize": 0}
    found = chain.escape(1, 3, both=True, **walk)
    assert (found.from_, found.to, found.direction) == ([1], [3], "forward")
    assert found.lower <= 0.81 <= found.upper
    both_ways = chain.escape_many([(1, 3), ([3], [1])], **walk).to_pandas()
    assert both_ways["proximity"].tolist() == pytest.approx([0.81, 0], rel=0.01)
    nodes, matrix = chain.escape_all(**walk)
    assert matrix[nodes.index(1), nodes.index(3)] == pytest.approx(0.81)
    groups = {
        (row.from_, row.to): row.proximity for row in chain.escape_groups({1: 7, 3: "8"}, **walk)
    }
    assert groups[7, "8"] == pytest.approx(0.81, rel=0.01)


def test_a_centerpiece_joins_its_ends(chain: rwdisk.Store, tmp_path: Path) -> None:
    piece = chain.centerpiece(1, 3, budget=3, output=tmp_path / "piece.svg")
    assert [row.node for row in piece.nodes] == [1, 3, 2]
    assert {(edge.source, edge.target) for edge in piece.edges} == {(1, 2), (2, 3)}
    assert (tmp_path / "piece.svg").read_text() == piece.drawing.svg()


def test_a_drawing_shows_the_answer(store: rwdisk.Store) -> None:
    drawing = store.draw(0, k=3, only=[5, 6, 7])
    assert {"0", "5", "6", "7"} <= {*ElementTree.fromstring(drawing._repr_svg_()).itertext()}


def test_clusters_are_the_planted_groups(graph: Any, store: rwdisk.Store) -> None:
    found = store.cluster(25, rise=2, tolerance=0.01)
    assert len({*found.nodes} ^ {*range(20, 40)}) <= 4
    assert found.conductance == pytest.approx(networkx.conductance(graph, found.nodes))
    assert [min(row.nodes) for row in store.cluster_many([25, 5], max_size=20)] == [20, 0]


def test_labels_spread_through_groups_and_keep_their_type(store: rwdisk.Store) -> None:
    known = {node: node // 20 if node % 2 else None for node in range(400)}
    rows = store.classify(known)
    assert {row.node: row.label for row in rows} == {node: node // 20 for node in range(0, 400, 2)}


def test_sparsifying_keeps_edges_within_groups(
    graph: Any, store: rwdisk.Store, tmp_path: Path
) -> None:
    kept: Any = [(edge.source, edge.target) for edge in store.sparsify(keep=0.5)]
    assert len(kept) == pytest.approx(graph.number_of_edges() / 2, abs=1)
    assert edge_set(kept) <= edge_set(graph.edges)
    crossing = [sum(u // 20 != v // 20 for u, v in edges) for edges in (kept, graph.edges)]
    assert crossing[0] < crossing[1] / 5
    assert store.sparsify_to(tmp_path / "half.tsv", keep=0.5).kept == len(kept)


def test_held_out_links_are_predicted_far_above_chance(store: rwdisk.Store) -> None:
    rows = store.evaluate(measures=["ppr"], sample=40, min_degree=5)
    assert {row.measure for row in rows} == {"ppr", "common-neighbors", "adamic-adar"}
    assert rows[0].accuracy > 0.3


def test_comparing_layouts_gives_figures_and_a_report(store: rwdisk.Store) -> None:
    comparison = store.compare(layouts=["refined", "random"], queries=10)
    refined, shuffled = comparison
    assert refined.escape < shuffled.escape / 2
    assert "<svg" in comparison.html
    assert "<svg" in comparison.charts["conductance"]


def test_nothing_is_written_over_a_store(chain: rwdisk.Store) -> None:
    before = chain.path.read_bytes()
    with pytest.raises(rwdisk.OptionError, match="is a store"):
        chain.centerpiece(1, 3, output=chain.path, force=True)
    assert chain.path.read_bytes() == before


def test_results_have_the_fields_that_their_types_declare(tmp_path: Path) -> None:
    store = rwdisk.build(networkx.karate_club_graph(), tmp_path / "karate.rwd", index=True)
    piece, kinds = store.centerpiece(0, 33), rwdisk.results
    for result, kind in [
        (store.summary, kinds.BuildSummary),
        (store.info(), kinds.Info),
        (store.escape(0, 33, both=True), kinds.Proximity),
        (store.escape_groups({0: "a", 1: "b"})[0], kinds.GroupProximity),
        (piece, kinds.Piece),
        (piece.nodes[0], kinds.PieceNode),
        (piece.edges[0], kinds.PieceEdge),
        (piece.audit, kinds.Costs),
        (store.cluster_many([0])[0], kinds.Cluster),
        (store.classify({0: "a"})[0], kinds.Labelled),
        (store.sparsify()[0], kinds.KeptEdge),
        (store.sparsify_to(tmp_path / "thin.tsv"), kinds.SparsifySummary),
        (store.evaluate(sample=2)[0], kinds.Evaluation),
        (store.compare(stored=True, queries=1)[0], rwdisk.records.Figures),
        (store.reproduce(sample=2, queries=1, sink_degrees=[9])[0], rwdisk.records.Finding),
        (store.update(add=[(0, 9, 1.0)]), kinds.UpdateSummary),
    ]:
        assert type(result) is kind
        assert result == dict(result)
        assert {field.removesuffix("_") for field in get_type_hints(kind)} == set(result), kind


def test_an_error_names_keywords_and_has_fields(chain: rwdisk.Store, large: rwdisk.Store) -> None:
    with pytest.raises(rwdisk.OutputExistsError, match="pass `force=True`") as caught:
        rwdisk.build([(1, 2)], chain.path)
    assert caught.value.path == chain.path
    with pytest.raises(rwdisk.OptionError, match=r"^`lambda_` must"):
        chain.query(1, lambda_=0)
    with pytest.raises(rwdisk.LimitError) as limit:
        large.escape_all()
    copy = pickle.loads(pickle.dumps(limit.value))
    assert copy.options == ["memory"]
    assert copy.needed_memory > 8 * large.info().nodes ** 2


def test_a_store_takes_up_the_small_updates_of_another(tmp_path: Path) -> None:
    writer = rwdisk.build([(n, (n + 1) % 3000) for n in range(3000)], tmp_path / "g.rwd")
    reader = rwdisk.open(writer.path)
    summary = writer.update(add=[(0, 5000)])
    assert not summary.rewritten
    assert summary.pending_bytes == writer.info().pending_bytes > 0
    assert reader.info().nodes == 3000
    assert reader.refresh()
    assert not reader.refresh()
    assert reader.query(5000, k=1).nodes == [0]
    assert writer.update(compact=True).rewritten
    assert reader.refresh()
    assert (reader.info().nodes, reader.info().pending_bytes) == (3001, 0)
    with pytest.raises(rwdisk.OptionError, match="compact=True"):
        writer.update()
