"""The result of each job. Each is a `Record`: a dictionary, whose fields have these types."""

from __future__ import annotations

from typing import Any, Literal

from ._native import Drawing
from .answers import Counts
from .options import Node
from .records import Record, Records


class Costs(Record, Counts):
    """What a job read, as in the `audit` of an answer."""


class HubTable(Record):
    """A hub table, which serves queries at its `alpha` and above."""

    alpha: float
    hubs: int
    solves: int
    bytes: int
    worn: float
    """How far updates have widened its bounds. At 1 the next rewrite makes it again."""


class IndexSummary(Record):
    """The hub tables that a store has now, and what each gained."""

    path: str
    hub_tables: Records[HubTable]
    gains: Records[Record]
    seconds: float
    peak_memory: int


class StoreFacts(Record):
    """What both a store and the build that wrote it say of it."""

    nodes: int
    edges: int
    directed: bool
    weighted: bool
    uncertain: bool
    layers: list[str]
    layout: str
    pages: int
    escape: float
    bytes: int


class Info(StoreFacts):
    """A store's size and kind."""

    integer_names: bool
    keep_nodes: bool
    loops: int
    max_degree: float
    page_size: int
    pending_bytes: int
    format_version: int
    hub_tables: Records[HubTable]


class BuildSummary(StoreFacts):
    """What a build read and wrote."""

    path: str
    mirrored: bool
    merged_rows: int
    seconds: float
    peak_memory: int
    peak_scratch: int
    resumed_after: str | None
    stages: Records[Record]
    input: Record
    index: IndexSummary
    """It is there only if the build added a hub table."""


class UpdateSummary(Record):
    """What an update changed."""

    path: str
    repeated: bool
    """Whether the store knew the update's `id`, so that nothing was changed."""
    nodes: int
    edges: int
    added: int
    merged: int
    set: int
    removed: int
    missing: int
    missing_examples: list[list[str]]
    missing_nodes: int
    missing_node_examples: list[str]
    new_nodes: int
    dropped_nodes: int
    moved_nodes: int
    pages: int
    escape: float
    escape_before: float
    rewritten: bool
    pending_bytes: int
    hub_table_made: bool
    hub_table_dropped: bool
    seconds: float
    peak_memory: int
    add_input: Record | None
    set_input: Record | None
    remove_input: Record | None


class Proximity(Record):
    """An escape probability. The fields from `reverse` on are there only with `both=True`."""

    from_: list[Node]
    to: list[Node]
    survival: float
    symmetrize: float
    tolerance: float
    proximity: float
    lower: float
    upper: float
    certified: bool
    audit: Costs
    reverse: float
    reverse_lower: float
    reverse_upper: float
    link_score: float
    expand: bool
    direction: Literal["forward", "backward", "even"]


class GroupProximity(Record):
    """The escape probability from one group to another. An exact one has no bounds."""

    from_: Any
    to: Any
    proximity: float
    lower: float
    upper: float
    certified: bool


class PieceNode(Record):
    """A node of a centre-piece."""

    node: Node
    role: Literal["source", "target", "center", "path"]
    score: float
    proximities: list[float]


class PieceEdge(Record):
    """An edge of a centre-piece."""

    source: Node
    target: Node
    weight: float
    on_path: bool


class Piece(Record):
    """A centre-piece subgraph."""

    sources: list[Node]
    targets: list[Node]
    at_least: int
    directed: bool
    weighted: bool
    nodes: Records[PieceNode]
    edges: Records[PieceEdge]
    audit: Costs
    drawing: Drawing


class Cluster(Record):
    """A community: the seeds, and then its other nodes, closest first."""

    seeds: list[Node]
    nodes: list[Node]
    conductance: float
    cut: float
    volume: float
    audit: Costs


class Labelled(Record):
    """A node's vote. The label is `None` if no walk reaches a labelled node."""

    node: Node
    label: Any
    confidence: float


class KeptEdge(Record):
    """An edge that stays. It has a `weight` only if the store has weights."""

    source: Node
    target: Node
    weight: float
    score: float


class SparsifySummary(Record):
    """How many edges a sparser graph kept."""

    edges: int
    kept: int
    seconds: float


class Evaluation(Record):
    """How well one measure predicts held-out links."""

    measure: str
    method: str | None
    sink_degree: int | None
    accuracy: float
    lower: float
    upper: float
    hit_rate: float
    page_faults: float
    seconds: float
    k: int
    nodes: int
    held_out: int
