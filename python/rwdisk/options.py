"""The types of nodes, paths and keyword options.

A keyword is the command line's flag of that name, with the same default. `None` means the default.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias, TypedDict

from ._native import NodeList, NodeSet, WeightedNodes

Node: TypeAlias = str | int
Nodes: TypeAlias = Node | Iterable[Node]
Seeds: TypeAlias = Nodes | Mapping[Any, float] | WeightedNodes
"""One node, several of equal weight, a mapping from nodes to weights, or `NodeList.weighted`."""
Labelling: TypeAlias = Mapping[Any, Any] | Iterable[tuple[Node, Any]]
"""Nodes and their labels, as a mapping or as pairs."""
Path: TypeAlias = str | os.PathLike[str]
Size: TypeAlias = int | str
"""Bytes, or text such as `"256M"`."""

Columns: TypeAlias = Mapping[str, str | int | None]
"""From a role (source, target, weight, probability, layer) to a name, or a position from 1."""

Measure: TypeAlias = Literal[
    "ei",
    "ppr",
    "php",
    "dht",
    "tht",
    "roundtrip",
    "katz",
    "absorption",
    "median",
    "majority",
    "expected-reliable",
    "reliability",
    "most-probable-path",
    "uncertain-walk",
]
Method: TypeAlias = Literal["auto", "ppv-bounds", "flos", "ei-push", "walks", "global"]
Layout: TypeAlias = Literal["refined", "rwdisk", "metis", "input", "random"]


class Resources(TypedDict, total=False):
    """What any work may use."""

    memory: Size | None
    threads: int | None
    tmp_dir: Path | None


class OpenOptions(Resources, total=False):
    buffer_pages: int | None
    direct_io: bool


class SubgraphOptions(TypedDict, total=False):
    """The nodes whose graph is asked about."""

    within: Nodes | NodeSet | NodeList | None
    within_prefix: str | Iterable[str] | None


class ScoreOptions(SubgraphOptions, total=False):
    """What `scores` shares with `query`: the seeds, the measure, the limits and the prefixes."""

    weights: Iterable[float] | None
    uniform: bool
    skip_unknown: bool
    measure: Measure | None
    method: Method
    alpha: float
    degree_power: float | None
    reverse: bool
    sink_degree: int | None
    horizon: int
    beta: float
    decay: float | None
    lambda_: float
    layers: Mapping[str, float] | None
    only_prefix: str | Iterable[str] | None
    max_faults: int | None
    max_seconds: float | None
    cold: bool


class QueryOptions(ScoreOptions, total=False):
    k: int | None
    threshold: float | None
    explain: bool
    tolerance: float
    slack: float
    precision: float | None
    worlds: int
    seed: int
    min_reliability: float
    to: Node | None
    walks: int
    walk_length: int
    extra: int
    trace: bool
    exclude_neighbors: bool
    include_seeds: bool
    only: Nodes | NodeSet | NodeList | None
    exclude: Nodes | NodeSet | NodeList | None


class ReadOptions(TypedDict, total=False):
    """How to read edges. Those from `delimiter` on apply to files only."""

    columns: Columns | None
    unweighted: bool
    bipartite: bool | None
    missing: str | list[str]
    no_missing: bool
    numeric_ids: bool
    no_numeric_ids: bool
    skip_bad_lines: bool
    input_format: str | None
    delimiter: str | None
    encoding: str | None
    header: bool | None
    decimal: Literal[".", ","] | None
    comments: bool
    no_comments: bool
    ignore_counts: bool
    layer_per_file: bool
    member: str | list[str]
    node_names: str | None


class MergeOptions(ReadOptions, Resources, total=False):
    duplicates: Literal["sum", "max", "min", "first", "error"]
    directed: bool | None


class UpdateOptions(MergeOptions, total=False):
    compact: bool
    id: str | int | None


class IndexOptions(Resources, total=False):
    alpha: float | Iterable[float]
    solves: int | None
    drop: bool


class BuildOptions(MergeOptions, total=False):
    index: bool
    keep_nodes: bool
    layout: Layout
    partition: Path | None
    page_size: Size
    seed: int
    force: bool
    resume: bool
    alpha: float | None
    epsilon: float | None
    iterations: int | None
    sink_degree: int | None
    anchors: int | None
    keep_sweep_files: Path | None


class SearchOptions(TypedDict, total=False):
    """The settings of the queries that a job asks."""

    alpha: float
    tolerance: float
    sink_degree: int | None
    ignore_probabilities: bool


class ClusterOptions(SearchOptions, total=False):
    min_size: int
    max_size: int
    rise: float


class ClassifyOptions(SearchOptions, total=False):
    k: int
    nodes: Nodes | None


class SparsifyOptions(SearchOptions, total=False):
    keep: float


class EvaluateOptions(SearchOptions, total=False):
    sample: int
    min_degree: int
    max_degree: int
    seed: int
    measures: Iterable[Measure] | None
    k: int
    walks: int
    walk_length: int


class CompareOptions(TypedDict, total=False):
    layouts: Iterable[Layout] | None
    partition: Path | None
    stored: bool
    queries: int
    seed: int


class ReproduceOptions(TypedDict, total=False):
    sink_degrees: Iterable[int]
    sample: int
    queries: int
    seed: int
    metis: bool


class WalkOptions(TypedDict, total=False):
    """The settings of direction-aware proximity."""

    survival: float
    symmetrize: float
    tolerance: float
    ignore_probabilities: bool


class EscapeOptions(WalkOptions, total=False):
    both: bool
    expand: bool
    ignore_link: bool


class CenterpieceOptions(WalkOptions, total=False):
    budget: int
    at_least: int | None
