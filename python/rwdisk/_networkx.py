"""The networkx backend. networkx finds this module by an entry point, and calls it by these names.

It runs `pagerank` on an open store, or on a networkx graph by way of a temporary store.
"""

from __future__ import annotations

import inspect
import math
import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from numbers import Real
from typing import Any

import networkx

from ._build import build
from ._sources import Stream
from .answers import Scores
from .errors import InputError, LimitError
from .store import Store

LEAST_ERROR = 1e-12
"""A smaller `tol` asks for more than bounds in double precision can show."""
GREATEST_ERROR = 1e-6
"""networkx's default `tol`, beyond which bounds are never widened."""
SHARE_OF_MEAN = 1e-3
"""The error is also kept below this share of the mean score, so large graphs stay well ranked."""


class Converted:
    """A networkx graph, with a store for each choice of weights that has been asked for.

    networkx caches a conversion and reuses it for other weights, so none is made beforehand.
    """

    __networkx_backend__ = "rwdisk"

    def __init__(self, graph: Any) -> None:
        self.graph = graph
        # Nodes may be any objects, so the stores name them by number.
        self.numbers = {node: number for number, node in enumerate(graph)}
        self.stores: dict[object, Store | None] = {}

    def store(self, weight: object) -> Store | None:
        """`None` if no edge has any weight."""
        if weight not in self.stores:
            self.stores[weight] = self.build(weight)
        return self.stores[weight]

    def build(self, weight: object) -> Store | None:
        def rows() -> Any:
            for source, target, data in self.graph.edges(data=True):
                value = 1 if weight is None else data.get(weight, 1)
                yield self.numbers[source], self.numbers[target], float(value)

        if not any(row[2] for row in rows()):
            return None
        folder = tempfile.mkdtemp(prefix="rwdisk-")
        weakref.finalize(self, remove, folder, os.getpid())
        edges = Stream(rows(), ["weight"], iter(self.numbers.values()), self.graph.is_directed())
        try:
            return build(edges, os.path.join(folder, "graph.rwd"), layout="input", duplicates="sum")
        except InputError as error:
            raise NotImplementedError(f"a store cannot hold this graph: {error}") from error

    def __reduce__(self) -> tuple[type[None], tuple[()]]:
        """A graph's cache is copied and pickled with it. `None` there is a miss."""
        return type(None), ()


def remove(folder: str, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


def convert_from_nx(graph: Any, **_: object) -> Converted:
    return Converted(graph)


def convert_to_nx(found: Any, **_: object) -> Any:
    """A store as a networkx graph, in memory, for networkx's fallback. Results pass as they are."""
    if isinstance(found, Converted):
        return found.graph
    if not isinstance(found, Store):
        return found
    graph = networkx.DiGraph() if found.info().directed else networkx.Graph()
    graph.add_nodes_from(nodes := found.nodes())
    graph.add_weighted_edges_from(
        (node, *edge) for node in nodes for edge in found.neighbors(node).items()
    )
    return graph


def can_run(name: str, args: tuple[Any, ...], kwargs: Mapping[str, Any]) -> bool | str:
    """`True`, or the reason why not."""
    if name != "pagerank":
        return "it has only pagerank"
    try:
        call = inspect.signature(pagerank).bind(*args, **kwargs)
    except TypeError as error:
        return str(error)
    call.apply_defaults()
    graph, alpha, seeds, _, _, _, weight, dangling = call.args
    if not (isinstance(alpha, Real) and 0 < 1 - float(alpha) < 1):
        return "alpha must be above 0 and below 1"
    if dangling is not None and dangling != seeds:
        return "a walk at a dead end restarts by the personalization, and by nothing else"
    if seeds is not None and not isinstance(seeds, Mapping):
        return "the personalization must be a mapping"
    if not all(0 <= value < math.inf for value in (seeds or {}).values()):
        return "the personalization must be finite, and 0 or more"
    if callable(weight):
        return "a weight must be an attribute"
    if isinstance(graph, Store) and weight != "weight":
        info = graph.info()
        if info.weighted or info.layers or weight is not None:
            return "a store has only the weights that it was built with"
    if isinstance(graph, Store) and graph.info().uncertain:
        return "it cannot use probabilities; store.scores(measure='ppr') ignores them"
    return True


def narrowest_scores(store: Store, seeds: Any, alpha: float, error: float) -> Scores:
    """The scores within `error`, or as near to that as double precision can show.

    A hub's bounds allow for rounding in the sum over all its neighbours, so they cannot be as
    narrow as those of other nodes.
    """
    while True:
        try:
            return store.scores(
                seeds, uniform=seeds is None, measure="ppr", alpha=alpha, error=error
            )
        except LimitError as limit:
            if "error" not in limit.options or error >= GREATEST_ERROR:
                raise
            error *= 10


def pagerank(
    G: Store | Converted,
    alpha: float = 0.85,
    personalization: Mapping[Any, float] | None = None,
    max_iter: int = 100,
    tol: float = 1e-6,
    nstart: object = None,
    weight: object = "weight",
    dangling: object = None,
) -> dict[Any, float]:
    """Each score is within `tol`. The solver has no use for `nstart`, or for a count of steps."""
    if isinstance(G, Converted) and not G.numbers:
        return {}
    seeds = None
    if personalization is not None:
        # As in networkx, keys that are no nodes are passed over.
        given = {node: value for node, value in personalization.items() if value}
        if isinstance(G, Store):
            seeds = {node: value for node, value in given.items() if node in G}
        else:
            seeds = {G.numbers[node]: value for node, value in given.items() if node in G.numbers}
        if not seeds:
            raise ZeroDivisionError("the personalization gives no node any weight")
    if max_iter < 1:
        raise networkx.PowerIterationFailedConvergence(max_iter)

    store = G if isinstance(G, Store) else G.store(weight)
    if store is None:
        # Every walk restarts at once.
        assert isinstance(G, Converted)
        shares = seeds or dict.fromkeys(G.numbers.values(), 1.0)
        total = math.fsum(shares.values())
        return {node: float(shares.get(at, 0) / total) for node, at in G.numbers.items()}
    error = max(LEAST_ERROR, min(tol, SHARE_OF_MEAN / store.info().nodes))
    found = narrowest_scores(store, seeds, 1 - float(alpha), error)
    if isinstance(G, Store):
        return dict(found)
    in_order = found.values[found.nodes.to_numpy().argsort()]
    return dict(zip(G.numbers, in_order.tolist(), strict=True))
