"""What jobs return: the fields of the command line's JSON."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, get_args, get_type_hints

from ._tables import Table

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    R = TypeVar("R", bound="Record", default="Record")
else:
    from typing import TypeVar

    R = TypeVar("R")


class Record(Table, dict[str, Any]):
    """One result. It is a dictionary whose keys are also attributes, with `from_` for `from`."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name.removesuffix("_")]
        except KeyError:
            raise AttributeError(f"no field {name!r}; there are {', '.join(self)}") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def _header(self) -> Sequence[str]:
        return ("field", "value")

    def _rows(self) -> Iterator[Sequence[Any]]:
        return iter(self.items())


class Records(Table, list[R]):
    """A list of results, which is a table with a column for each field."""

    def _header(self) -> Sequence[str]:
        return [field for field in (self[0] if self else ()) if field != "audit"]

    def _rows(self) -> Iterator[Sequence[Any]]:
        header = self._header()
        return ([record.get(field) for field in header] for record in self)


class Figures(Record):
    """What queries cost under one layout."""

    layout: str
    pages: int
    escape: float
    faults_per_step: float
    cluster_faults_per_step: float | None
    walk_faults: float
    query_faults: float
    build_seconds: float | None
    peak_memory: int | None


class Comparison(Records[Figures]):
    """A record for each layout."""

    html: str
    """The report, as a page that needs no other file."""
    charts: dict[str, str]
    """The report's SVG pictures, by name."""


class Finding(Record):
    """One number of one of Sarkar and Moore's tables."""

    table: str
    page_size: int | None
    layout: str | None
    sink_degree: int | None
    figure: str
    value: float


class Reproduction(Records[Finding]):
    """A record for each number."""

    html: str
    """The report, as a page that needs no other file."""
    charts: dict[str, str]
    """The report's SVG pictures, by name."""


NODE_FIELDS = {"node", "nodes", "seeds", "source", "sources", "target", "targets", "from", "to"}


def typed(kind: type[R], fields: dict[str, Any], integers: bool = False) -> R:
    """A record of this kind. If `integers`, the names of nodes in it become numbers."""
    inner = inner_kinds(kind)
    return kind(
        {key: wrap(item, integers, key, inner.get(key, Record)) for key, item in fields.items()}
    )


@cache
def inner_kinds(kind: type[Record]) -> dict[str, type[Record]]:
    """The kind of record in each field that holds one, or a list of them."""
    return {
        field: inner
        for field, hint in get_type_hints(kind).items()
        for inner in (hint, *get_args(hint))
        if isinstance(inner, type) and issubclass(inner, Record)
    }


def wrap(value: Any, integers: bool = False, field: str = "", kind: type[Record] = Record) -> Any:
    """Turns dictionaries into records and, if `integers`, the names of nodes into numbers."""
    if isinstance(value, dict):
        return typed(kind, value, integers)
    if isinstance(value, list):
        items = [wrap(item, integers, field, kind) for item in value]
        is_table = isinstance(items[0], Record) if items else not field or kind is not Record
        return Records(items) if is_table else items
    if integers and field in NODE_FIELDS and isinstance(value, str):
        digits = value.removeprefix("-")
        if digits.isascii() and digits.isdigit() and (value == "0" or digits[0] != "0"):
            return int(value)
    return value
