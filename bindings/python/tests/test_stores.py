import tempfile
from collections.abc import MutableMapping, MutableSet

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test
from model import KEYS, KINDS, VALUES, check_all, check_lookups, check_range, is_within, limits

from keyloom import Cache, Segment, Snapshot, Store


@pytest.mark.parametrize(("keys", "values"), KINDS)
def test_a_store_changes_as_a_dict_does(keys, values):
    entries = st.dictionaries(KEYS[keys], VALUES[values], max_size=6)
    ranges = limits(keys).filter(lambda some: some != dict.fromkeys(some))

    def put(target, key, value):
        if values:
            target[key] = value
        else:
            target.add(key)

    class Machine(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.path, self.model = tempfile.mkdtemp(dir="."), {}
            self.store = Store(self.path, keys=keys, values=values, sync=False)
            self.keep_snapshot()

        def teardown(self):
            self.store.close()

        def drop_range(self, some):
            self.model = {k: v for k, v in self.model.items() if not is_within(k, **some)}

        @rule(key=KEYS[keys], value=VALUES[values])
        def put(self, key, value):
            put(self.store, key, value)
            self.model[key] = value

        @rule(key=KEYS[keys])
        def delete(self, key):
            if key in self.model:
                del self.store[key], self.model[key]
            else:
                with pytest.raises(KeyError):
                    del self.store[key]
                self.store.discard(key)

        @rule(new=entries, ingest=st.booleans())
        def add_many(self, new, ingest):
            if ingest:
                self.store.ingest(Segment.build(new if values else list(new), values=values))
            else:
                self.store.update(new)
            self.model.update(new)

        @rule(some=ranges)
        def delete_range(self, some):
            self.store.delete_range(**some)
            self.drop_range(some)

        @rule(new=entries, some=ranges, gone=KEYS[keys])
        def batch(self, new, some, gone):
            with self.store.batch() as batch:
                for key, value in new.items():
                    put(batch, key, value)
                batch.delete_range(**some)
                del batch[gone]
                assert list(self.store) == sorted(self.model)
            self.model.update(new)
            self.drop_range(some)
            self.model.pop(gone, None)

        @rule(work=st.sampled_from(["sync", "flush", "compact", "verify", "resume"]))
        def upkeep(self, work):
            getattr(self.store, work)()

        @rule(cache=st.sampled_from([None, Cache(1 << 16)]))
        def reopen(self, cache):
            self.store.close()
            check_all(Snapshot.open(self.path, keys=keys, cache=cache), self.model)
            self.store = Store(self.path, keys=keys, sync=False, cache=cache)

        @rule()
        def keep_snapshot(self):
            self.kept = self.store.snapshot(), dict(self.model)

        @rule(probes=st.lists(KEYS[keys], max_size=4), some=limits(keys))
        def query(self, probes, some):
            for index, model in ((self.store, self.model), self.kept):
                check_all(index, model)
                check_lookups(index, model, probes + list(model)[:2])
                check_range(index, model, some)

        @invariant()
        def has_the_keys(self):
            assert list(self.store) == sorted(self.model)

    run_state_machine_as_test(Machine, settings=settings(max_examples=15, stateful_step_count=30))


def test_a_store_with_values_has_the_methods_of_a_dict():
    with Store("index", values=int) as store:
        assert isinstance(store, MutableMapping)
        store.update(Segment.build({"a": 1, "b": 2}), c=3)
        assert (store.setdefault("a", 9), store.setdefault("d", 4)) == (1, 4)
        assert (store.pop("b"), store.pop("b", None), store.popitem()) == (2, None, ("a", 1))
        assert not store.compare_and_swap("c", None, 5)
        assert store.compare_and_swap("c", 3, 5)
        assert store.compare_and_swap("d", 4, None)
        store.checkpoint("copy")
        store.clear()
        assert store == {}
    assert Snapshot.open("copy") == {"c": 5}


def test_a_store_of_keys_has_the_methods_of_a_set():
    with Store("index") as store:
        same = store
        assert isinstance(store, MutableSet)
        store |= {"a", "b", "c", "d"}
        store -= {"a"}
        store &= {"b", "c", "x"}
        store ^= {"c", "e", "f"}
        store.remove("f")
        assert store is same
        assert store.pop() == "b"
        assert store | {"g"} == {"e", "g"}
        assert list(store.fuzzy("x")) == ["e"]


def test_a_batch_that_raises_writes_nothing():
    with Store("index", values=int) as store:
        with pytest.raises(TypeError), store.batch() as batch:
            batch["a"] = 1
            batch["b"] = "two"
        assert store == {}


def test_an_iterator_sees_the_store_as_it_was():
    with Store("index") as store:
        store.update(["a", "b"])
        for key in store:
            store.add(key + "+")
        assert list(store) == ["a", "a+", "b", "b+"]


def test_a_closed_store_raises_and_frees_its_lock():
    store = Store("index", values=int)
    store["a"] = 1
    keys, batch, snapshot = iter(store), store.batch(), store.snapshot()
    with pytest.raises(BlockingIOError, match="index"):
        Store("index")
    store.close()
    store.close()
    for use in (lambda: store["a"], lambda: len(store), keys.__next__, batch.commit, store.flush):
        with pytest.raises(ValueError, match="closed"):
            use()
    with Store("index") as again:
        again["a"] = 2
    assert snapshot == {"a": 1}


def test_a_store_that_is_dropped_frees_its_lock_and_loses_nothing():
    Store("index", sync=False).add("a")
    assert Store("index") == {"a"}
