"""Sorted keys in a fraction of their own size, checksummed, and queried in place.

A `Segment` is an immutable set or mapping, in memory or in a file. A `Store` is a directory that
takes writes and survives crashes. Keys go in as `str` or bytes, and values are `int` or bytes.

>>> words = Segment.build(["weft", "warp", "we"])
>>> "we" in words, list(words.keys(prefix="we")), words.prefixes("wefts")
(True, ['we', 'weft'], ['we', 'weft'])
>>> Segment.build({"fig": 7, "pear": 3})["pear"]
3
"""

import os

from . import _native
from ._native import Cache, DamagedError, Filter
from ._segment import Segment, SegmentMap, SegmentSet
from ._snapshot import Snapshot, SnapshotMap, SnapshotSet
from ._store import Batch, Store, StoreMap, StoreSet

__all__ = [
    "Batch",
    "Cache",
    "DamagedError",
    "Filter",
    "Segment",
    "SegmentMap",
    "SegmentSet",
    "Snapshot",
    "SnapshotMap",
    "SnapshotSet",
    "Store",
    "StoreMap",
    "StoreSet",
]

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_native.note_fork)
