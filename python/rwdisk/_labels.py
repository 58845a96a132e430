"""The labels of `classify` and the groups of `escape_groups`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ._arrays import many
from .errors import InputError
from .options import Labelling, Node
from .records import R, Records


class Labels:
    """Nodes with labels of any type, which pass through the library as text."""

    def __init__(self, labelling: Labelling) -> None:
        self.pairs = many(labelling.items() if hasattr(labelling, "items") else labelling)
        self.by_text: dict[str, Any] = {}

    def __iter__(self) -> Iterator[tuple[Node, str]]:
        for node, label in self.pairs:
            if label is None or label != label:  # pandas marks a missing value with NaN.
                continue
            if (first := self.by_text.setdefault(str(label), label)) != label:
                raise InputError(f"the labels {first!r} and {label!r} are spelled the same")
            yield node, str(label)

    def restore(self, rows: Records[R], *fields: str) -> Records[R]:
        for row in rows:
            row.update({field: self.by_text.get(row[field]) for field in fields})
        return rows
