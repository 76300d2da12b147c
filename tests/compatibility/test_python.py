"""Uses every public name of the Python package. `bindings/python/run test` runs it."""

import pickle
from collections.abc import Mapping, MutableMapping, MutableSet, Set
from pathlib import Path

import keyloom
from keyloom import Batch, Cache, DamagedError, Filter, Segment, Snapshot, Store

FIXTURES = Path(__file__).parent.parent / "fixtures"
ENTRIES = {"a": 1, "ab": 2}
LIMITS = {"prefix": "a", "start": "a", "stop": "b"}


def shared_queries(index):
    assert (index.key_type, index.value_type) == (str, int)
    assert (len(index), bool(index), "a" in index, index["a"]) == (2, True, True, 1)
    assert list(index) == list(index.keys("a")) == list(reversed(index.keys(**LIMITS)))[::-1]
    assert list(index.items(**LIMITS)) == list(zip(index, index.values(**LIMITS), strict=True))
    assert index.get_many(keys=["x"], default=0) == [index.get(key="x", default=0)]
    assert index.contains_many(keys=[b"a"]) == [True]
    assert index.prefixes(text="abc") == ["a", index.longest_prefix(text="abc")]
    assert (index.floor(key="aa"), index.ceiling(key="aa")) == ("a", "ab")
    assert (index.rank(key="ab"), index.nth(rank=1)) == (1, "ab")
    assert index.top(1, "a") == index.top(count=1, **LIMITS) == [("ab", 2)]
    assert list(index.fuzzy(word="ba", distance=1, transpositions=True)) == ["a", "ab"]
    assert list(index.regex(pattern="a.")) == ["ab"]
    assert index.union(index, index) == index.intersection(index) == ENTRIES
    assert index.difference(["a"]) == index.symmetric_difference(other={"a": 0}) == {"ab": 2}


def test_classes():
    for base, of_keys, of_values in [
        (Segment, keyloom.SegmentSet, keyloom.SegmentMap),
        (Snapshot, keyloom.SnapshotSet, keyloom.SnapshotMap),
        (Store, keyloom.StoreSet, keyloom.StoreMap),
    ]:
        assert issubclass(of_keys, base) and issubclass(of_values, base)
        assert issubclass(of_keys, MutableSet if base is Store else Set)
        assert issubclass(of_values, MutableMapping if base is Store else Mapping)
    assert issubclass(DamagedError, Exception)


def test_segments(tmp_path):
    path, cache = tmp_path / "a.kl", Cache(size=1 << 20)
    options = {"rising_values": True, "maxima": True, "memory": 1 << 20, "threads": 1}
    built = Segment.build(entries=ENTRIES, path=path, keys=str, values=int, **options)
    built.save(path=path)
    built.verify()
    shared_queries(Segment.open(path=path, keys=str, cache=cache, offset=0))
    shared_queries(Segment.from_bytes(content=built.to_bytes(), keys=str))
    assert set(cache.stats()) >= {"hits", "misses", "reads", "read_bytes", "bytes", "budget"}
    keys = Segment.build(["a"])
    assert keys.issubset(other=["a"]) and keys.issuperset(other=[])
    assert (keys & keys | keys) - (keys ^ keys) == {"a"}


def test_stores(tmp_path):
    path, options = tmp_path / "store", {"keys": str, "cache": Cache(1 << 20)}
    with Store(path=path, values=int, sync=False, create=True, memory=1 << 20, **options) as store:
        store.update({"x": 0}, y=0)
        store.clear()
        batch = store.batch()
        assert isinstance(batch, Batch)
        batch["x"] = store["y"] = 0
        batch.discard(key="x")
        del batch["x"], store["y"]
        batch.delete_range(**LIMITS)
        batch.commit()
        store.delete_range("a", "b")
        store.delete_range(**LIMITS)
        store.discard(key="x")
        assert store.compare_and_swap(key="a", expected=None, new=1)
        store.ingest(Segment.build({"ab": 2}))
        for upkeep in (store.sync, store.flush, store.compact, store.resume, store.verify):
            upkeep()
        store.checkpoint(path=tmp_path / "copy")
        for index in (store, store.snapshot(), Snapshot.open(path=tmp_path / "copy", **options)):
            shared_queries(index)
    keys = Store(tmp_path / "keys")
    keys.add(key="a")
    with keys.batch() as batch:
        batch.add(key="b")
    assert keys == {"a", "b"}
    keys.close()


def test_filters(tmp_path):
    path = tmp_path / "a.klf"
    built = Filter.build(keys=["a"], path=path, hash_bits=8, key_bits=0, memory=1 << 20)
    built.save(path=path)
    for sieve in (Filter.open(path=path, cache=None), Filter.from_bytes(content=built.to_bytes())):
        sieve.verify()
        assert "a" in sieve and len(sieve) == 1 and sieve.may_contain_prefix(prefix="a")
        assert not sieve.may_contain_range(start="b", stop=None)


def test_pickles():
    shared_queries(pickle.loads((FIXTURES / "python/segment.pickle").read_bytes()))
    sieve = pickle.loads((FIXTURES / "python/filter.pickle").read_bytes())
    assert [key in sieve for key in ("a", "ab", "b")] == [True, True, False]
