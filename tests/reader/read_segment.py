"""A reader of keyloom segments, written from format-spec.md alone.

Usage: read_segment.py SEGMENT

Prints each live entry as `hexkey` or `hexkey<TAB>value`. The reader checks every checksum and then
trusts the structure. It decodes whole blocks, so it needs no rank or select directory, `filter` or
`maxima`. Of a range filter it prints each cut key, with its suffix if it has one.
"""

import enum
import struct
import sys
from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path
from zlib import crc32

MAGIC = b"\x89KLSEG\r\n"
VERSION = 1
PAGE = 4096
OPTIONAL, SLICED = 1, 2
KEYS_ALONE, U64_VALUES, BYTE_VALUES = range(3)
TOMBSTONES, VALUES, TOKENS, BLOCKS, TOP, BLOCK_OFFSETS = range(9, 15)
BLOCK_RANKS, VALUE_BYTES, FILTER, CHECKSUMS, DELETED_RANGES = range(15, 20)
RISING_VALUES, SUFFIXES, MAXIMA, SHORT = range(20, 24)
RISING_MARK = 0x80


class FormatError(Exception):
    """The file is not a segment, is damaged, or needs a later reader."""


class Mark(enum.Enum):
    """What a key has in place of a value when it is deleted."""

    TOMBSTONE = enum.auto()


Value = int | bytes | Mark | None


def require(condition: bool, message: str) -> None:
    if not condition:
        raise FormatError(message)


def uint(data: bytes) -> int:
    return int.from_bytes(data, "little")


