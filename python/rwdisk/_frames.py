"""Tables in memory, a slice at a time. The engine chooses their columns, as it does a file's."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

from .errors import InputError

SLICE = 1 << 16
Rows = Iterable[Sequence[Any]]


@dataclass
class Frame:
    """What the engine asks of a table."""

    names: list[str]
    index: list[int]
    """The columns that are a pandas frame's index."""
    head: Callable[[int], Rows]
    """Its first rows, at most so many."""
    rows: Callable[[list[int]], Rows]
    """All its rows, in these columns."""
    is_edge_index: bool = False
    """Whether it has every node from 0 to its greatest id."""


def is_a(value: object, module: str, name: str) -> bool:
    """Whoever holds such an object has loaded its module already, so none is imported."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def sliced(
    names: list[str], index: list[int], length: int, cells: Callable[[int, slice], list[Any]]
) -> Frame:
    """A table whose `cells` can be had for any column and rows."""

    def part(columns: Iterable[int], start: int, count: int) -> Rows:
        return zip(*(cells(at, slice(start, start + count)) for at in columns), strict=True)

    def rows(columns: list[int]) -> Rows:
        step = max(1, 4 * SLICE // max(4, len(columns)))
        return chain.from_iterable(part(columns, at, step) for at in range(0, length, step))

    return Frame(names, index, lambda count: part(range(len(names)), 0, count), rows)


def from_pandas(frame: Any) -> Frame:
    """The index follows the columns, as in Parquet, unless it only counts the rows."""
    width = frame.shape[1]
    index = frame.index
    is_square = len(frame) == width > 2 and list(index) == list(frame.columns)
    is_counter = is_a(index, "pandas", "RangeIndex") and index.name is None and not is_square
    levels = [] if is_counter else list(index.names)
    names = [str(name) for name in frame.columns]
    names += [
        f"__index_level_{at}__" if name is None or str(name) in names else str(name)
        for at, name in enumerate(levels)
    ]

    def cells(at: int, rows: slice) -> Any:
        column = frame.iloc[rows, at] if at < width else index[rows].get_level_values(at - width)
        return column.tolist()

    return sliced(names, list(range(width, len(names))), len(frame), cells)


def from_polars(frame: Any) -> Frame:
    return sliced(
        frame.columns, [], len(frame), lambda at, part: frame.to_series(at)[part].to_list()
    )


def from_arrow(table: Any) -> Frame:
    import pyarrow

    batches = pyarrow.RecordBatchReader.from_stream(table)
    names = batches.schema.names
    first: list[Any] = []
    index = (batches.schema.pandas_metadata or {}).get("index_columns", [])

    def part(batch: Any, columns: Iterable[int], start: int, count: int) -> Rows:
        return zip(*(batch[at].slice(start, count).to_pylist() for at in columns), strict=True)

    def head(count: int) -> Rows:
        while sum(map(len, first)) < count and (batch := next(batches, None)) is not None:
            first.append(batch)
        parts = (part(batch, range(len(names)), 0, count) for batch in first)
        return islice(chain.from_iterable(parts), count)

    def rows(columns: list[int]) -> Rows:
        return chain.from_iterable(
            part(batch, columns, start, SLICE)
            for batch in chain(first, batches)
            for start in range(0, len(batch), SLICE)
        )

    return Frame(names, [names.index(name) for name in index if name in names], head, rows)


def from_array(array: Any, form: str | None, has_columns: bool) -> Frame:
    """An array or a tensor of two dimensions, whose shape says what it is, as in a `.npy` file."""
    rows, columns = array.shape
    if form == "edge-index" or (form is None and not has_columns and rows == 2 and columns > 3):
        names = [str(at) for at in range(rows)]
        index = sliced(names, [], columns, lambda at, part: array[at, part].tolist())
        return replace(index, is_edge_index=True)
    names = [str(at) for at in range(columns)]
    if form == "matrix" or (form is None and not has_columns and rows == columns > 3):
        labels = range(rows)
        return sliced(
            [*names, "__index_level_0__"],
            [columns],
            rows,
            lambda at, part: array[part, at].tolist() if at < columns else list(labels[part]),
        )
    is_list = columns in (2, 3) and (rows > columns or rows < 2)
    if form is None and not has_columns and not is_list:
        raise InputError(
            f"an array of {rows} by {columns} can be read in several ways; pass "
            'input_format="edge-index", "edge-list" or "matrix"'
        )
    return sliced(names, [], rows, lambda at, part: array[part, at].tolist())


def from_lists(ends: list[Any]) -> Frame:
    """An edge index, as a list of sources and a list of targets."""
    index = sliced(["0", "1"], [], len(ends[0]), lambda at, part: list(ends[at][part]))
    return replace(index, is_edge_index=True)


def from_rows(first: list[Any], rest: Iterator[Any]) -> Frame:
    """Plain rows, in which no column is the weight unless it is chosen."""

    def picked(row: Sequence[Any], columns: list[int]) -> list[Any]:
        try:
            return [row[at] for at in columns]
        except (IndexError, TypeError):
            raise InputError(f"the edge {row!r} lacks one of the columns") from None

    def rows(columns: list[int]) -> Rows:
        return (picked(row, columns) for row in chain(first, rest))

    names = [f"column {at + 1}" for at in range(len(first[0]))]
    return Frame(names, [], lambda count: first[:count], rows)
