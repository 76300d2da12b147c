"""The queries by order that segments, stores and snapshots share."""

import operator
import sys

from . import _native
from ._types import K, Key, V
from ._views import Items, Keys, Values


class Ordered(_native.Index[K, V]):
    """Keys in the order of their bytes, which for `str` is that of the code points.

    Wherever a method takes `prefix`, `start` and `stop`, it keeps to the keys that start with
    `prefix`, are at least `start`, and are below `stop`.
    """

    def keys(
        self, prefix: Key | None = None, *, start: Key | None = None, stop: Key | None = None
    ) -> Keys[K]:
        """A view of the keys in order. `reversed` and `len` work on it."""
        return Keys(self, (prefix, start, stop))

    def values(
        self, prefix: Key | None = None, *, start: Key | None = None, stop: Key | None = None
    ) -> Values[V]:
        """A view of the values, in the order of their keys."""
        return Values(self, (prefix, start, stop))

    def items(
        self, prefix: Key | None = None, *, start: Key | None = None, stop: Key | None = None
    ) -> Items[K, V]:
        """A view of the pairs of a key and its value, in order."""
        return Items(self, (prefix, start, stop))

    def nth(self, rank: int) -> K:
        """The key with `rank` keys below it. A negative one counts from the end, as in a list."""
        rank = operator.index(rank)
        below = rank + len(self) if rank < 0 else rank
        key = self._nth(below) if 0 <= below <= sys.maxsize else None
        if key is None:
            raise IndexError(f"there is no key of rank {rank}")
        return key

    def top(
        self,
        count: int,
        prefix: Key | None = None,
        *,
        start: Key | None = None,
        stop: Key | None = None,
    ) -> list[tuple[K, int]]:
        """The `count` items with the highest `int` values: highest first, and ties in key order.

        A segment that was built with `maxima=True` finds them without a scan.
        """
        if count < 0:
            raise ValueError(f"count must not be negative, and is {count}")
        return self._top(min(count, sys.maxsize), (prefix, start, stop))

    def __repr__(self) -> str:
        values = self.value_type.__name__ if self.value_type else None
        return f"<keyloom.{type(self).__name__}, keys={self.key_type.__name__}, values={values}>"
