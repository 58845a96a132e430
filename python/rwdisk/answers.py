"""What queries return. All of it is plain data, which pickles."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, overload

from ._arrays import many
from ._batch import Lazy
from ._native import NodeList
from ._tables import Table
from .options import Node

if TYPE_CHECKING:
    import pandas
    from numpy.typing import NDArray

ROWS_AT_ONCE = 4096
RESULT_COLUMNS = ("rank", "node", "score", "lower", "upper")

# python/src/query.rs fills Audit and Answer by the position of their fields.


@dataclass(init=False, repr=False, eq=False, match_args=False)
class Counts:
    """The fields of a query's audit, which is an object, and of a job's, which is a record."""

    __slots__ = ()

    page_faults: int
    """Graph pages read from the file."""
    page_hits: int
    """Graph pages asked for and found in the buffer."""
    distinct_pages: int
    index_faults: int
    """Other pages read from the file: names and look-up tables."""
    bytes_read: int
    nodes_visited: int
    edges_visited: int
    seconds: float


@dataclass(slots=True)
class Audit(Counts):
    """What a query cost."""


@dataclass(slots=True, repr=False)
class Answer(Table):
    """The closest nodes, closest first. Iterating gives pairs of node and score."""

    seeds: list[Node]
    """Empty where the seeds were a node list, or every node."""
    measure: str
    nodes: list[Node]
    scores: list[float]
    lower: list[float]
    """Each true score is at least this."""
    upper: list[float]
    """Each true score is at most this."""
    certified: bool
    """Whether the bounds prove that these are the closest nodes, within the tolerance."""
    sampled: bool
    """Whether the scores are estimates, whose bounds are 95% intervals."""
    rest_bound: float
    """No eligible node left out is closer than this, `ties` aside. NaN where nothing is known."""
    ties: list[Node]
    """Nodes left out that have the same neighbours, and so the same score, as the last results."""
    distribution: list[dict[str, float]]
    """With `to`, each sampled `distance` and its `probability`, `lower` and `upper`."""
    cut_short: bool
    """Whether `max_faults` or `max_seconds` ended a search of sampled worlds before it was done."""
    trace: list[dict[str, Any]]
    """The rounds of the search, with `trace=True`."""
    audit: Audit
    proved: list[bool] = field(default_factory=list)
    """For each result, whether its own bounds prove that it belongs, even if `certified` fails."""
    tolerance_reached: float = 1.0
    """The least tolerance at which the bounds would certify these results, or 1 if none would."""
    too_small: bool = False
    """Whether it is not certified because its weakest scores are too small for a double to hold."""
    paths: list[list[dict[str, Any]]] = field(default_factory=list)
    """With `explain=True`, each result's likeliest walks: each has `nodes` and a `share`."""
    unknown: list[Node] = field(default_factory=list)
    """The seeds that `skip_unknown=True` left out."""

    def __len__(self) -> int:
        return len(self.nodes)

    def __iter__(self) -> Iterator[tuple[Node, float]]:
        return zip(self.nodes, self.scores, strict=True)

    def _caption(self) -> str:
        state = "sampled" if self.sampled else "certified" if self.certified else "not certified"
        seeds = ", ".join(map(str, self.seeds[:5])) + (", …" if self.seeds[5:] else "")
        asked = f"{self.measure} from {seeds}" if self.seeds else self.measure
        return f"{asked}: {state}; page faults: {self.audit.page_faults}"

    def _header(self) -> Sequence[str]:
        return (*RESULT_COLUMNS, "paths") if self.paths else RESULT_COLUMNS

    def _rows(self) -> Iterator[Sequence[Any]]:
        columns = (range(1, len(self) + 1), self.nodes, self.scores, self.lower, self.upper)
        return zip(*columns, *([self.paths] if self.paths else []), strict=True)


