"""Files from the real writers, and tables in memory, give the graph that was written."""

from __future__ import annotations

import json
import shutil
import sys
import warnings
from pathlib import Path
from typing import Any

import igraph
import networkx as nx
import numpy
import pandas
import polars
import pyarrow
import pyarrow.feather
import pyarrow.parquet
import pytest
import scipy.sparse
import xlwt

import rwdisk


def built(edges: Any, folder: Path, **options: Any) -> Any:
    """The store's arcs with their weights, and its number of nodes."""
    store = rwdisk.build(edges, folder / "g.rwd", force=True, layout="input", threads=1, **options)
    return arcs_of(store, folder), store.info().nodes


def arcs_of(store: Any, folder: Path) -> Any:
    with warnings.catch_warnings(action="ignore"):
        store.export(folder / "out.tsv", force=True)
    lines = (folder / "out.tsv").read_text().splitlines()
    rows = [line.split("\t") for line in lines if not line.startswith("#")]
    arcs = {(u, v): float(rest[0]) if rest else 1.0 for u, v, *rest in rows}
    return arcs if store.info().directed else arcs | {(v, u): w for (u, v), w in arcs.items()}


def expected(graph: Any) -> Any:
    arcs = graph.to_directed().edges(data="weight", default=1)
    return {(str(u), str(v)): w for u, v, w in arcs}, len(graph)


def sample(directed: bool, named: bool = False) -> Any:
    graph = nx.gnm_random_graph(12, 30, seed=1, directed=directed)
    graph.add_edge(3, 3)
    for u, v, data in graph.edges(data=True):
        data["weight"] = 0.5 + (7 * u + v) % 5
    return nx.relabel_nodes(graph, lambda node: f"é <{node}> & a long tail") if named else graph


def from_igraph(method: str) -> Any:
    def write(graph: Any, path: Path) -> None:
        other = igraph.Graph.from_networkx(graph, vertex_attr_hashable="name")
        getattr(other, method)(str(path))

    return write


def as_json(convert: Any) -> Any:
    return lambda graph, path: path.write_text(json.dumps(convert(graph), indent=1))


GRAPH_WRITERS: dict[str, Any] = {
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "node-link": as_json(nx.node_link_data),
    "d3": as_json(lambda graph: nx.node_link_data(graph, edges="links")),
    "cytoscape": as_json(nx.cytoscape_data),
    "igraph-graphml": from_igraph("write_graphml"),
    "igraph-graphmlz": from_igraph("write_graphmlz"),
    "igraph-gml": from_igraph("write_gml"),
    "matrix": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
    "matrix-parquet": lambda graph, path: nx.to_pandas_adjacency(graph).to_parquet(path),
    "matrix-sheet": lambda graph, path: write_sheets(path, a=nx.to_pandas_adjacency(graph)),
}


