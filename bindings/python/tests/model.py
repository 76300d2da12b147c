"""Strategies, and the comparison of any index with a `dict`."""

from bisect import bisect_left

import pytest
from hypothesis import strategies as st

# Small alphabets make keys that share prefixes, and that queries hit.
TEXT = st.text("ab\0é\U0010ffff", max_size=5) | st.text(max_size=12)
BYTES = st.lists(st.sampled_from([0, 1, 97, 254, 255]), max_size=5).map(bytes) | st.binary()
KEYS = {str: TEXT, bytes: BYTES}
VALUES = {None: st.none(), int: st.integers(0, 3) | st.integers(0, 2**64 - 1), bytes: st.binary()}
KINDS = [(keys, values) for keys in KEYS for values in VALUES]


def limits(keys):
    limit = st.none() | KEYS[keys]
    return st.fixed_dictionaries({"prefix": limit, "start": limit, "stop": limit})


def is_within(key, prefix, start, stop):
    return (
        (prefix is None or key.startswith(prefix))
        and (start is None or start <= key)
        and (stop is None or key < stop)
    )


def check_all(index, model):
    keys = sorted(model)
    assert (len(index), bool(index)) == (len(model), bool(model))
    assert list(index) == keys
    assert list(reversed(index)) == keys[::-1]
    assert index == (model if index.value_type else set(model))
    assert [index.nth(rank) for rank in range(-len(keys), len(keys))] == keys + keys
    for rank in (len(keys), -len(keys) - 1, 2**70):
        with pytest.raises(IndexError):
            index.nth(rank)


def check_lookups(index, model, probes):
    keys = sorted(model)
    assert index.contains_many(iter(probes)) == [key in model for key in probes]
    for key in probes:
        assert (key in index) == (key in model)
        assert index.rank(key) == bisect_left(keys, key)
        assert index.floor(key) == max((own for own in keys if own <= key), default=None)
        assert index.ceiling(key) == min((own for own in keys if own >= key), default=None)
        prefixes = [own for own in keys if key.startswith(own)]
        assert index.prefixes(key) == prefixes
        assert index.longest_prefix(key) == max(prefixes, default=None)
    if not index.value_type:
        return
    assert index.get_many(probes, "none") == [model.get(key, "none") for key in probes]
    for key in probes:
        assert index.get(key) == model.get(key)
        if key in model:
            assert index[key] == model[key]
        else:
            with pytest.raises(KeyError) as raised:
                index[key]
            assert raised.value.args == (key,)


def check_range(index, model, limits):
    items = sorted(item for item in model.items() if is_within(item[0], **limits))
    views = [(index.keys(**limits), [key for key, _ in items], model)]
    if index.value_type:
        views.append((index.values(**limits), [value for _, value in items], model.values()))
        views.append((index.items(**limits), items, model.items()))
    for view, expected, candidates in views:
        assert list(view) == expected
        assert list(reversed(view)) == expected[::-1]
        assert (len(view), bool(view)) == (len(expected), bool(expected))
        assert [one in view for one in candidates] == [one in expected for one in candidates]
    if index.value_type is int:
        best = sorted(items, key=lambda item: -item[1])
        for count in (0, 2, 2**70):
            assert index.top(count, **limits) == best[:count]
