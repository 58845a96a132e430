"""Making stores and graphs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Literal, Unpack

from . import _native
from ._sources import Stream, prepare
from .options import BuildOptions, Node, OpenOptions, Path
from .records import typed
from .results import BuildSummary
from .store import Store, check_node_type

SWEEP_OPTIONS = ("alpha", "epsilon", "iterations", "sink_degree", "anchors")


def build(
    edges: object,
    path: Path,
    *,
    node_type: type[Node] | None = None,
    **options: Unpack[BuildOptions],
) -> Store:
    """Builds a store at `path` and opens it. `Store.summary` says what was read and written.

    `edges` is any of:

    - the path of a file or a folder of parts, or a list of paths;
    - a networkx or igraph graph, or a square SciPy sparse matrix;
    - a pandas or polars DataFrame, or a table that speaks Arrow's stream protocol, whose columns
      are chosen as those of a file are;
    - an array or tensor of 2 by E, E by 2 or E by 3, or a square one;
    - an iterable of `(source, target)` or `(source, target, weight)`, read once and never held.

    >>> store = rwdisk.build("edges.tsv.gz", "graph.rwd", memory="256M")
    """
    settings: dict[str, Any] = dict(options)
    [source], reading = prepare([edges], settings, settings.get("directed"))
    sweeps = {key: settings.pop(key, None) for key in SWEEP_OPTIONS}
    sweeps["keep_files"] = settings.pop("keep_sweep_files", None)
    if isinstance(source, Stream) and settings.get("directed") is None:
        settings["directed"] = source.directed
    check_node_type(node_type)
    summary, given = _native.build(source, path, reading, sweeps, settings)
    resources: Any = {key: settings.get(key) for key in ("memory", "threads", "tmp_dir")}
    store = Store(path, node_type=node_type or given, **resources)
    store.summary = typed(BuildSummary, summary)
    return store


def create(
    path: Path,
    *,
    directed: bool = False,
    weighted: bool = False,
    layered: bool = False,
    force: bool = False,
    node_type: type[Node] | None = None,
    **options: Unpack[OpenOptions],
) -> Store:
    """Makes an empty store and opens it. It keeps a node until that is removed.

    >>> store = rwdisk.create("notes.rwd", weighted=True)
    >>> store.update(add=[("note:1", "rust", 2.0)])
    """
    check_node_type(node_type)
    kind = {"directed": directed, "weighted": weighted, "layered": layered}
    _native.create(path, {**kind, "force": force})
    return Store(path, node_type=node_type, **options)


def open(
    path: Path, *, node_type: type[Node] | None = None, **options: Unpack[OpenOptions]
) -> Store:
    """Opens a store. This reads its header and a few bytes for each page."""
    return Store(path, node_type=node_type, **options)


def generate(
    model: Literal["communities", "rmat", "random"],
    nodes: int,
    edges: int,
    *,
    seed: int | None = None,
    mixing: float | None = None,
) -> Iterator[tuple[int, int]]:
    """Streams the edges of a random graph, as `rwdisk generate` prints them."""
    return _native.generate(model, nodes, edges, {"seed": seed, "mixing": mixing})