def write_sheets(path: Path, **sheets: Any) -> None:
    with open(path, "wb") as file, pandas.ExcelWriter(file, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("writer", GRAPH_WRITERS)
def test_a_graph_file_keeps_names_weights_direction_and_lone_nodes(
    writer: str, directed: bool, tmp_path: Path
) -> None:
    graph = sample(directed, named=True)
    graph.add_node("alone")
    GRAPH_WRITERS[writer](graph, tmp_path / "graph")
    assert built(tmp_path / "graph", tmp_path) == expected(graph)


def write_stream(frame: Any, path: Path) -> None:
    table = pyarrow.table(frame.astype({"source": "category"}))
    table = table.add_column(0, "nested", pyarrow.array([[{"a": "b"}]] * len(frame)))
    with pyarrow.ipc.new_stream(str(path), table.schema) as writer:
        writer.write_table(table, max_chunksize=7)


def write_archive(form: str) -> Any:
    def write(frame: Any, path: Path) -> None:
        (path.parent / "d").mkdir()
        frame.to_csv(path.parent / "d/edges.csv")
        (path.parent / "d/nodes.csv").write_text("id,age\n1,2\n")
        Path(shutil.make_archive(str(path), form, path.parent, "d")).rename(path)

    return write


def write_xls(frame: Any, path: Path) -> None:
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1")
    for row, cells in enumerate([list(frame), *frame.astype(object).to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(str(path))


TABLE_WRITERS: dict[str, Any] = {
    "feather": lambda frame, path: frame.to_feather(path),
    "feather-zstd": lambda frame, path: frame.to_feather(path, compression="zstd", chunksize=4),
    "arrow-stream": write_stream,
    "polars": lambda frame, path: polars.from_pandas(frame).write_ipc(path, compression="lz4"),
    "records": lambda frame, path: frame.to_json(path, orient="records"),
    "values": lambda frame, path: frame.to_json(path, orient="values"),
    "lines": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    "workbook": lambda frame, path: write_sheets(path, Nodes=frame[["source"]], Edges=frame),
    "xls": write_xls,
    "indexed": lambda frame, path: frame.set_index(["source", "target"]).to_parquet(path),
    "zip": write_archive("zip"),
    "tar": write_archive("xztar"),
}


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("writer", TABLE_WRITERS)
def test_a_table_file_keeps_its_rows(writer: str, named: bool, tmp_path: Path) -> None:
    graph = sample(True, named)
    TABLE_WRITERS[writer](nx.to_pandas_edgelist(graph), tmp_path / "table")
    assert built(tmp_path / "table", tmp_path, directed=True) == expected(graph)


def test_arrays_and_sparse_matrices(tmp_path: Path) -> None:
    graph, path = sample(True), tmp_path / "a.npz"
    index = numpy.array(graph.edges).T.copy()
    weights = numpy.array([weight for *_, weight in graph.edges(data="weight")], "float32")
    plain, dense = nx.DiGraph(list(graph.edges)), nx.to_numpy_array(graph)
    arrays = [index, index.T, numpy.asfortranarray(index), index.astype(">i2"), index.astype(str)]
    others = [dense, numpy.asfortranarray(dense), numpy.vstack([index, weights]).T]
    for array, truth in [(it, plain) for it in arrays] + [(it, graph) for it in others]:
        numpy.save(tmp_path / "a.npy", array)
        assert built(tmp_path / "a.npy", tmp_path, directed=True) == expected(truth)
        assert built(array, tmp_path, directed=True) == expected(truth)
    for layout in ("csr", "csc", "coo"):
        scipy.sparse.save_npz(path, nx.to_scipy_sparse_array(graph, format=layout))
        assert built(path, tmp_path) == expected(graph)
    numpy.savez_compressed(path, edge_index=index, edge_weight=weights, x=dense)
    assert built(path, tmp_path, directed=True) == expected(graph)
    assert built(path, tmp_path, directed=True, member="edge_index") == expected(plain)
    numpy.savez(path, row=index[0], col=index[1], data=weights)
    assert built(path, tmp_path, directed=True) == expected(graph)
    numpy.savez(path, src=index[0], dst=index[1])
    assert built(path, tmp_path, directed=True) == expected(plain)
    numpy.savetxt(tmp_path / "a.txt", index)
    options: Any = {"directed": True, "input_format": "edge-index"}
    assert built(tmp_path / "a.txt", tmp_path, **options) == expected(plain)
    nx.write_adjlist(graph, tmp_path / "lists")
    assert built(tmp_path / "lists", tmp_path, directed=True) == expected(plain)


def test_what_cannot_be_read_safely_is_refused(tmp_path: Path) -> None:
    numpy.save(tmp_path / "objects.npy", numpy.array([[1, "a"]] * 5, object))
    numpy.save(tmp_path / "small.npy", numpy.array([[0, 1, 2], [1, 2, 3]]))
    frame = pandas.DataFrame({"source": [1111] * 9, "target": range(9)})
    frame.to_pickle(tmp_path / "pickle")
    write_sheets(tmp_path / "sheets", one=frame, two=frame)
    flipped = tmp_path / "flipped"
    frame.to_parquet(flipped, compression=None, write_page_checksum=True)
    flipped.write_bytes(flipped.read_bytes().replace(b"\x57\x04\0\0", b"\x5f\x04\0\0", 1))
    causes = {"objects.npy": "never loaded", "pickle": "never loaded", "flipped": "damaged"}
    for name, cause in (causes | {"small.npy": "several ways", "sheets": "one, two"}).items():
        with pytest.raises(rwdisk.InputError, match=cause):
            built(tmp_path / name, tmp_path)
    assert built(tmp_path / "sheets", tmp_path, member="two")[1] == 10


def test_large_pages_and_batches_are_read_or_name_the_memory_that_they_need(tmp_path: Path) -> None:
    urls = [f"https://example.org/{'path/' * 12}{at % 50}" for at in range(122_880)]
    table = pyarrow.table({"source": urls, "target": urls[::-1]})
    one_page = {"use_dictionary": False, "data_page_size": 1 << 30, "max_rows_per_page": 1 << 20}
    pyarrow.parquet.write_table(table, tmp_path / "pages", **one_page)
    pyarrow.feather.write_feather(table, tmp_path / "batch", chunksize=1 << 20)
    assert built(tmp_path / "pages", tmp_path, memory="128M")[1] == 50
    for path in (tmp_path / "pages", tmp_path / "batch"):
        with pytest.raises(rwdisk.InputError, match="memory") as caught:
            built(path, tmp_path, memory="32M")
        assert built(path, tmp_path, memory=str(caught.value).split()[-1])[1] == 50


def frame_of(header: str, *rows: Any) -> Any:
    return pandas.DataFrame(rows, columns=header.split(","))


PATH = {("1", "2"), ("2", "3")}
FRAMES = [
    (frame_of("user_id,item_id,source", (1, 2, "web"), (2, 3, "app")), None),
    (frame_of("id,source_id,target_id,weights", (7, 1, 2, 0.5), (8, 2, 3, 2)), PATH),
    (frame_of("head,relation,tail", (1, "r", 2), (2, "r", 3)), PATH),
    (frame_of("id,user_id,friend_id", (7, 1, 2), (8, 2, 3)), PATH),
    (frame_of("Unnamed: 0,a,b", (0, 1, 2), (1, 2, 3)), PATH),
    (frame_of("Source,Target,Type", (1, 2, "Directed"), (2, 3, "Directed")), PATH),
    (frame_of("source,target", (1.0, 2.0), (2.0, 3.0)), PATH),
    (frame_of("source,target,n", (1, 2, 1), (2, 3, 1)).groupby(["source", "target"]).sum(), PATH),
    (frame_of("a,b", (9, 9), (1, 2), (2, 3)).iloc[[2, 1]], PATH),
]


@pytest.mark.parametrize(("frame", "arcs"), FRAMES)
def test_a_table_reads_as_it_does_from_a_file(frame: Any, arcs: Any, tmp_path: Path) -> None:
    frame.to_parquet(tmp_path / "table")
    outcomes = []
    for edges in (frame, pyarrow.Table.from_pandas(frame), tmp_path / "table"):
        store = rwdisk.build(edges, tmp_path / "g.rwd", force=True, directed=True)
        assert store.summary is not None
        summary = store.summary.input
        outcomes.append((arcs_of(store, tmp_path), summary.notes, summary.directed))
    assert outcomes[0] == outcomes[1] == outcomes[2]
    assert set(outcomes[0][0]) == (arcs or {("user:1", "item:2"), ("user:2", "item:3")})


def test_a_refusal_names_the_keywords_for_both_readings(tmp_path: Path) -> None:
    frame = frame_of("from,to", ("ann", "NA"), ("ann", "cy"))
    frame.to_csv(tmp_path / "table", index=False)
    for edges in (frame, tmp_path / "table"):
        with pytest.raises(rwdisk.InputError, match=r"(?s)`missing`.*`no_missing=True`"):
            built(edges, tmp_path)
        assert built(edges, tmp_path, no_missing=True)[1] == 3
        assert built(edges, tmp_path, missing="NA", directed=True) == ({("ann", "cy"): 1}, 2)


def test_an_edge_index_has_every_node_from_zero(tmp_path: Path) -> None:
    ends = [[0, 1, 1, 2, 4, 2], [1, 0, 2, 1, 2, 4]]
    graph = nx.Graph([(0, 1), (1, 2), (2, 4)])
    graph.add_node(3)
    for edges in (ends, numpy.array(ends)):
        assert built(edges, tmp_path) == expected(graph)


def test_an_update_from_a_graph_keeps_to_the_stores_direction(tmp_path: Path) -> None:
    store = rwdisk.build([(1, 2)], tmp_path / "g.rwd")
    with pytest.raises(rwdisk.OptionError, match="directed=False"):
        store.update(add=nx.DiGraph([(2, 3)]))
    store.update(add=nx.DiGraph([(2, 3)]), directed=False)
    assert arcs_of(store, tmp_path) == expected(nx.path_graph([1, 2, 3]))[0]


def test_an_adjacency_frame_is_its_graph(tmp_path: Path) -> None:
    for graph in (sample(True), sample(False, named=True)):
        assert built(nx.to_pandas_adjacency(graph), tmp_path) == expected(graph)


def test_an_undirected_graph_gives_both_arcs_where_arcs_are_wanted(tmp_path: Path) -> None:
    graph = sample(False)
    for edges in (graph, igraph.Graph.from_networkx(graph)):
        assert built(edges, tmp_path, directed=True) == expected(graph)
        store = rwdisk.build([(0, 99, 1.0)], tmp_path / "d.rwd", directed=True, force=True)
        store.update(add=edges)
        assert arcs_of(store, tmp_path) == expected(graph)[0] | {("0", "99"): 1.0}


def test_views_of_edges_are_edges_and_keys_are_no_weights(tmp_path: Path) -> None:
    graph, multigraph = sample(False), nx.MultiGraph([(1, 2), (1, 2), (2, 3)])
    for view in (graph.edges, graph.edges()):
        assert built(view, tmp_path) == expected(nx.Graph(list(graph.edges)))
    assert built(graph.edges(data=True), tmp_path) == expected(graph)
    path = expected(nx.Graph(multigraph))
    assert built(multigraph.edges, tmp_path) == path
    with pytest.raises(rwdisk.InputError, match="keys"):
        built(list(multigraph.edges), tmp_path)
    assert built(list(multigraph.edges), tmp_path, unweighted=True) == path


def test_polars_needs_no_pyarrow(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    graph = sample(False)
    frame = polars.DataFrame(nx.to_pandas_edgelist(graph).to_dict("list"))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert built(frame, tmp_path) == expected(graph)
