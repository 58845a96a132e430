"""The answers of a batch, which stay in the native half until each is asked for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar, overload

A = TypeVar("A")
A_co = TypeVar("A_co", covariant=True)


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