def set_bits(data: bytes) -> list[int]:
    """The indexes of the set bits of a bit vector."""
    return [i for i in range(8 * len(data)) if data[i // 8] >> (i % 8) & 1]


def unpack(data: bytes, count: int, width: int) -> list[int]:
    """The entries of a packed array."""
    starts = (i * width for i in range(count))
    return [uint(data[at // 8 : at // 8 + 9]) >> (at % 8) & ((1 << width) - 1) for at in starts]


class Cursor:
    """Reads consecutive fields."""

    def __init__(self, data: bytes, at: int = 0) -> None:
        self.data, self.at = data, at

    def take(self, length: int) -> bytes:
        self.at += length
        require(self.at <= len(self.data), "a field runs past the end of its section")
        return self.data[self.at - length : self.at]

    def uint(self, length: int) -> int:
        return uint(self.take(length))

    def packed(self, count: int, width: int) -> list[int]:
        return unpack(self.take((count * width + 7) // 8), count, width)


def read_sections(data: bytes) -> dict[int, bytes]:
    """Checks the file, and returns its sections by id. A sliced section has no bytes here."""
    require(len(data) >= 64 and data[:8] == MAGIC, "not a segment")
    version, count, header_crc, file_length = struct.unpack_from("<HHIQ", data, 8)
    table_end = 64 + 24 * count
    require(crc32(data[:12] + data[16:table_end]) == header_crc, "the header is damaged")
    require(version == VERSION, f"unknown version {version}")
    require(file_length == len(data), "the file has the wrong length")

    sections = {}
    for number, flags, offset, length in struct.iter_unpack("<IIQQ", data[64:table_end]):
        if 1 <= number <= SHORT:
            sections[number] = b"" if flags & SLICED else data[offset : offset + length]
        else:
            require(bool(flags & OPTIONAL), f"unknown required section {number}")
    if SHORT in sections:
        require(crc32(data[table_end:]) == uint(data[52:56]), "the short section is damaged")
        return sections
    for number in (TOKENS, BLOCKS, TOP, BLOCK_OFFSETS, CHECKSUMS):
        require(number in sections, f"section {number} is missing")

    require(crc32(sections[CHECKSUMS]) == uint(data[52:56]), "the checksums are damaged")
    checksums = Cursor(sections[CHECKSUMS])
    end = len(data) - len(sections[CHECKSUMS])
    for at in range(0, end, PAGE):
        page = data[max(at, table_end) : min(at + PAGE, end)]
        require(crc32(page) == checksums.uint(4), f"page {at // PAGE} is damaged")
    return sections


def read_tokens(section: bytes) -> list[list[tuple[bytes, int]]]:
    """For each table and each code, the token and its next table."""
    if not section:
        return [[(bytes([code]), 0) for code in range(256)]]
    tables = []
    for table in range(section[-1] + 1):
        words = struct.unpack_from("<256I", section, 1280 * table + 256)
        fields = ((word >> 12, (word >> 8 & 15) + 1, word & 255) for word in words)
        tables.append([(section[at : at + length], after) for at, length, after in fields])
    return tables


def read_separators(top: bytes) -> list[bytes]:
    """The separator of each block."""
    separators = {0: b""}
    pending = [(0, b"")] if top else []
    while pending:
        offset, path = pending.pop()
        node = Cursor(top, offset)
        count = node.uint(4)
        node.take(10)  # The first block, the last block and the shared bytes
        path += node.take(node.uint(2))
        step = 16
        while count > step:
            node.take(8 * ((count - 1) // step + 1))  # A summary level
            step *= 16
        for stride, target in zip(node.packed(count, 64), node.packed(count, 32), strict=True):
            left = stride & 15
            text = path + (stride >> 4).to_bytes(7, "big")[:left]
            if left == 8:
                pending.append((target, text))
            else:
                separators[target] = text
    return [separators[block] for block in range(len(separators))]


def read_short(section: bytes, block_count: int) -> tuple[bytes, list[bytes], bytes]:
    """`top`, the blocks with zeros for their ranks and selects, and `valueBytes`."""
    short, blocks = Cursor(section), []
    top = short.take(short.uint(2))
    for _ in range(block_count):
        rest_length, counts = short.uint(2), short.take(7)
        block, edges = counts + bytes(14), counts[4]
        for bits, room in ((2 * edges + 1, 64), (edges, 32), (edges + 1, 32)):
            block += short.take((bits + 7) // 8).ljust(room, b"\0")
        blocks.append(block + short.take(rest_length))
    return top, blocks, section[short.at :]


def read_rising(block: Cursor, width: int, count: int) -> list[int]:
    """The numbers of a slice of `risingValues` in key order, from after its first byte."""
    base, step = block.uint(8), block.uint(4)
    block.take(2)  # For finding a key's rank
    excesses = [0] * count
    if high_length := block.uint(1):
        block.take((high_length - 1) // 8)  # The select counts
        high, low = set_bits(block.take(high_length)), block.packed(count - 1, width)
        excesses[1:] = [((h - k) << width) + low[k] for k, h in enumerate(high)]
    return [base + rank * step + excess for rank, excess in enumerate(excesses)]


class Segment:
    """A checked segment. Iteration gives `(key, value)` in key order, tombstones included."""

    def __init__(self, data: bytes) -> None:
        self.sections = read_sections(data)
        self.kind = data[56]
        require(self.kind <= BYTE_VALUES, f"unknown value kind {self.kind}")
        self.hash_bits, self.key_bits, count = data[58], data[59], uint(data[48:52])
        if SHORT in self.sections:
            top, self.blocks, self.value_bytes = read_short(self.sections[SHORT], count)
        else:
            top, self.value_bytes = self.sections[TOP], self.sections.get(VALUE_BYTES, b"")
            blocks, width = self.sections[BLOCKS], len(self.sections[BLOCKS]).bit_length()
            offsets = unpack(self.sections[BLOCK_OFFSETS], count + 1, width)
            self.blocks = [blocks[offsets[b] : offsets[b + 1]] for b in range(count)]
        self.tables = read_tokens(self.sections.get(TOKENS, b""))
        self.separators = read_separators(top)

    def __iter__(self) -> Iterator[tuple[bytes, Value]]:
        for number in range(len(self.blocks)):
            yield from sorted(self.read_block(number).items())

    def get(self, key: bytes) -> Value:
        """The key's value, None with keys alone, or a tombstone. Raises KeyError on a miss."""
        return self.read_block(bisect_right(self.separators, key) - 1)[key]

    def deleted_ranges(self) -> Iterator[tuple[bytes, bytes | None]]:
        """The first key and the end, if any, of each range, if this is a file of deleted ranges."""
        for start, end in self if DELETED_RANGES in self.sections else ():
            if not isinstance(end, bytes) or (end and end <= start):
                raise FormatError("a deleted range does not end above its start")
            yield start, end or None

    def read_block(self, number: int) -> dict[bytes, Value]:
        """The entries of a block, in the order of their slots."""
        block = Cursor(self.blocks[number])
        shared, code_count, edge_count, tail_count, shift = struct.unpack("<HHBBB", block.take(7))
        block.take(14)  # `ranks` and `selects`
        bitmap = unpack(block.take(64), 2 * edge_count + 1, 1)
        tailed, leaves = set_bits(block.take(32)), set_bits(block.take(32))
        labels = block.take(edge_count)

        high_length = tail_count + ((code_count - tail_count) >> shift)
        block.take(high_length // 64)  # `selects`
        high = set_bits(block.take(high_length // 8 + 1))
        low = block.packed(tail_count + 1, shift)
        starts = [k + ((h - k) << shift) + low[k] for k, h in enumerate(high)]
        codes = block.take(code_count)
        tails = {edge: codes[starts[k] : starts[k + 1]] for k, edge in enumerate(tailed)}

        # Each node has a key, and a table in which the labels below it are read.
        nodes, parents = [(self.separators[number][:shared], 0)], set()
        for edge, zero in enumerate(i for i, bit in enumerate(bitmap) if not bit):
            key, table = nodes[zero - edge]
            parents.add(zero - edge)
            for code in labels[edge : edge + 1] + tails.get(edge, b""):
                token, table = self.tables[table][code]
                key += token
            nodes.append((key, table))

        keys = [nodes[node][0] for node in leaves]
        if SUFFIXES in self.sections:
            cut = [nodes[node][0] for node in leaves if node not in parents]
            suffixes = block.packed(len(cut), self.hash_bits + self.key_bits)
            return dict.fromkeys(keys) | dict(zip(cut, suffixes, strict=True))
        return dict(zip(keys, self.read_values(block, keys), strict=True))

    def read_values(self, block: Cursor, keys: list[bytes]) -> list[Value]:
        """The value of each slot, from the slices that follow `tails`."""
        count = len(keys)
        deleted = block.packed(count, 1 if TOMBSTONES in self.sections else 0)
        values: list[Value] = [None] * count
        if self.kind != KEYS_ALONE:
            width = block.uint(1)
            if width >= RISING_MARK:
                numbers = read_rising(block, width - RISING_MARK, count)
                by_key = dict(zip(sorted(keys), numbers, strict=True))
                return [by_key[key] for key in keys]
            base = block.uint(8)
            if self.kind == U64_VALUES:
                values = [base + entry for entry in block.packed(count, width)]
            else:
                at = [base + entry for entry in block.packed(count + 1, width)]
                values = [self.value_bytes[at[s] : at[s + 1]] for s in range(count)]
        return [Mark.TOMBSTONE if deleted[s] else values[s] for s in range(count)]


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit("usage: read_segment.py SEGMENT")
    try:
        segment = Segment(Path(sys.argv[1]).read_bytes())
    except (OSError, FormatError) as error:
        sys.exit(f"{sys.argv[1]}: {error}")
    for key, value in segment:
        if value is None:
            print(key.hex())
        elif value is not Mark.TOMBSTONE:
            print(key.hex(), value.hex() if isinstance(value, bytes) else value, sep="\t")


if __name__ == "__main__":
    main()
