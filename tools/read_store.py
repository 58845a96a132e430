"""Prints a store's arcs, as a worked example of docs/format.md. It needs only Python.

Usage: python3 tools/read_store.py STORE

Each line is a JSON array: source, target, weight, probability, layer. An undirected edge is
printed from both ends.
"""

from __future__ import annotations

import json
import struct
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple


class Bits:
    """Reads fields from bytes, least significant bit first."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0

    def take(self, bits: int) -> int:
        start, shift = divmod(self.position, 8)
        self.position += bits
        word = int.from_bytes(self.data[start : self.position // 8 + 1], "little")
        return word >> shift & (1 << bits) - 1

    def raw(self, length: int) -> bytes:
        return self.take(8 * length).to_bytes(length, "little")

    def f32(self) -> float:
        return float(struct.unpack("<f", self.raw(4))[0])

    def string(self) -> str:
        return self.raw(self.take(64)).decode()

    def unary(self) -> int:
        return next(zeros for zeros in range(8 * len(self.data)) if self.take(1))

    def count(self) -> int:
        zeros = self.unary()
        return (1 << zeros | self.take(zeros)) - 1

    def skip_profile(self) -> None:
        self.raw(10 * self.take(64) + 8)

    def extent(self) -> range:
        first = self.take(32)
        count = self.take(32)
        return range(first, first + count)

    def section(self) -> range:
        pages = self.extent()
        self.raw(8 * self.take(64))
        return pages


class Run(NamedTuple):
    source: int
    length: int
    base: int
    span: int
    is_inside: bool


Values = tuple[float, float, "str | None"]


class HubTable(NamedTuple):
    alpha: float
    pages: range
    groups: list[list[int]]
    has_fixed_rows: bool

    @classmethod
    def read(cls, bits: Bits, has_fixed_rows: bool) -> HubTable:
        (alpha,) = struct.unpack("<d", bits.raw(8))
        pages = bits.extent() if has_fixed_rows else bits.section()
        bits.raw(8)  # The spread.
        hubs = [node for node, _ in struct.iter_unpack("<Id", bits.raw(12 * bits.take(64)))]
        bits.raw(8)  # The other nodes' weight.
        ends = [bits.take(16) for _ in range(bits.take(64))]
        bits.raw(2 * bits.take(64))  # The hubs by node.
        if not has_fixed_rows:
            bits.raw(16 * bits.take(64))  # The sums of defects.
            bits.raw(8 + 4 + 1)  # How it was made.
        groups = [hubs[a:b] for a, b in zip([0, *ends], ends, strict=False)]
        return cls(alpha, pages, groups, has_fixed_rows)


def width(values: int) -> int:
    return max(values - 1, 0).bit_length()


class Store:
    def __init__(self, data: bytes) -> None:
        magic, version, self.page_size, _, start, size, self.stamp = struct.unpack_from(
            "<8s6I", data
        )
        if magic != b"\x89RWDISK\n" or version not in (1, 2, 3):
            raise ValueError("not a store of format 1, 2 or 3")
        self.data = data
        self.payload(0)
        end = start + -(-size // (self.page_size - 4))
        bits = Bits(b"".join(map(self.payload, range(start, end))))
        self.nodes = bits.take(32)
        _ = bits.take(32)
        self.directed, self.weighted, self.uncertain = bits.raw(3)
        self.layers = [bits.string() for _ in range(bits.take(64))]
        bits.string()  # The layout.
        bits.raw(1 + 4 * 8)  # Integer names, and four counts.
        self.classes = bits.take(64)
        bits.raw(16 * self.classes)
        bits.raw(12 * bits.take(64))  # The hubs.
        self.out_pages = bits.section()
        _ = bits.section()
        self.name_pages = bits.section()
        bits.section()  # The index.
        self.palette = [bits.f32() for _ in range(bits.take(64))] if version > 1 else []
        self.order, self.written_bits = bits.raw(2)
        bits.raw(1)  # The typical size of a weight.
        count = bits.take(64) if version > 1 else 0
        self.hub_tables = [HubTable.read(bits, has_fixed_rows=True) for _ in range(count)]
        self.provenance = None
        if version > 2:
            self.provenance = json.loads(bits.string() or "null")
            bits.raw(8 + 1)  # The volume, and whether it declines a table.
            count = bits.take(64)
            self.hub_tables = [HubTable.read(bits, has_fixed_rows=False) for _ in range(count)]
        self.log = self.read_log(end) if version > 1 else b""

    def payload(self, page: int) -> bytes:
        whole = self.data[page * self.page_size : (page + 1) * self.page_size]
        start = self.stamp ^ page if page else 0
        if zlib.crc32(whole[:-4], start) != int.from_bytes(whole[-4:], "little"):
            raise ValueError(f"page {page} fails its checksum")
        return whole[:-4]

    def hub_row(self, table: HubTable, node: int) -> list[tuple[list[int], float]]:
        """The groups that a node's row names, each with the most that its hubs score together."""
        read = self.fixed_row if table.has_fixed_rows else self.solved_row
        return [
            (table.groups[group], (1 + level % 2048 / 2048) * 2.0 ** (level // 2048 - 31))
            for group, level in read(table, node)
            if level > 0 and group < len(table.groups)
        ]

    def fixed_row(self, table: HubTable, node: int) -> list[tuple[int, int]]:
        page, place = divmod(node, (self.page_size - 4) // 62)
        words = struct.unpack_from("<31H", self.payload(table.pages[page]), 62 * place)
        return list(zip(words[:15], words[15:30], strict=True))

    def solved_row(self, table: HubTable, node: int) -> list[tuple[int, int]]:
        """Its groups and levels. There are none if the node has no solved row."""
        for page in table.pages:
            bits = Bits(self.payload(page))
            place = node - bits.take(32)
            lengths = bits.raw(bits.take(16))
            if place < len(lengths):
                break
        bits.raw(sum(lengths[:place]))
        flags = bits.take(8) if lengths[place] else 0
        bits.take(16)  # The level of the other groups.
        group_bits = 8 if len(table.groups) <= 255 else 16
        return [(bits.take(group_bits), bits.take(16)) for _ in range(flags % 32)]

    def read_log(self, first_slot: int) -> bytes:
        try:
            slot = self.payload(first_slot + 1)
        except ValueError:
            slot = self.payload(first_slot)
        length, checksum = struct.unpack_from("<2I", slot)
        log = self.data[(first_slot + 2) * self.page_size :][:length]
        if len(log) != length or zlib.crc32(log) != checksum:
            raise ValueError("the pending changes fail their checksum")
        return log

    def pending(self) -> tuple[dict[int, str], dict[tuple[int, int, str | None], Values]]:
        """The new names, and the changed arcs of the out-lists. One of weight 0 is gone."""
        bits = Bits(self.log)
        arcs = {}
        names: dict[int, str] = {}
        while bits.position < 8 * len(self.log):
            bits.raw(4 + 1 + 4 * 8)  # The counts.
            bits.raw(17 * bits.take(64))  # The classes.
            names |= {bits.take(32): bits.string() for _ in range(bits.take(64))}
            bits.raw(13 * bits.take(64))  # The degrees.
            bits.raw(17 * bits.take(64))  # The hubs.
            changes = struct.iter_unpack("<?3IH3fI", bits.raw(31 * bits.take(64)))
            for incoming, source, _, target, number, _, weight, probability, _ in changes:
                if not incoming:
                    layer = self.layers[number] if self.layers else None
                    arcs[source, target, layer] = (weight, probability, layer)
            self.skip_wear(bits)
        return names, arcs

    def skip_wear(self, bits: Bits) -> None:
        """Passes over what a record's changes have left in the hub tables."""
        for table in self.hub_tables:
            for _ in range(0 if table.has_fixed_rows else bits.take(64)):
                bits.take(32)  # The node.
                if bits.take(8):
                    bits.skip_profile()  # Its row.
                bits.skip_profile()  # Its defect.

    def names(self) -> Iterator[str]:
        for page in self.name_pages:
            bits = Bits(self.payload(page))
            name = b""
            _ = bits.take(32)
            count = bits.take(16)
            _ = bits.take(8)
            bits.raw(2 * -(-count // 16))
            for _ in range(count):
                halves = divmod(bits.take(8), 16)
                shared, fresh = (bits.take(16) if half == 15 else half for half in halves)
                name = name[:shared] + bits.raw(fresh)
                yield name.decode()

    def runs(self, bits: Bits) -> list[Run]:
        first = bits.take(32)
        slots = bits.take(32)
        if slots == 0:
            bits.raw(4 + 8 + 8)
            return [Run(first, bits.take(32), bits.take(32), bits.take(32), False)]
        inside = []
        outside = []
        for slot in range(slots):
            span = slots if self.directed else slot + 1
            inside.append(Run(first + slot, bits.count(), first, span, True))
            outside.append(Run(first + slot, bits.count(), 0, self.nodes, False))
        return inside + outside

    def values(self, bits: Bits, run: Run) -> Values:
        bits.take(0 if run.is_inside else width(self.classes))
        layer = bits.take(width(len(self.layers)))
        weight = bits.f32() if self.weighted and not self.palette else 1.0
        probability, _ = (bits.f32(), bits.take(32)) if self.uncertain else (1.0, 0)
        return weight, probability, self.layers[layer] if self.layers else None

    def weights(self, bits: Bits, count: int) -> list[float]:
        lengths = [bits.unary() + self.order for _ in range(count)]
        ranks = [(1 << length | bits.take(length)) - (1 << self.order) for length in lengths]

        def written() -> float:
            return bits.f32() if self.written_bits == 32 else float(bits.take(self.written_bits))

        return [self.palette[rank] or written() for rank in ranks]

    def arcs(self, page: int) -> Iterator[tuple[int, int, Values]]:
        bits = Bits(self.payload(page))
        read = []
        for run in self.runs(bits):
            is_long = run.length > 2
            low_bits = (
                max(1, run.span // run.length).bit_length() - 1 if is_long else width(run.span)
            )
            fields = [(bits.take(low_bits), self.values(bits, run)) for _ in range(run.length)]
            read.append((run, low_bits, fields))
        stored = []
        for run, low_bits, fields in read:
            high = 0
            for low, values in fields:
                high += bits.unary() if run.length > 2 else 0
                stored.append((run, run.base + (high << low_bits | low), values))
        coded = self.weights(bits, len(stored)) if self.palette else []
        for index, (run, target, values) in enumerate(stored):
            if coded:
                values = (coded[index], *values[1:])
            yield run.source, target, values
            if run.is_inside and not self.directed and target != run.source:
                yield target, run.source, values


def main(path: str) -> None:
    store = Store(Path(path).read_bytes())
    new_names, changed = store.pending()
    names = dict(enumerate(store.names())) | new_names
    for number in store.out_pages:
        for source, target, values in store.arcs(number):
            if (source, target, values[2]) not in changed:
                print(json.dumps([names[source], names[target], *values]))
    for (source, target, _), values in changed.items():
        if values[0] > 0:
            print(json.dumps([names[source], names[target], *values]))


if __name__ == "__main__":
    main(sys.argv[1])
