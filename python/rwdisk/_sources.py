"""Whatever Python may give as edges: paths, tables, and graphs or rows as streams."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass
from itertools import chain, islice
from numbers import Integral
from typing import Any

from . import _frames
from ._frames import SLICE, Frame, is_a
from .errors import InputError, OptionError
from .options import Path, ReadOptions

ENDS = ("source", "target")
VALUES = ("weight", "probability", "layer")
ANY_SOURCE = (
    "columns",
    "unweighted",
    "bipartite",
    "missing",
    "no_missing",
    "numeric_ids",
    "no_numeric_ids",
    "skip_bad_lines",
)
"""The options that apply to more than files."""
FIRST_ROWS = 1000
VIEWS = "networkx.classes.reportviews"


@dataclass
class Stream:
    """Edges as rows: two ends, then a value for each of `roles`."""

    rows: Iterator[Any]
    roles: Sequence[str] | None
    """`None` means a weight where a row has a third value."""
    nodes: Iterator[Any] | None = None
    """Nodes that exist whether or not an edge names them."""
    directed: bool | None = None

    def both_ways(self) -> Stream:
        """An undirected graph's edges as arcs."""

        def arcs() -> Iterator[Any]:
            for row in self.rows:
                yield row
                if row[0] != row[1]:
                    yield (row[1], row[0], *row[2:])

        return Stream(arcs(), self.roles, self.nodes, directed=True)


def prepare(
    inputs: list[object], settings: dict[str, Any], directed: bool | None
) -> tuple[list[Any], dict[str, Any]]:
    """A source for each input, and the options for reading them, taken out of `settings`."""
    reading = {key: settings.pop(key) for key in ReadOptions.__annotations__ if key in settings}
    columns = reading.get("columns") or {}
    if not isinstance(columns, Mapping):
        raise TypeError(f"columns maps roles to columns, as in {{'weight': 3}}; found {columns!r}")
    for role in columns.keys() - {*ENDS, *VALUES}:
        raise OptionError(f"{role!r} is no role of a column; choose from {ENDS + VALUES}")
    reading["columns"] = dict(columns)
    reading["unweighted"] = bool(reading.get("unweighted")) or columns.get("weight", "") is None

    sources = [source(edges, reading, directed) for edges in inputs]
    form = reading.pop("input_format", None)
    if not any(isinstance(it, list) for it in sources):
        for key, value in reading.items():
            if value and key not in ANY_SOURCE:
                raise OptionError(f"{key} applies to files only")
        is_table = any(isinstance(it, Frame) for it in sources)
        if form and not (is_table and form in ("edge-list", "edge-index", "matrix")):
            raise OptionError(f"input_format={form!r} applies to files only")
    return sources, {**reading, "format": form}


