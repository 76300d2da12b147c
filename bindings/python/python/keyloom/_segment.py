"""Segments, and the set operations, whose results are segments."""

from collections.abc import Callable, Iterable, Mapping, Set
from typing import Any, Literal, cast, overload

from . import _native
from ._native import Cache, Index
from ._ordered import Ordered
from ._types import STR, K, Key, Path, V

Operation = Literal["union", "intersection", "difference", "symmetric_difference"]
Entries = Mapping[Any, V] | Iterable[tuple[Key, V]]


class Combinable(Ordered[K, V]):
    """Set operations on the keys. Each takes indexes or iterables, and builds a `Segment`."""

    def union(self, *others: Iterable[Any]) -> "Segment[K, V]":
        """The keys that any has. If all have values of one type, the last one's wins."""
        return self._combine("union", others)

    def intersection(self, *others: Iterable[Any]) -> "Segment[K, V]":
        """The entries of this one whose keys all the others have."""
        return self._combine("intersection", others)

    def difference(self, *others: Iterable[Any]) -> "Segment[K, V]":
        """The entries of this one whose keys none of the others has."""
        return self._combine("difference", others)

    def symmetric_difference(self, other: Iterable[Any]) -> "Segment[K, V]":
        """The keys that only one of the two has, with values if both have them of one type."""
        return self._combine("symmetric_difference", [other])

    def _combine(self, operation: Operation, others: Iterable[Iterable[Any]]) -> "Segment[K, V]":
        indexes = [other if isinstance(other, Index) else Segment.build(other) for other in others]
        return _segment(_native.combine(operation, self, indexes))


class KeySet(Combinable[K, None], Set[K]):
    """The operators and tests of `set`, for an index with no values."""

    def _operator(self, operation: Operation, other: object) -> "SegmentSet[Any]":
        result = self._combine(operation, [other]) if isinstance(other, Set) else NotImplemented
        return cast("SegmentSet[Any]", result)

    def __and__(self, other: Set[Any]) -> "SegmentSet[K]":
        return self._operator("intersection", other)

    def __or__(self, other: Set[Any]) -> "SegmentSet[Any]":
        return self._operator("union", other)

    def __sub__(self, other: Set[Any]) -> "SegmentSet[K]":
        return self._operator("difference", other)

    def __xor__(self, other: Set[Any]) -> "SegmentSet[Any]":
        return self._operator("symmetric_difference", other)

    def __rsub__(self, other: Set[Any]) -> Any:
        if not isinstance(other, Set):
            return NotImplemented
        return Segment.build(other, keys=self.key_type).difference(self)

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__  # type: ignore[assignment]

    def issubset(self, other: Iterable[Key]) -> bool:
        """Whether `other` has every key."""
        return not self.difference(other)

    def issuperset(self, other: Iterable[Key]) -> bool:
        """Whether every key of `other` is stored."""
        return all(key in self for key in other)


class Segment(Combinable[K, V]):
    """An immutable index, in memory or in a file. Make one with `Segment.build` or `Segment.open`.

    One of keys alone is a `SegmentSet`, and one with values a `SegmentMap`. Any number of threads
    and forked processes can share it, and it pickles as its bytes.
    """

    def __new__(cls, *arguments: object, **options: object) -> "Segment[K, V]":
        raise TypeError("a segment is made by Segment.build, Segment.open or Segment.from_bytes")

    @overload
    @staticmethod
    def build(
        entries: Entries[V],
        path: Path | None = ...,
        *,
        keys: type[K] = ...,
        values: type[V] | None = ...,
        rising_values: bool = ...,
        maxima: bool = ...,
        memory: int = ...,
        threads: int = ...,
    ) -> "SegmentMap[K, V]": ...

    @overload
    @staticmethod
    def build(
        entries: Iterable[Key],
        path: Path | None = ...,
        *,
        keys: type[K] = ...,
        memory: int = ...,
        threads: int = ...,
    ) -> "SegmentSet[K]": ...

    @staticmethod
    def build(
        entries: Iterable[Any],
        path: Path | None = None,
        *,
        keys: type[K] = STR,
        values: type[V] | None = None,
        rising_values: bool = False,
        maxima: bool = False,
        memory: int = 64 << 20,
        threads: int = 1,
    ) -> Any:
        """Builds a segment from keys, from a mapping, or from pairs of a key and a value.

        They can come in any order, and a repeated key keeps its last value. What does not fit in
        `memory` bytes is sorted through temporary files. The result is in memory or, with `path`,
        goes straight to that file, which is replaced atomically.

        `keys` is the type in which keys come out. `values` is `int` or `bytes`; by default the
        first entry says which. `rising_values` stores numbers that rise with their keys in fewer
        bits, and `maxima` speeds up `top`.
        """
        settings = (memory, threads, rising_values, maxima)
        return _segment(_native.build_segment(entries, path, keys, values, settings))

    @staticmethod
    def open(
        path: Path, *, keys: type[K] = STR, cache: Cache | None = None, offset: int | None = None
    ) -> "Segment[K, Any]":
        """Opens a segment's file, or the segment that starts at `offset` in a larger one.

        The file is mapped, so no program may change or shorten it in place; `save` is safe. With a
        `cache` it is read instead, and such a change raises `DamagedError`.
        """
        return _segment(_native.open_segment(path, keys, cache, offset))

    @staticmethod
    def from_bytes(
        content: bytes | bytearray | memoryview, keys: type[K] = STR
    ) -> "Segment[K, Any]":
        """Opens a copy of what `to_bytes` has returned."""
        return _segment(_native.segment_from_bytes(content, keys))

    def to_bytes(self) -> bytes:
        """The content of its file."""
        return _native.segment_bytes(self)

    def save(self, path: Path) -> None:
        """Replaces the file at `path` with the segment, atomically and durably."""
        _native.save_segment(self, path)

    def verify(self) -> None:
        """Reads all of it again, and raises `DamagedError` unless it is whole."""
        _native.verify_segment(self)

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[bytes, type[K]]]:
        return Segment.from_bytes, (self.to_bytes(), self.key_type)


class SegmentSet(Segment[K, None], KeySet[K]):
    """A segment of keys alone: a `collections.abc.Set`."""


class SegmentMap(Segment[K, V], Mapping[K, V]):
    """A segment with values: a `collections.abc.Mapping`."""


def _segment(index: Index[Any, Any]) -> Segment[Any, Any]:
    return Index.__new__(SegmentMap if index.value_type else SegmentSet, index)


# Pickles name this function by its module, and this name is the one that is promised.
Segment.from_bytes.__module__ = "keyloom"
