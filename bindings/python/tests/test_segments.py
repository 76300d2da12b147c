import doctest
import itertools
import operator
import pickle
import re
from collections.abc import Mapping, MutableMapping, MutableSet, Set
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model import KEYS, KINDS, TEXT, VALUES, check_all, check_lookups, check_range, limits

import keyloom
from keyloom import Cache, Filter, Segment


@pytest.mark.parametrize(("keys", "values"), KINDS)
@settings(max_examples=50)
@given(data=st.data())
def test_a_segment_answers_as_a_dict_does(keys, values, data):
    pairs = data.draw(st.lists(st.tuples(KEYS[keys], VALUES[values]), max_size=40))
    model = dict(pairs)
    entries = iter(pairs if values else [key for key, _ in pairs])
    built = Segment.build(entries, keys=keys, values=values)
    built.save("a.kl")
    probes = data.draw(st.lists(KEYS[keys], max_size=8)) + list(model)[:4]
    some = data.draw(limits(keys))
    for segment in (
        built,
        Segment.open("a.kl", keys=keys),
        Segment.open(Path("a.kl"), keys=keys, cache=Cache(4096)),
        pickle.loads(pickle.dumps(built)),
    ):
        assert (segment.key_type, segment.value_type) == (keys, values)
        segment.verify()
        check_all(segment, model)
        check_lookups(segment, model, probes)
        check_range(segment, model, some)


@given(st.sets(TEXT), st.sets(TEXT))
def test_set_operations_are_those_of_sets(a, b):
    left, right = Segment.build(a), Segment.build(b)
    for operation in (operator.and_, operator.or_, operator.sub, operator.xor):
        for result in (operation(left, right), operation(left, b), operation(a, right)):
            assert isinstance(result, keyloom.SegmentSet)
            assert list(result) == sorted(operation(a, b))
    for test in (operator.le, operator.lt, operator.ge, operator.eq):
        assert test(left, right) == test(left, b) == test(a, right) == test(a, b)
    for name in ("issubset", "issuperset", "isdisjoint"):
        assert getattr(left, name)(list(b)) == getattr(a, name)(b)


@given(*[st.dictionaries(TEXT, VALUES[int])] * 3)
def test_set_operations_keep_values(a, b, c):
    left = Segment.build(a)
    assert left.union(Segment.build(b), c) == a | b | c
    assert left.intersection(b, c) == {key: a[key] for key in a if key in b and key in c}
    assert left.difference(list(b)) == {key: a[key] for key in a if key not in b}
    assert left.symmetric_difference(b) == {key: (a | b)[key] for key in a.keys() ^ b.keys()}
    assert left.union(list(b)) == a.keys() | b.keys()


def edits(a, b):
    row = list(range(len(b) + 1))
    for at, own in enumerate(a, 1):
        above, row = row, [at]
        for to, other in enumerate(b):
            row.append(min(above[to] + (own != other), above[to + 1] + 1, row[to] + 1))
    return row[-1]


@given(st.sets(TEXT), TEXT, st.integers(0, 2))
def test_fuzzy_finds_the_keys_within_the_distance(keys, word, distance):
    expected = sorted(key for key in keys if edits(key, word) <= distance)
    assert list(Segment.build(keys).fuzzy(word, distance)) == expected


def test_a_swap_is_one_edit_only_if_asked():
    words = Segment.build(["weft"])
    assert list(words.fuzzy("wfet")) == []
    assert list(words.fuzzy("wfet", transpositions=True)) == ["weft"]


@given(st.sets(TEXT), st.sampled_from(["a.*", "(a|é)+b?", "[^a]{2}", ""]))
def test_regex_finds_the_keys_that_match_as_a_whole(keys, pattern):
    expected = sorted(key for key in keys if re.fullmatch(pattern, key))
    assert list(Segment.build(keys).regex(pattern)) == expected


def test_the_first_entry_says_what_the_values_are():
    for entries, values in [
        (["a"], None),
        ([], None),
        ({"a": None}, None),
        ({"a": 1}, int),
        ({}, int),
        ([["a", True]], int),
        ([("a", bytearray(b"1"))], bytes),
    ]:
        segment = Segment.build(entries)
        assert segment.value_type is values
        assert isinstance(segment, Mapping if values else Set)
        assert not isinstance(segment, (MutableMapping, MutableSet, Set if values else Mapping))


def test_a_key_is_the_same_in_any_type():
    segment = Segment.build({"é": 1})
    utf8 = "é".encode()
    assert segment.get_many(["é", utf8, bytearray(utf8), memoryview(b"x" + utf8)[1:]]) == [1] * 4


def test_a_large_build_spills_and_options_change_only_the_size():
    model = {f"{at * 7919 % 200_000:07}": at * 7919 % 200_000 * 4096 for at in range(200_000)}
    plain = Segment.build(model, "a.kl", memory=1 << 20, threads=2)
    assert [path.name for path in Path().iterdir()] == ["a.kl"]
    assert plain.to_bytes() == Path("a.kl").read_bytes()
    rising, helped = Segment.build(model, rising_values=True), Segment.build(model, maxima=True)
    assert len(rising.to_bytes()) < len(plain.to_bytes()) < len(helped.to_bytes())
    for segment in (plain, rising, helped):
        assert segment.get_many(model) == list(model.values())
        assert segment.top(1, "00") == [("0099999", 99_999 * 4096)]
    cache = Cache(1 << 16)
    assert Segment.open("a.kl", cache=cache) == model
    assert cache.stats()["reads"] > 0
    assert cache.stats()["budget"] == 1 << 16


def test_a_segment_opens_inside_a_larger_file():
    Path("table").write_bytes(b"rows." + Segment.build({"a": 1}).to_bytes() + b"footer")
    for cache in (None, Cache(4096)):
        assert Segment.open("table", offset=5, cache=cache) == {"a": 1}


def test_an_iterator_outlives_its_segment_and_stays_at_its_end():
    keys = iter(Segment.build(["a", "b"]))
    assert list(itertools.chain(keys, keys)) == ["a", "b"]


@given(st.sets(KEYS[bytes]), st.integers(0, 12), st.integers(0, 12))
def test_a_filter_never_denies_what_is_stored(keys, hash_bits, key_bits):
    built = Filter.build(iter(keys), "a.klf", hash_bits=hash_bits, key_bits=key_bits)
    built.save("b.klf")
    cached = Filter.open("b.klf", cache=Cache(4096))
    for sieve in (Filter.open("a.klf"), cached, pickle.loads(pickle.dumps(built))):
        sieve.verify()
        assert len(sieve) == len(keys)
        assert sieve.may_contain_range(None, None) == bool(keys)
        for key in keys:
            assert key in sieve
            assert sieve.may_contain_prefix(key[:2])
            assert sieve.may_contain_range(key, key + b"\0")


def test_a_filter_rules_out_most_of_what_is_not():
    sieve = Filter.build(f"row {at:05} stored" for at in range(10_000))
    assert sum(f"row {at:05} absent" in sieve for at in range(10_000)) < 60
    assert not sieve.may_contain_prefix("rows")
    assert not sieve.may_contain_range("row 1", None)


def test_all_that_is_public_has_a_docstring_and_its_examples_run():
    assert doctest.testmod(keyloom) == (0, 3)
    for name in keyloom.__all__:
        public = getattr(keyloom, name)
        assert public.__doc__, name
        inherited = {*dir(MutableMapping), *dir(MutableSet), *dir(Exception)}
        for member in set(dir(public)) - inherited:
            assert member.startswith("_") or getattr(public, member).__doc__, (name, member)