def source(
    edges: Any, reading: dict[str, Any], directed: bool | None
) -> list[Path] | Frame | Stream:
    """Files or a table for the engine's readers, or a stream."""
    if isinstance(edges, Stream):
        return edges
    if isinstance(edges, str | os.PathLike):
        return [edges]
    if isinstance(edges, list | tuple) and edges and isinstance(edges[0], str | os.PathLike):
        return list(edges)

    chosen: dict[str, Any] = dict(reading["columns"])
    if reading["unweighted"] and chosen.get("weight") is not None:
        raise OptionError("unweighted contradicts the weight in columns")
    if reading["unweighted"]:
        chosen["weight"] = None

    is_networkx = is_a(edges, "networkx", "Graph")
    if is_networkx or is_a(edges, "igraph", "Graph"):
        if reading.get("bipartite"):
            raise OptionError("a graph gives each node its own name, so bipartite does not apply")
        stream = (from_networkx if is_networkx else from_igraph)(edges, chosen)
        return stream.both_ways() if directed and not stream.directed else stream
    if is_a(edges, "scipy.sparse", "sparray") or is_a(edges, "scipy.sparse", "spmatrix"):
        is_bipartite = bool(reading.get("bipartite"))
        return from_matrix(edges, chosen, is_bipartite=is_bipartite, has_arcs=bool(directed))
    if is_a(edges, "numpy", "ndarray") or is_a(edges, "torch", "Tensor"):
        if edges.ndim == 2:
            array = edges.A if is_a(edges, "numpy", "matrix") else edges
            return _frames.from_array(array, reading.get("input_format"), has_columns(chosen))
    elif reading.get("input_format") == "edge-index":
        raise OptionError('input_format="edge-index" applies to files and arrays only')
    if is_a(edges, "pandas", "DataFrame"):
        return _frames.from_pandas(edges)
    if is_a(edges, "polars", "DataFrame"):
        return _frames.from_polars(edges)
    if hasattr(edges, "__arrow_c_stream__"):
        return _frames.from_arrow(edges)
    if is_a(edges, VIEWS, "OutEdgeView"):
        # A multigraph's view has a key after each edge.
        return from_rows((edge[:2] for edge in edges), chosen)
    if isinstance(edges, Iterable) and not isinstance(edges, bytes | Mapping):
        return from_rows(edges, chosen)
    raise TypeError(
        "expected a path, a networkx or igraph graph, a sparse matrix, an array, a table or an "
        f"iterable of edges, found {type(edges).__name__}"
    )


def has_columns(chosen: dict[str, Any]) -> bool:
    """Whether the caller has chosen a column for any role."""
    return any(column is not None for column in chosen.values())


def attributes(chosen: dict[str, Any], present: set[str]) -> dict[str, str]:
    """The edge attribute of a graph that plays each role."""
    if chosen.keys() & set(ENDS):
        raise OptionError("a graph's edges have their own source and target")
    named = {"weight": "weight" if "weight" in present else None, **chosen}
    for role, name in named.items():
        if name is not None and name not in present:
            raise OptionError(f"no edge has the attribute {name!r}, given as the {role}")
    return {role: name for role, name in named.items() if name is not None}


def from_networkx(graph: Any, chosen: dict[str, Any]) -> Stream:
    for node in graph:
        if not isinstance(node, str) and str(node) in graph:
            raise InputError(f"the nodes {node!r} and {str(node)!r} would have the same name")
    named = attributes(chosen, {key for *_, data in graph.edges(data=True) for key in data})
    # networkx takes a missing weight as 1, and so counts parallel edges.
    if graph.is_multigraph() and not chosen:
        named.setdefault("weight", "weight")
    fields = [(name, 1 if role == "weight" else None) for role, name in named.items()]
    rows = (
        (u, v, *[data.get(*field) for field in fields]) for u, v, data in graph.edges(data=True)
    )
    return Stream(rows, list(named), iter(graph), graph.is_directed())


def from_igraph(graph: Any, chosen: dict[str, Any]) -> Stream:
    names = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    if not isinstance(names, range):
        for name, count in Counter(map(str, names)).most_common(1):
            if count > 1:
                raise InputError(f"{count} vertices are named {name!r}")
    named = attributes(chosen, set(graph.es.attributes()))
    # igraph counts parallel edges.
    ones = [1] if not named and not chosen and graph.has_multiple() else []
    rows = (
        (names[edge.source], names[edge.target], *[edge[name] for name in named.values()], *ones)
        for edge in graph.es
    )
    return Stream(rows, ["weight"] if ones else list(named), iter(names), graph.is_directed())


