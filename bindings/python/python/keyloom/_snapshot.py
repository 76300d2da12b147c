"""One state of a store."""

import os
from collections.abc import Mapping
from typing import Any

from . import _native
from ._native import Cache, Index
from ._segment import Combinable, KeySet
from ._types import STR, K, Path, V


class Snapshot(Combinable[K, V]):
    """A store as it was at one time. Make one with `Store.snapshot` or `Snapshot.open`.

    One of keys alone is a `SnapshotSet`, and one with values a `SnapshotMap`.
    """

    def __new__(cls, *arguments: object, **options: object) -> "Snapshot[K, V]":
        raise TypeError("a snapshot is made by Store.snapshot or Snapshot.open")

    @staticmethod
    def open(path: Path, *, keys: type[K] = STR, cache: Cache | None = None) -> "Snapshot[K, Any]":
        """Reads the store at `path` as it is now. Any process may be writing it."""
        os.stat(path)  # For a FileNotFoundError.
        return snapshot_of(_native.open_snapshot(path, keys, cache))


class SnapshotSet(Snapshot[K, None], KeySet[K]):
    """A snapshot of keys alone: a `collections.abc.Set`."""


class SnapshotMap(Snapshot[K, V], Mapping[K, V]):
    """A snapshot with values: a `collections.abc.Mapping`."""


def snapshot_of(index: Index[Any, Any]) -> Snapshot[Any, Any]:
    return Index.__new__(SnapshotMap if index.value_type else SnapshotSet, index)
