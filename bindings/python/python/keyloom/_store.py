"""Stores, and their batches."""

import os
from collections.abc import Iterable, MutableMapping, MutableSet, Set
from typing import Any, Generic, NoReturn, TypeVar, overload

from . import _native
from ._native import Cache, Index
from ._segment import Combinable, KeySet, Segment
from ._snapshot import Snapshot, snapshot_of
from ._types import STR, K, Key, Limits, Path, V

Self = TypeVar("Self")


def _limits_to_delete(prefix: Key | None, start: Key | None, stop: Key | None) -> Limits:
    if prefix is None and start is None and stop is None:
        raise TypeError("delete_range needs a prefix, a start or a stop; clear deletes everything")
    return prefix, start, stop


class Batch(Generic[V]):
    """Writes that take effect together or not at all, in their order. See `Store.batch`."""

    def __init__(self, store: "Store[Any, V]") -> None:
        self._store, self._writes = store, _native.Writes(store)

    def __setitem__(self, key: Key, value: V) -> None:
        self._writes.put(key, value)

    def add(self, key: Key) -> None:
        """Adds a key to a store of keys alone."""
        self._writes.put(key, None)

    def discard(self, key: Key) -> None:
        """Deletes a key, if it is stored. `del batch[key]` does the same."""
        self._writes.delete(key)

    __delitem__ = discard

    def delete_range(
        self, start: Key | None = None, stop: Key | None = None, *, prefix: Key | None = None
    ) -> None:
        """As `Store.delete_range`. It deletes what the batch has put so far too."""
        self._writes.delete_range(_limits_to_delete(prefix, start, stop))

    def commit(self) -> None:
        """Applies the writes, and empties the batch."""
        _native.store_write(self._store, self._writes)

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self.commit()


class Store(Combinable[K, V]):
    """A crash-safe directory of segments that takes writes.

    `Store(path)` opens or creates one, as its only writer. `values` is `int` or `bytes` for a
    mapping (a `StoreMap`); without it, a new store has keys alone (a `StoreSet`). `keys` is the
    type in which keys come out. A write is on the disk when it returns, unless `sync` is false.
    `memory` is the budget in bytes, and with a `cache` nothing is mapped.

    Threads can share a store. It raises `ValueError` after `close`, and `RuntimeError` in a forked
    child. An iterator sees the store as it was when the iterator was made. `len` scans, unless the
    store is fully compacted.
    """

    @overload
    def __new__(
        cls,
        path: Path,
        *,
        values: type[V],
        keys: type[K] = ...,
        sync: bool = ...,
        create: bool = ...,
        memory: int = ...,
        cache: Cache | None = ...,
    ) -> "StoreMap[K, V]": ...

    @overload
    def __new__(
        cls,
        path: Path,
        *,
        values: None = ...,
        keys: type[K] = ...,
        sync: bool = ...,
        create: bool = ...,
        memory: int = ...,
        cache: Cache | None = ...,
    ) -> "Store[K, Any]": ...

    def __new__(
        cls,
        path: Path,
        *,
        values: type[V] | None = None,
        keys: type[K] = STR,
        sync: bool = True,
        create: bool = True,
        memory: int = 128 << 20,
        cache: Cache | None = None,
    ) -> "Store[K, V]":
        if cls not in (Store, StoreSet, StoreMap):
            raise TypeError("Store cannot be subclassed; keep one in an attribute")
        if not create:
            os.stat(path)  # For a FileNotFoundError.
        index = _native.open_store(path, keys, values, cache, (memory, sync, create))
        own: Any = StoreMap if index.value_type else StoreSet
        store: Store[K, V] = Index.__new__(own, index)
        return store

    def batch(self) -> Batch[V]:
        """A batch for `with`, which applies it at the end of the block unless that raises."""
        return Batch(self)

    def __setitem__(self, key: Key, value: V) -> None:
        writes = _native.Writes(self)
        writes.put(key, value)
        _native.store_write(self, writes)

    def add(self, key: Key) -> None:
        """Adds a key to a store of keys alone."""
        with self.batch() as batch:
            batch.add(key)

    def discard(self, key: Key) -> None:
        """Deletes a key, if it is stored."""
        with self.batch() as batch:
            batch.discard(key)

    def __delitem__(self, key: Key) -> None:
        if key not in self:
            raise KeyError(key)
        self.discard(key)

    def update(self, *sources: Iterable[Any], **values: V) -> None:
        """Adds keys, or the items of mappings or of pairs, in batches of about 2 MiB."""
        for source in sources:
            _native.store_update(self, source)
        if values:
            with self.batch() as batch:
                for key, value in values.items():
                    batch[key] = value

    def delete_range(
        self, start: Key | None = None, stop: Key | None = None, *, prefix: Key | None = None
    ) -> None:
        """Deletes the keys from `start`, below `stop` and with `prefix`, in one small write."""
        with self.batch() as batch:
            batch.delete_range(start, stop, prefix=prefix)

    def clear(self) -> None:
        """Deletes every key, in one small write."""
        self.delete_range(prefix=b"")

    def compare_and_swap(self, key: Key, expected: V | None, new: V | None) -> bool:
        """Gives `key` the value `new` if it has `expected`, in one step, and says whether it did.

        `None` stands for a key that is not stored.
        """
        if self.value_type is None:
            raise TypeError("compare_and_swap needs a store with values")
        return _native.store_swap(self, key, expected, new)

    def ingest(self, *segments: Segment[Any, V]) -> None:
        """Copies segments in, in one step. This is the fastest way to load many keys."""
        _native.store_ingest(self, list(segments))

    def snapshot(self) -> Snapshot[K, V]:
        """The store as it is now, which later writes and `close` do not change."""
        return snapshot_of(_native.store_snapshot(self))

    def checkpoint(self, path: Path) -> None:
        """Makes a consistent copy in a new directory."""
        _native.store_checkpoint(self, path)

    def sync(self) -> None:
        """Waits until all writes so far are on the disk."""
        _native.store_upkeep(self, "sync")

    def flush(self) -> None:
        """Writes what is in memory as segments."""
        _native.store_upkeep(self, "flush")

    def compact(self) -> None:
        """Merges all segments into one run, which is smallest and fastest to read."""
        _native.store_upkeep(self, "compact")

    def resume(self) -> None:
        """Takes writes again after a failure, such as a full disk, whose cause is gone."""
        _native.store_upkeep(self, "resume")

    def verify(self) -> None:
        """Reads all its files again, and raises `DamagedError` unless they are whole."""
        _native.store_upkeep(self, "verify")

    def close(self) -> None:
        """Flushes, releases the lock, and raises any failure of the background work."""
        _native.close_store(self)

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a store has one writer and cannot be pickled; use Snapshot.open(path)")


class StoreSet(Store[K, None], KeySet[K], MutableSet[K]):
    """A store of keys alone: a `collections.abc.MutableSet`."""

    def __ior__(self, other: Set[Any]) -> Any:
        self.update(other)
        return self


class StoreMap(Store[K, V], MutableMapping[K, V]):  # type: ignore[misc]
    """A store with values: a `collections.abc.MutableMapping`."""
