"""The three kinds of number in a kernel, as the type checker sees them.

At run time each is a NumPy scalar or a `Value`, and these classes have no instances.
"""

from typing import TYPE_CHECKING, Generic, Self, TypeAlias, TypeVar, cast, overload

import numpy as np

Precision: TypeAlias = "np.dtype[np.floating] | type[np.floating]"
Width: TypeAlias = "str | type[np.integer]"
Entry = TypeVar("Entry")


class Mask:
    """A truth value for each lane. Python's ``if`` cannot branch on it."""

    if TYPE_CHECKING:
        __bool__: None

        def __and__(self, other: "Mask") -> "Mask": ...
        def __or__(self, other: "Mask") -> "Mask": ...
        def __xor__(self, other: "Mask") -> "Mask": ...
        def __invert__(self) -> "Mask": ...
        def astype(self, dtype: Width) -> "Word": ...


class _Number(Generic[Entry]):
    """``Entry`` is the kind of Python literal that it mixes with."""

    if TYPE_CHECKING:
        dtype: np.dtype

        def __add__(self, other: Self | Entry) -> Self: ...
        def __sub__(self, other: Self | Entry) -> Self: ...
        def __mul__(self, other: Self | Entry) -> Self: ...
        def __radd__(self, other: Entry) -> Self: ...
        def __rsub__(self, other: Entry) -> Self: ...
        def __rmul__(self, other: Entry) -> Self: ...
        def __lt__(self, other: Self | Entry) -> Mask: ...
        def __le__(self, other: Self | Entry) -> Mask: ...
        def __gt__(self, other: Self | Entry) -> Mask: ...
        def __ge__(self, other: Self | Entry) -> Mask: ...
        def __eq__(self, other: Self | Entry) -> Mask: ...  # type: ignore[override]
        def __ne__(self, other: Self | Entry) -> Mask: ...  # type: ignore[override]
        @overload
        def astype(self, dtype: Width) -> "Word": ...
        @overload
        def astype(self, dtype: Precision) -> "Real": ...
        def astype(self, dtype: object) -> object: ...
        @overload
        def view(self, dtype: Width) -> "Word": ...
        @overload
        def view(self, dtype: Precision) -> "Real": ...
        def view(self, dtype: object) -> object: ...


class Real(_Number[float]):
    """float32 or float64, by the run's precision."""

    if TYPE_CHECKING:

        def __neg__(self) -> Self: ...
        def __truediv__(self, other: Self | float) -> Self: ...
        def __rtruediv__(self, other: float) -> Self: ...


class Word(_Number[int]):
    """An integer, uint32 unless said otherwise."""

    if TYPE_CHECKING:

        def __and__(self, other: Self | int) -> Self: ...
        def __or__(self, other: Self | int) -> Self: ...
        def __xor__(self, other: Self | int) -> Self: ...
        def __lshift__(self, other: Self | int) -> Self: ...
        def __rshift__(self, other: Self | int) -> Self: ...


class Array(Generic[Entry]):
    """A flat NumPy array or a `Table`."""

    if TYPE_CHECKING:
        size: Word

        @overload
        def __getitem__(self, index: Word | int) -> Entry: ...
        @overload
        def __getitem__(self, index: slice) -> np.ndarray: ...  # On the host alone.
        def __getitem__(self, index: object) -> object: ...
        def __setitem__(self, index: Word | int, value: Entry) -> None: ...


Time: TypeAlias = Real  # float64
Count: TypeAlias = Word  # uint64
Flag: TypeAlias = Mask  # Part of a kernel's parameters that may be decided when tracing.


def real(number: float) -> Real:
    """In float64."""
    return cast(Real, np.float64(number))


def word(number: int) -> Word:
    return cast(Word, np.uint32(number))


def count(number: int) -> Count:
    return cast(Count, np.uint64(number))


def flag(truth: object) -> Mask:
    return cast(Mask, np.bool_(bool(truth)))


TRUE, FALSE = flag(True), flag(False)
