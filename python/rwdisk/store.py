"""An open store, and everything that can be asked of it."""

from __future__ import annotations

import os
import pathlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import count
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack

from . import _native
from ._arrays import many, several
from ._batch import Lazy, batch_items, pieces, reusable_options
from ._labels import Labels
from ._native import NodeList, NodeSet
from ._sources import Stream, prepare
from .answers import Answer, Answers, Scores
from .errors import OptionError
from .options import (
    CenterpieceOptions,
    ClassifyOptions,
    ClusterOptions,
    CompareOptions,
    EscapeOptions,
    EvaluateOptions,
    IndexOptions,
    Labelling,
    Node,
    Nodes,
    OpenOptions,
    Path,
    QueryOptions,
    ReproduceOptions,
    Resources,
    ScoreOptions,
    Seeds,
    SparsifyOptions,
    SubgraphOptions,
    UpdateOptions,
    WalkOptions,
)
from .records import Comparison, Figures, Finding, R, Records, Reproduction, typed
from .results import (
    BuildSummary,
    Cluster,
    Evaluation,
    GroupProximity,
    IndexSummary,
    Info,
    KeptEdge,
    Labelled,
    Piece,
    Proximity,
    SparsifySummary,
    StoreFacts,
    UpdateSummary,
)

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Store:
    """A graph on disk. `rwdisk.open` and `rwdisk.build` return one.

    Threads may share it. Calls that overlap divide one `memory` budget among them, and batches and
    jobs take turns with all of it. It pickles as its absolute path and its options.

    Nodes come back as `int` if every name in the store is an integer, and as `str` otherwise.
    `node_type=str` always gives text, and `node_type=int` gives each name that spells an integer
    as one. Either spelling is accepted as an argument.
    """

    __networkx_backend__ = "rwdisk"

    summary: BuildSummary | None = None
    """What was read and written, if `rwdisk.build` returned this store. Its sizes stay current."""

    def __init__(
        self, path: Path, *, node_type: type[Node] | None = None, **options: Unpack[OpenOptions]
    ) -> None:
        check_node_type(node_type)
        self.path = pathlib.Path(path).absolute()
        self._options = options
        integers = None if node_type is None else node_type is int
        self._handle = _native.Handle(self.path, integers, options)

    @property
    def node_type(self) -> type[Node]:
        """The type that names come back as."""
        return int if self._handle.integers else str

    def query(self, seeds: Seeds | None = None, **options: Unpack[QueryOptions]) -> Answer:
        """The nodes closest to one node, to several, or to a mapping from nodes to weights.

        `NodeList.weighted` gives weights from an array, and `uniform=True` takes no seeds.

        >>> store.query({"ann": 3, "bob": 1}, k=10, measure="ppr").nodes
        """
        return _native.query(self._handle, seeds, options)

    def query_many(
        self,
        seeds: Iterable[Seeds] | None = None,
        *,
        queries: Iterable[Mapping[str, Any]] | None = None,
        **options: Unpack[QueryOptions],
    ) -> Answers:
        """An answer for each item, in order, computed on all cores within one memory budget.

        An item of `queries` has `seeds` and any keywords of its own, whose defaults are `options`.
        An unknown node raises `UnknownNodeError`, or with `skip_unknown` is listed in
        `Answers.unknown`.

        >>> store.query_many(queries=[{"seeds": {"ann": 3, "bob": 1}, "exclude": ["cy"]}], k=5)
        """
        return self._ask_many(batch_items(seeds, queries), queries is not None, options)

    def query_batches(
        self,
        seeds: Iterable[Seeds] | None = None,
        *,
        queries: Iterable[Mapping[str, Any]] | None = None,
        size: int = 4096,
        **options: Unpack[QueryOptions],
    ) -> Iterator[Answers]:
        """As `query_many`, `size` items at a time, so that the batch may be larger than memory.

        Each piece is worked out when it is asked for. Between pieces the store is free.
        """
        if size < 1:
            raise OptionError("size must be at least 1")
        shared = reusable_options(options, self.node_set)
        return (
            self._ask_many(piece, queries is not None, shared, first)
            for piece, first in zip(pieces(batch_items(seeds, queries), size), count(0, size))
        )

    def _ask_many(
        self, items: Iterable[Any], are_queries: bool, options: Mapping[str, Any], first: int = 0
    ) -> Answers:
        batch, numbers, unknown = _native.query_many(self._handle, items, are_queries, options)
        return Answers(Lazy(batch, range(len(batch))), unknown, [first + it for it in numbers])

    def scores(
        self,
        seeds: Seeds | None = None,
        *,
        of: Nodes | None = None,
        error: float = 1e-6,
        **options: Unpack[ScoreOptions],
    ) -> Scores:
        """The scores of the nodes `of`, or of all, each in an interval no wider than `error`.

        >>> store.scores(uniform=True, measure="ppr").values  # plain PageRank
        """
        import numpy

        prefixes = options.pop("only_prefix", None)
        listed = of if isinstance(of, NodeList | None) else self.node_list(several(of))
        nodes, columns, audit = _native.scores(
            self._handle, seeds, listed, prefixes, error, options
        )
        values, lower, upper = map(numpy.frombuffer, columns)
        return Scores(nodes, values, lower, upper, audit)

    def neighbors(
        self, node: Node, *, incoming: bool = False, **subgraph: Unpack[SubgraphOptions]
    ) -> dict[Node, float]:
        """The nodes that this one has an edge to, or with `incoming` from, and the weights."""
        for key in subgraph.keys() - SubgraphOptions.__annotations__.keys():
            raise TypeError(f"unexpected keyword argument {key!r}")
        return self._handle.neighbors(node, incoming, subgraph)

    def degree(self, node: Node, *, incoming: bool = False) -> float:
        """The total weight of those edges, which without weights is their count. A loop is one."""
        if incoming:
            return sum(self.neighbors(node, incoming=True).values(), 0.0)
        return self._handle.degree(node)

    def node_list(self, nodes: Iterable[Node] | None = None) -> NodeList:
        """Looks nodes up once and keeps their order. With no argument, every node in page order.

        It serves as seeds, as a batch, and as `only`, `exclude`, `within`, `of` and `columns`. It
        goes on working after an update, less the nodes that the update removed.
        """
        return self._handle.node_list(nodes)

    def node_set(self, nodes: Iterable[Node]) -> NodeSet:
        """Looks nodes up once, as `only`, `exclude` or `within` for many queries of this store."""
        return self._handle.node_set(nodes)

    def pages(self, nodes: Iterable[Node]) -> list[int | None]:
        """The page that holds each node (a hub's last), or `None` for an unknown node."""
        return self._handle.pages(many(nodes))

    def nodes(self) -> list[Node]:
        """Every node, in page order, which is the quickest order for `query_many`."""
        return self._handle.nodes()

    def draw(self, seeds: Seeds, **options: Unpack[QueryOptions]) -> _native.Drawing:
        """A picture of a query's answer: seeds, results and the paths between them."""
        return _native.draw(self._handle, seeds, options)

    def escape(self, from_: Nodes, to: Nodes, **options: Unpack[EscapeOptions]) -> Proximity:
        """The chance that a walk from some nodes reaches others before it comes back."""
        return self._record(Proximity, _native.escape(self._handle, (from_, to), options))

    def escape_many(
        self, pairs: Iterable[tuple[Nodes, Nodes]], **options: Unpack[EscapeOptions]
    ) -> Records[Proximity]:
        """`escape` for each pair, in order, on all cores."""
        return self._records(Proximity, _native.escape_many(self._handle, many(pairs), options))

    def escape_groups(
        self, members: Labelling, **options: Unpack[WalkOptions]
    ) -> Records[GroupProximity]:
        """The proximity from each group of nodes to each. A node may be in several groups."""
        labels = Labels(members)
        rows = _native.escape_groups(self._handle, iter(labels), options)
        return labels.restore(Records(map(GroupProximity, rows)), "from", "to")

    def escape_all(self, **options: Unpack[WalkOptions]) -> tuple[list[Node], NDArray[Any]]:
        """The nodes, and a NumPy matrix of the proximity from each row's node to each column's."""
        import numpy

        nodes, values = _native.escape_all(self._handle, options)
        return nodes, numpy.frombuffer(values).reshape(len(nodes), len(nodes))

    def centerpiece(
        self,
        sources: Nodes = (),
        targets: Nodes = (),
        *,
        output: Path | None = None,
        force: bool = False,
        **options: Unpack[CenterpieceOptions],
    ) -> Piece:
        """The small subgraph that best joins some nodes: `nodes`, `edges` and a `drawing`.

        `output` also writes it, as a picture (`.svg`, `.dot`) or else as an edge list. Only
        `force` replaces a file.
        """
        asked = {"sources": sources, "targets": targets, **options}
        piece, drawing = _native.centerpiece(self._handle, output, force, asked)
        return self._record(Piece, {**piece, "drawing": drawing})

    def cluster(self, seeds: Nodes, **options: Unpack[ClusterOptions]) -> Cluster:
        """The community around some nodes: its `nodes` and its `conductance`."""
        return self._record(Cluster, _native.cluster(self._handle, seeds, options))

    def cluster_many(
        self, seeds: Iterable[Node], **options: Unpack[ClusterOptions]
    ) -> Records[Cluster]:
        """The community of each node, in order, on all cores."""
        return self._records(Cluster, _native.cluster_many(self._handle, many(seeds), options))

    def classify(self, labels: Labelling, **options: Unpack[ClassifyOptions]) -> Records[Labelled]:
        """A `label` and a `confidence` for each unlabelled node, by a vote of the closest."""
        known = Labels(labels)
        rows = self._records(Labelled, _native.classify(self._handle, iter(known), options))
        return known.restore(rows, "label")

    def sparsify(self, **options: Unpack[SparsifyOptions]) -> Records[KeptEdge]:
        """The share `keep` of the edges that best holds the graph's clusters together."""
        return self._records(KeptEdge, _native.sparsify(self._handle, None, False, options))

    def sparsify_to(
        self, path: Path, *, force: bool = False, **options: Unpack[SparsifyOptions]
    ) -> SparsifySummary:
        """As `sparsify`, into an edge list and within the memory budget. Returns a summary."""
        return self._record(SparsifySummary, _native.sparsify(self._handle, path, force, options))

    def evaluate(self, **options: Unpack[EvaluateOptions]) -> Records[Evaluation]:
        """How well each measure predicts links that are held out of this graph."""
        return self._records(Evaluation, _native.evaluate(self._handle, options))

    def compare(self, **options: Unpack[CompareOptions]) -> Comparison:
        """Builds this graph under each layout, in scratch files, and measures page faults."""
        figures, html, charts = _native.compare(self._handle, options)
        comparison = Comparison(typed(Figures, row) for row in figures)
        comparison.html = html
        comparison.charts = dict(charts)
        return comparison

    def reproduce(self, **options: Unpack[ReproduceOptions]) -> Reproduction:
        """Runs the experiments of Sarkar and Moore's paper on this graph, in scratch files."""
        findings, html, charts = _native.reproduce(self._handle, options)
        found = Reproduction(typed(Finding, row) for row in findings)
        found.html = html
        found.charts = dict(charts)
        return found

    def update(
        self,
        add: object = None,
        remove: object = None,
        *,
        set: object = None,
        add_nodes: Nodes | None = None,
        remove_nodes: Nodes | None = None,
        **options: Unpack[UpdateOptions],
    ) -> UpdateSummary:
        """Changes the file, whole or not at all, and moves on to the new graph.

        Nodes and edges are removed first, then weights are `set`, and then edges and nodes are
        added. Edges are whatever `rwdisk.build` takes. With an `id`, a retry changes nothing.
        Calls that are running, and other open stores, keep the old graph. Small updates are
        appended to the file; `compact=True` folds them in now, and needs no edges.
        """
        settings = self._with_resources(options)
        edges = {"add": add, "remove": remove, "set": set}
        given = {key: source for key, source in edges.items() if source is not None}
        is_directed = _native.info(self._handle)["directed"] or settings.get("directed")
        sources, reading = prepare(list(given.values()), settings, is_directed)
        if not is_directed and settings.get("directed") is None:
            take_declared_direction(sources, settings)
        ready = dict(zip(given, sources, strict=True))
        nodes = [several(add_nodes), several(remove_nodes)]
        changes = [ready.get(key) for key in edges]
        summary = _native.update(self._handle, changes, nodes, reading, settings)
        self._update_summary()
        return self._record(UpdateSummary, summary)

    def index(self, **options: Unpack[IndexOptions]) -> IndexSummary:
        """Gives the file a hub table for each `alpha`, and moves on to it, as `update` does.

        With one, `ppr` is proved from a few pages even on a graph with hubs. Updates keep it.
        """
        self.info()  # Refuses a closed store.
        summary = _native.index(self.path, self._with_resources(options))
        self.refresh()
        return self._record(IndexSummary, summary)

    def _with_resources(self, options: Mapping[str, Any]) -> dict[str, Any]:
        return {key: self._options.get(key) for key in Resources.__annotations__} | dict(options)

    def refresh(self) -> bool:
        """Moves to the newest graph at `path`, and says whether that is another.

        Pages in the buffer that small updates left alone stay there. Calls that are running keep
        the old graph. Node sets and lists go on working.
        """
        is_newer = self._handle.refresh()
        self._update_summary()
        return is_newer

    def _update_summary(self) -> None:
        if self.summary is not None:
            info = _native.info(self._handle)
            self.summary.update({fact: info[fact] for fact in StoreFacts.__annotations__})

    def info(self) -> Info:
        """The store's size and kind: `nodes`, `edges`, `directed`, `pages`, `escape` and more."""
        return self._record(Info, _native.info(self._handle))

    def verify(self) -> None:
        """Reads the whole store, and raises `DamagedStoreError` at the first fault."""
        _native.verify(self._handle)

    def export(
        self,
        path: Path,
        what: Literal["edges", "pages", "metis", "numbers"] = "edges",
        *,
        force: bool = False,
    ) -> None:
        """Writes the edges, each node's page, or the graph for METIS."""
        _native.export(self._handle, what, path, force)

    def _record(self, kind: type[R], fields: dict[str, Any]) -> R:
        return typed(kind, fields, self.node_type is int)

    def _records(self, kind: type[R], rows: list[dict[str, Any]]) -> Records[R]:
        return Records(self._record(kind, row) for row in rows)

    def close(self) -> None:
        """Frees the buffers and the file. Calls that are running finish first."""
        self._handle.close()

    def __contains__(self, node: object) -> bool:
        try:
            return self._handle.pages(iter([node])) != [None]
        except TypeError:
            return False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Callable[[Path], Store], tuple[Path]]:
        node_type = None if self._handle.integers is None else self.node_type
        return partial(Store, node_type=node_type, **self._options), (self.path,)

    def __repr__(self) -> str:
        return f"rwdisk.Store({os.fspath(self.path)!r})"


def take_declared_direction(sources: list[Any], settings: dict[str, Any]) -> None:
    """For an update of an undirected store, whose caller has not said what the edges are."""
    declared = {source.directed for source in sources if isinstance(source, Stream)}
    if True in declared:
        raise OptionError(
            "the edges are directed, and the store is undirected; pass directed=False to "
            "take them as edges, or directed=True to make the store directed"
        )
    if declared == {False}:
        settings["directed"] = False


def check_node_type(node_type: object) -> None:
    if node_type not in (None, int, str):
        raise OptionError(f"node_type must be int or str, not {node_type!r}")
