"""Arrays and other collections on their way to the native half, which calls most of these."""

from __future__ import annotations

import array
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral
from typing import Any, TypeVar

from ._frames import is_a

T = TypeVar("T")
AS_WEIGHTS = "store.node_list(nodes).weighted(array)"


def many(items: Iterable[T]) -> Iterator[T]:
    """Refuses a lone name, which would otherwise be taken letter by letter."""
    if isinstance(items, str | bytes):
        raise TypeError(f"expected several items, found {items!r}; put it in a list")
    return iter(items)


def several(nodes: Any) -> Any:
    """Puts a lone node in a list."""
    return [nodes] if isinstance(nodes, str | Integral) else nodes


def as_numpy(values: Any) -> Any:
    """A NumPy array for an array or a tensor, and otherwise `None`."""
    if is_a(values, "torch", "Tensor"):
        return values.detach().cpu().numpy()
    is_plain = is_a(values, "numpy", "ndarray") and not is_a(values, "numpy.ma", "MaskedArray")
    return values if is_plain else None


def is_vector(values: object) -> bool:
    found = as_numpy(values)
    return found is not None and found.ndim == 1


def integers(values: object) -> bytes | None:
    """A vector of integers as 64-bit values, or `None` for anything else."""
    found = as_numpy(values)
    if found is None or found.ndim != 1 or found.dtype.kind not in "iu":
        return None
    if found.dtype.kind == "u" and found.size and int(found.max()) >= 1 << 63:
        return None
    return bytes(found.astype("int64", copy=False).tobytes())


def doubles(weights: Any) -> bytes:
    """One weight a node, as 64-bit values."""
    if isinstance(weights, str | bytes | Mapping | set | frozenset):
        raise TypeError(f"expected weights in the nodes' order, found {type(weights).__name__}")
    found = as_numpy(weights)
    if found is None and is_a(weights, "pandas", "Series"):
        found = weights.to_numpy()
    if found is None:
        return array.array("d", weights).tobytes()
    if found.ndim != 1 or found.dtype.kind not in "biufO":
        raise TypeError(f"expected a vector of weights, found {found.dtype} of shape {found.shape}")
    return bytes(found.astype("float64", copy=False).tobytes())


def without_fractions(seeds: T) -> T:
    """Refuses a vector that can only be weights."""
    found = as_numpy(seeds)
    if found.dtype.kind in "bf" and found.size:
        raise TypeError(f"an array of {found.dtype} holds no nodes; for weights pass {AS_WEIGHTS}")
    return seeds
