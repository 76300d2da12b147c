import pickle
import random
from pathlib import Path

import pytest

from keyloom import Cache, DamagedError, Filter, Segment, Snapshot, Store

WORDS = Segment.build(["a"])
NUMBERS = Segment.build({"a": 1})


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: 1 in WORDS, TypeError, "a key must be str or bytes, not int"),
        (lambda: WORDS.contains_many("abc"), TypeError, "an iterable of keys"),
        (lambda: list(WORDS.keys(start=1)), TypeError, "a key must be"),
        (lambda: WORDS["a"], TypeError, "no values"),
        (lambda: list(WORDS.items()), TypeError, "no values"),
        (lambda: WORDS.top(1), TypeError, "u64"),
        (lambda: NUMBERS.top(-1), ValueError, "negative"),
        (lambda: WORDS.nth("a"), TypeError, "integer"),
        (lambda: WORDS.regex("("), ValueError, "unclosed group"),
        (lambda: WORDS.fuzzy("a", 1000), ValueError, "1000"),
        (lambda: WORDS & ["a"], TypeError, "unsupported operand"),
        (lambda: "\ud800" in WORDS, UnicodeEncodeError, "surrogate"),
        (lambda: Segment(["a"]), TypeError, "Segment.build"),
        (lambda: Segment.build("abc"), TypeError, "an iterable of keys"),
        (lambda: Segment.build(["a", None]), TypeError, "not NoneType"),
        (lambda: Segment.build(["a" * 65_536]), ValueError, "65"),
        (lambda: Segment.build({"a": "text"}), TypeError, "must be bytes"),
        (lambda: Segment.build({"a": 1, "b": b""}), TypeError, "must be int"),
        (lambda: Segment.build({"a": -1}), OverflowError, "from 0 to"),
        (lambda: Segment.build({"a": 2**64}), OverflowError, "from 0 to"),
        (lambda: Segment.build([("a", 1), ("b", 2, 3)]), ValueError, "3 items"),
        (lambda: Segment.build([], keys=int), TypeError, "keys must be"),
        (lambda: Segment.build([], values=str), TypeError, "values must be"),
        (lambda: Segment.open("absent.kl"), FileNotFoundError, "absent.kl"),
        (lambda: WORDS.save("absent/a.kl"), FileNotFoundError, "absent"),
        (lambda: Segment.from_bytes(b"some text" * 30), ValueError, "not a"),
        (lambda: Segment.from_bytes(Filter.build(["a"]).to_bytes()), ValueError, "filter"),
        (lambda: Filter.build([], hash_bits=33), ValueError, "33"),
        (lambda: Snapshot.open("absent"), FileNotFoundError, "absent"),
        (lambda: Store("absent", create=False), FileNotFoundError, "absent"),
        (lambda: Store("index").delete_range(), TypeError, "clear"),
        (lambda: Store("index").__setitem__("a", 1), TypeError, "no values"),
        (lambda: Store("index", values=int).add("a"), TypeError, "must be int"),
        (lambda: Store("index").ingest(NUMBERS), TypeError, "u64"),
        (lambda: Store("index").close() or Store("index", values=int), TypeError, "u64"),
        (lambda: pickle.dumps(Store("index")), TypeError, "Snapshot.open"),
    ],
)
def test_misuse_raises_an_ordinary_exception(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_key_that_is_not_utf8_names_the_cure():
    Segment.build([b"a", b"b\xff"], "a.kl")
    with pytest.raises(UnicodeDecodeError, match="keys=bytes") as raised:
        list(Segment.open("a.kl"))
    assert raised.value.object == b"b\xff"
    assert list(Segment.open("a.kl", keys=bytes)) == [b"a", b"b\xff"]


def test_a_failing_iterable_leaves_the_file_as_it_was():
    def keys():
        yield from map(str, range(300_000))
        raise LookupError("mine")

    WORDS.save("a.kl")
    with pytest.raises(LookupError, match="mine"):
        Segment.build(keys(), "a.kl", memory=1 << 20)
    assert [path.name for path in Path().iterdir()] == ["a.kl"]
    assert Segment.open("a.kl") == {"a"}


@pytest.mark.parametrize("count", [10, 30_000])
@pytest.mark.parametrize("cache", [None, Cache(1 << 16)])
def test_damage_raises_and_names_the_file(count, cache):
    dice = random.Random(count)
    model = {dice.randbytes(6).hex(): at for at in range(count)}
    whole = Segment.build(model).to_bytes()
    for trial in range(40):
        # The first bytes say that it is a segment at all.
        at, damaged = dice.randrange(12, len(whole)), bytearray(whole)
        damaged[at] ^= 1 << trial % 8
        Path(f"{trial}.kl").write_bytes(damaged if trial % 4 else whole[:at])
        with pytest.raises(DamagedError, match=f"{trial}.kl"):
            segment = Segment.open(f"{trial}.kl", cache=cache)
            assert segment == model
            segment.verify()
