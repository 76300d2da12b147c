"""What a user's type checker makes of the installed package. mypy checks this; nothing runs it."""

from collections.abc import Mapping, MutableMapping, Set

from typing_extensions import assert_type

from keyloom import Segment, Store

words = Segment.build(["a"])
assert_type(list(words.keys(prefix="a")), list[str])
assert_type(Segment.build(["a"], keys=bytes).prefixes("ab"), list[bytes])
a_set: Set[str] = words & {"a"}

counts = Segment.build({"a": 1})
assert_type(counts["a"], int)
assert_type(counts.get_many(["a"]), list[int | None])
assert_type(Segment.build([("a", b"")]).get("a", 0), bytes | int)
a_mapping: Mapping[str, int] = counts

with Store("index", values=int) as store:
    assert_type(store.pop("a"), int)
    assert_type(list(store.snapshot().items()), list[tuple[str, int]])
    store["a"] = "text"  # type: ignore[assignment]
    a_mutable_mapping: MutableMapping[str, int] = store

assert_type(list(Segment.open("a.kl", keys=bytes)), list[bytes])
1 in words.rank(1)  # type: ignore[arg-type, operator]  # noqa: B015
