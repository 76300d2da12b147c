"""What is measured of each package. Each holds the keys alone, in its default settings."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import dawg  # type: ignore[import-not-found, import-untyped, unused-ignore]
import lmdb  # type: ignore[import-not-found, import-untyped, unused-ignore]
import marisa_trie  # type: ignore[import-not-found, import-untyped, unused-ignore]

import keyloom

Keys = Sequence[str]


def one_by_one(index: Any, keys: Keys) -> int:
    return len([key for key in keys if key in index])


def in_one_call(index: Any, keys: Keys) -> int:
    """The fastest way for a package that has no batched lookup."""
    return list(map(index.__contains__, keys)).count(True)


def listed(index: Any, prefixes: Keys) -> int:
    return sum(len(index.keys(prefix)) for prefix in prefixes)


@dataclass(frozen=True)
class Contestant:
    name: str
    # From keys in no order to an index that is saved at the path.
    build: Callable[[Keys, str], Any]
    size: Callable[[Any, str], int] | None = lambda _, path: os.path.getsize(path)
    # Each of these returns the number of keys that it has found.
    lookups: Callable[[Any, Keys], int] = one_by_one
    batch: Callable[[Any, Keys], int] = in_one_call
    completions: Callable[[Any, Keys], int] | None = listed


def saved(make: Callable[[Keys], Any]) -> Callable[[Keys, str], Any]:
    def build(keys: Keys, path: str) -> Any:
        index = make(keys)
        index.save(path)
        return index

    return build


def lmdb_build(keys: Keys, path: str) -> Any:
    """Appends sorted keys in one transaction, which fills the pages."""
    env = lmdb.open(path, subdir=False, map_size=1 << 36, lock=False)
    with env.begin(write=True) as writer:
        writer.cursor().putmulti(((key.encode(), b"") for key in sorted(keys)), append=True)
    return env.begin()


def lmdb_lookups(reader: Any, keys: Keys) -> int:
    get = reader.get
    return len([key for key in keys if get(key.encode()) is not None])


def lmdb_completions(reader: Any, prefixes: Keys) -> int:
    cursor, found = reader.cursor(), []
    for prefix in map(str.encode, prefixes):
        if cursor.set_range(prefix):
            for key in cursor.iternext(values=False):
                if not key.startswith(prefix):
                    break
                found.append(key.decode())
    return len(found)


CONTESTANTS = [
    Contestant(
        "keyloom",
        keyloom.Segment.build,
        batch=lambda index, keys: index.contains_many(keys).count(True),
        completions=lambda index, prefixes: sum(len(list(index.keys(one))) for one in prefixes),
    ),
    Contestant("marisa-trie", saved(marisa_trie.Trie)),
    Contestant("DAWG2", saved(dawg.CompletionDAWG)),
    Contestant(
        "lmdb",
        lmdb_build,
        lookups=lmdb_lookups,
        batch=lambda reader, keys: len(reader.cursor().getmulti(map(str.encode, keys))),
        completions=lmdb_completions,
    ),
    Contestant("dict", lambda keys, _: dict.fromkeys(keys), size=None, completions=None),
]
