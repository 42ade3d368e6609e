"""The shapes of a file, each of which is built when it is asked for."""

import contextlib
import functools
import re
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._model.checks import refusal, suggestion
from .._model.scalars import unwrapped
from .._model.shapes.faceted import Faceted
from .._wording import counted, listed, printable, quoted

Key = str | int
Builders = Mapping[Key, Callable[[], Faceted]]


def key_of(text: str) -> Key:
    """A whole number, unless it is written with zeros before it."""
    if re.fullmatch(r"-?(0|[1-9]\d{0,17})", text):
        return int(text)
    if re.fullmatch(r"-?\d+[.,]\d+(e[-+]?\d\d)?", text, re.I):
        number = float(text.replace(",", "."))
        return int(number) if number.is_integer() else text
    return text


def _as_text(name: object) -> str:
    """The command line gives keys as text, and a table may give them as floats."""
    given = unwrapped(name)
    return str(int(given) if isinstance(given, float) and given.is_integer() else given)


class Backdrop(NamedTuple):
    """The label image that shapes were made from."""

    values: np.ndarray  # Indexed z, y, x.
    background: int
    voxel: np.ndarray  # Its sides along x, y and z.


class Contents(NamedTuple):
    shapes: Callable[[], Builders]
    others: Callable[[], Builders] = dict  # Further names that ``object`` takes.
    whole: Callable[[], Faceted] | None = None  # If all of the file may be taken as one shape.
    union: Callable[[list[Key]], Faceted] | None = None  # If several of them may be.
    dimension: int = 3
    doubts: Sequence[str] = ()  # What was assumed in reading it.
    backdrop: Backdrop | None = None


class ShapeError(ValueError):
    """``reason`` is its message without the file's name, for tables that have a row for each."""

    def __init__(self, place: str, reason: str) -> None:
        super().__init__(place, reason)
        self.reason = reason

    def __str__(self) -> str:
        return ": ".join(self.args)


@contextlib.contextmanager
def naming(path: object, key: Key | None = None) -> Iterator[None]:
    """Errors say which file, and which shape in it."""
    try:
        yield
    except ValueError as error:
        which = "" if key is None else f", object {quoted(key) if isinstance(key, str) else key}"
        raise ShapeError(f"'{printable(str(path))}'{which}", str(error)) from None


class Shapes(Mapping[Key, Faceted]):
    """What `read_shapes` gives: a `Mesh` or a `Polygon` for each key, in the file's order."""

    def __init__(self, path: object, contents: Contents) -> None:
        self._path, self._contents = path, contents
        self._built: weakref.WeakValueDictionary[Key, Faceted] = weakref.WeakValueDictionary()

    @functools.cached_property
    def _builders(self) -> Builders:
        return self._contents.shapes()

    def __getitem__(self, key: Key) -> Faceted:
        if key not in self._builders:
            raise KeyError(key)
        if (shape := self._built.get(key)) is None:
            with naming(self._path, key if len(self) > 1 else None):
                shape = self._built[key] = self._builders[key]()
        return shape

    def __contains__(self, key: object) -> bool:
        return key in self._builders

    def __iter__(self) -> Iterator[Key]:
        return iter(self._builders)

    def __len__(self) -> int:
        return len(self._builders)

    def __repr__(self) -> str:
        return f"<{counted(len(self), 'shape')} of {quoted(self._path)}: {listed(self)}>"

    def _key_named(self, name: object) -> Key | None:
        text = _as_text(name)
        return next((key for key in self if str(key) == text), None)

    def _unknown(self, name: object) -> ValueError:
        hint = suggestion(name, map(str, self))
        lack = (
            "no voxel has that label"
            if self._contents.backdrop
            else "the file has none of that name"
        )
        return refusal("object", name, f"{lack}. {hint}")

    def _united(self, names: list[object]) -> Faceted:
        if not self._contents.union or not names:
            raise refusal("object", names, "give one. Only the labels of a mask can be united.")
        return self._contents.union(list(map(self._key_of_one, names)))

    def _key_of_one(self, name: object) -> Key:
        if name is None and len(self) > 1:
            raise ValueError(
                f"It has {len(self):,} objects. Set object to one of: {listed(self)}. "
                'read_shapes gives all of them, and so does object = "all" in a scenario file.'
            )
        if (key := next(iter(self)) if name is None else self._key_named(name)) is None:
            raise self._unknown(name)
        return key

    def _chosen(self, name: object) -> Faceted:
        """By its key, or the only one."""
        with naming(self._path):
            if name is None and self._contents.whole:
                return self._contents.whole()
            if isinstance(name, list | tuple | set | range):
                return self._united(list(name))
            is_no_key = name is not None and self._key_named(name) is None
            if is_no_key and (other := self._contents.others().get(_as_text(name))):
                return other()
            key = self._key_of_one(name)
        return self[key]