@dataclass(slots=True, repr=False)
class Answers(Table, Sequence[Answer]):
    """The answers to a batch, in its order. As a table it has a row for each result."""

    _answers: Sequence[Answer]
    unknown: list[Node]
    """The seeds that `skip_unknown=True` left out. A query that has lost all is left out too."""
    numbers: list[int]
    """Each answer's place in the batch, from 0. It is the table's column `query`."""

    def __len__(self) -> int:
        return len(self._answers)

    @overload
    def __getitem__(self, index: int) -> Answer: ...
    @overload
    def __getitem__(self, index: slice) -> Answers: ...
    def __getitem__(self, index: int | slice) -> Answer | Answers:
        if isinstance(index, slice):
            return Answers(self._answers[index], [], self.numbers[index])
        return self._answers[index]

    @property
    def certified(self) -> bool:
        """Whether every answer is certified."""
        return self._count_certified() == len(self)

    def to_scipy(self, columns: NodeList | Iterable[Node]) -> Any:
        """The scores as a SciPy `csr_array`, with a row an answer and a column a node of `columns`.

        With a `NodeList` it makes no Python object for an answer or a result. Results that are not
        among the columns are left out, with a warning.
        """
        import numpy
        from scipy.sparse import csr_array

        held = self._answers
        if isinstance(held, Lazy) and held.rows.step == 1 and isinstance(columns, NodeList):
            width = len(columns)
            packed = held.native.entries(held.rows.start, len(held), columns)
            counts, scores, places = map(numpy.frombuffer, packed, ("int64", "float64", "int64"))
        else:
            names = [str(node) for node in many(columns)]
            width = len(names)
            # A repeated name keeps its first column.
            index = {name: at for at, name in reversed([*enumerate(names)])}
            counts = numpy.array([len(answer) for answer in held], "int64")
            scores = numpy.array([score for answer in held for score in answer.scores], "float64")
            places = numpy.array([index.get(str(n), -1) for it in held for n in it.nodes], "int64")
        rows = numpy.repeat(numpy.arange(len(held)), counts)
        kept = places >= 0
        if lost := len(kept) - int(kept.sum()):
            message = f"{lost} results are not among the columns; pass those as only= too"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return csr_array((scores[kept], (rows[kept], places[kept])), shape=(len(held), width))

    def _count_certified(self) -> int:
        if isinstance(self._answers, Lazy):
            is_certified = self._answers.native.certified()
            return sum(is_certified[row] for row in self._answers.rows)
        return sum(answer.certified for answer in self._answers)

    def _caption(self) -> str:
        return f"answers: {len(self)}; certified: {self._count_certified()}"

    def _header(self) -> Sequence[str]:
        return ("seed", *RESULT_COLUMNS, "certified", "query")

    def _rows(self) -> Iterator[Sequence[Any]]:
        for answer, number in zip(self._answers, self.numbers, strict=True):
            seed = answer.seeds[0] if len(answer.seeds) == 1 else tuple(answer.seeds)
            for row in answer._rows():
                yield (seed, *row[: len(RESULT_COLUMNS)], answer.certified, number)

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each result. If any query has several seeds, each `seed` is a tuple."""
        frame = Table.to_pandas(self)
        # Parquet takes no column of two types.
        if any(len(answer.seeds) != 1 for answer in self):
            frame["seed"] = [tuple(answer.seeds) for answer in self for _ in answer.nodes]
        if any(answer.paths for answer in self):
            frame["paths"] = [it for answer in self for it in answer.paths or [[]] * len(answer)]
        return frame


@dataclass(slots=True, repr=False, eq=False)
class Scores(Table):
    """Some nodes' scores, as arrays in their order. Iterating gives pairs of node and score."""

    nodes: NodeList
    values: NDArray[Any]
    lower: NDArray[Any]
    """Each true score is at least this."""
    upper: NDArray[Any]
    """Each true score is at most this."""
    audit: Audit

    def __len__(self) -> int:
        return len(self.nodes)

    def __iter__(self) -> Iterator[tuple[Node, float]]:
        return ((node, score) for node, score, *_ in self._rows())

    def _caption(self) -> str:
        return f"scores: {len(self)}; page faults: {self.audit.page_faults}"

    def _header(self) -> Sequence[str]:
        return ("node", "score", "lower", "upper")

    def _rows(self) -> Iterator[Sequence[Any]]:
        for first in range(0, len(self), ROWS_AT_ONCE):
            some = slice(first, first + ROWS_AT_ONCE)
            columns = (column[some].tolist() for column in (self.values, self.lower, self.upper))
            yield from zip(self.nodes[some], *columns, strict=True)
