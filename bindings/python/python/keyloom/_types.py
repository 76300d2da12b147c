"""The names of types that the package shares."""

from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

Key: TypeAlias = str | bytes | bytearray | memoryview
Path: TypeAlias = str | PathLike[str]

# A prefix, the first key, and the end.
Limits: TypeAlias = tuple[Key | None, Key | None, Key | None]

# The types in which keys and values come out. Python's own TypeVar has no default before 3.13.
if TYPE_CHECKING:
    from typing_extensions import TypeVar

    K = TypeVar("K", bound=str | bytes, default=str)
    V = TypeVar("V", default=Any)
else:
    from typing import TypeVar

    K = TypeVar("K")
    V = TypeVar("V")

# The default of `keys=`, which a type checker would refuse for `type[K]`.
STR: Any = str
