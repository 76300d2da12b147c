"""What `keys`, `values` and `items` return: views, as those of a `dict`, of a range of keys."""

from collections.abc import ItemsView, Iterator, KeysView, ValuesView
from typing import Any, ClassVar, Generic, TypeVar

from ._native import Index
from ._types import K, Limits, V

T = TypeVar("T")


class _View(Generic[T]):
    _part: ClassVar[str]

    def __init__(self, index: Index[Any, Any], limits: Limits) -> None:
        self._index, self._limits = index, limits

    def __iter__(self) -> Iterator[T]:
        return self._index._scan(self._part, self._limits, False)

    def __reversed__(self) -> Iterator[T]:
        return self._index._scan(self._part, self._limits, True)

    def __len__(self) -> int:
        return self._index._count(self._limits)

    def __bool__(self) -> bool:
        return any(True for _ in self)

    def __repr__(self) -> str:
        return f"<{self._part} of {self._index!r}>"


class Keys(_View[K], KeysView[K]):
    _part = "keys"

    def __contains__(self, key: object) -> bool:
        return self._index._admits(key, self._limits)


class Values(_View[V], ValuesView[V]):
    _part = "values"

    def __contains__(self, value: object) -> bool:
        return any(own == value for own in self)


class Items(_View[tuple[K, V]], ItemsView[K, V]):
    _part = "items"

    def __contains__(self, item: object) -> bool:
        if not isinstance(item, tuple) or len(item) != 2:
            return False
        return self._index._admits(item[0], self._limits) and self._index.get(item[0]) == item[1]