def from_matrix(
    matrix: Any, chosen: dict[str, Any], *, is_bipartite: bool, has_arcs: bool
) -> Stream:
    if has_columns(chosen):
        raise OptionError("a matrix has no columns to choose from")
    if matrix.ndim != 2 or (matrix.shape[0] != matrix.shape[1] and not is_bipartite):
        raise InputError(
            f"an adjacency matrix is square, but this one has shape {matrix.shape}; pass "
            "bipartite=True if its rows and columns are different nodes"
        )
    if matrix.dtype.kind == "c":
        raise InputError("a complex number is no weight")
    matrix = matrix.tocsr()
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    directed = not is_bipartite and bool((matrix != matrix.T).nnz)
    # A symmetric matrix has each edge twice.
    is_halved = not (directed or has_arcs or is_bipartite)
    weighted = "weight" not in chosen and bool(((matrix.data != 1) & (matrix.data != 0)).any())

    def slices() -> Iterator[Iterable[Any]]:
        import numpy

        for start in range(0, matrix.nnz, SLICE):
            at = numpy.arange(start, min(start + SLICE, matrix.nnz))
            rows = numpy.searchsorted(matrix.indptr, at, side="right") - 1
            columns = [rows, matrix.indices[at], matrix.data[at]][: 2 + weighted]
            kept = (matrix.data[at] != 0) & ((rows <= columns[1]) | (not is_halved))
            yield zip(*(column[kept].tolist() for column in columns), strict=True)

    roles = ["weight"] if weighted else []
    nodes: Iterator[Any] = iter(range(matrix.shape[0]))
    if is_bipartite:
        sides = zip(("left", "right"), matrix.shape, strict=True)
        nodes = (f"{side}:{at}" for side, count in sides for at in range(count))
    return Stream(chain.from_iterable(slices()), roles, nodes, directed)


def from_rows(rows: Iterable[Any], chosen: dict[str, Any]) -> Frame | Stream:
    """Any iterable of edges. Its first rows show which form it has."""
    rest = iter(rows)
    first = list(islice(rest, FIRST_ROWS))
    if not first or not all(isinstance(it, Sized) and not isinstance(it, str) for it in first):
        return Stream(chain(first, rest), None)
    if len(first) == 2 and not chosen and is_edge_index(*first):
        return _frames.from_lists(first)
    if all(isinstance(it, Sequence) and len(it) > 2 and isinstance(it[-1], dict) for it in first):
        # A collection can be read twice, and so searched to its end for attributes.
        known = rows if isinstance(rows, Sized) else first
        present = {key for *_, data in known for key in data}
        return with_attributes(chain(first, rest), attributes(chosen, present), "weight" in chosen)
    if not all(column is None or isinstance(column, int) for column in chosen.values()):
        raise OptionError("plain rows have no header, so give each column's position, from 1")
    if has_columns(chosen):
        return _frames.from_rows(first, rest)
    if chosen:
        return Stream(chain(first, rest), None if "weight" not in chosen else [])
    if are_multigraph_keys(first):
        raise InputError(
            "the third values count the repeats of each edge from 0, as a multigraph's keys do; "
            "pass the graph itself, unweighted=True, or columns={'weight': 3} if they are weights"
        )
    return Stream(chain(first, rest), None)


def is_edge_index(sources: Any, targets: Any) -> bool:
    """Whether the two are lists of integers, each too long to be an edge."""
    are_integers = all(isinstance(it, Integral) for it in chain(sources, targets))
    return are_integers and len(sources) == len(targets) > 3


def with_attributes(rows: Iterator[Any], named: dict[str, str], is_weight_chosen: bool) -> Stream:
    """Rows that end in a dictionary, as `graph.edges(data=True)` gives them."""
    fields = [(name, 1 if role == "weight" else None) for role, name in named.items()]

    def flat(row: Any) -> tuple[Any, ...]:
        if "weight" in row[-1] and not is_weight_chosen and "weight" not in named:
            raise InputError(f"the edge {row!r} has a weight, but the first have none")
        return (row[0], row[1], *[row[-1].get(*field) for field in fields])

    return Stream(map(flat, rows), list(named))


def are_multigraph_keys(rows: list[Any]) -> bool:
    """Whether each third value counts the earlier rows that have the same ends."""
    seen: Counter[tuple[str, str]] = Counter()
    for row in rows:
        if not isinstance(row, Sequence) or len(row) != 3 or not isinstance(row[2], Integral):
            return False
        ends = (str(row[0]), str(row[1]))
        if int(row[2]) != seen[ends]:
            return False
        seen[ends] += 1
    return True
