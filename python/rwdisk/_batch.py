"""Batches: their items, and their answers, which stay in the native half until asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, islice, takewhile
from typing import Any, Generic, Protocol, TypeVar, overload

from ._arrays import is_vector, many, several
from ._native import NodeList, NodeSet

A = TypeVar("A")
A_co = TypeVar("A_co", covariant=True)

SET_OPTIONS = ("only", "exclude", "within")


def batch_items(seeds: Iterable[Any] | None, queries: Iterable[Any] | None) -> Iterable[Any]:
    """Whichever of the two was given."""
    given = [items for items in (seeds, queries) if items is not None]
    if len(given) != 1:
        raise TypeError("a batch needs either seeds or queries")
    return given[0]


def pieces(items: Any, size: int) -> Iterator[Any]:
    """Runs of `size` items. Node lists and arrays are sliced, and so stay what they are."""
    if isinstance(items, NodeList) or is_vector(items):
        return (items[first : first + size] for first in range(0, len(items), size))
    rest = many(items)
    return takewhile(len, (list(islice(rest, size)) for _ in count()))


def reusable_options(
    options: Mapping[str, Any], node_set: Callable[[Any], NodeSet]
) -> dict[str, Any]:
    """The options for many pieces: sets are looked up once, and iterators become lists."""
    reusable = dict(options)
    for key, value in options.items():
        if key in SET_OPTIONS and not isinstance(value, NodeSet | NodeList | None):
            reusable[key] = node_set(several(value))
        elif isinstance(value, Iterator):
            reusable[key] = list(value)
    return reusable


class Native(Protocol[A_co]):
    def answer(self, row: int) -> A_co: ...
    def certified(self) -> bytes: ...
    def entries(self, first: int, count: int, columns: Any) -> list[bytearray]: ...


@dataclass(eq=False)
class Lazy(Sequence[A], Generic[A]):
    """Some rows of a native batch. It compares and pickles as a list."""

    native: Native[A]
    rows: range
    made: dict[int, A] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    @overload
    def __getitem__(self, index: int) -> A: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[A]: ...
    def __getitem__(self, index: int | slice) -> A | Sequence[A]:
        if isinstance(index, slice):
            return Lazy(self.native, self.rows[index], self.made)
        row = self.rows[index]
        if row not in self.made:
            self.made.setdefault(row, self.native.answer(row))
        return self.made[row]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lazy | list) and list(self) == list(other)

    def __reduce__(self) -> tuple[type[list[A]], tuple[list[A]]]:
        return list, (list(self),)
