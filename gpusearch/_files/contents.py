"""The shapes of a file, each of which is built when it is asked for."""

import contextlib
import functools
import re
import weakref
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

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


class Contents(NamedTuple):
    shapes: Callable[[], Builders]
    others: Callable[[], Builders] = dict  # Further names that ``object`` takes.
    whole: Callable[[], Faceted] | None = None  # If all of the file may be taken as one shape.


@contextlib.contextmanager
def naming(path: object, key: Key | None = None) -> Iterator[None]:
    """Errors say which file, and which shape in it."""
    try:
        yield
    except ValueError as error:
        which = "" if key is None else f", object {quoted(key) if isinstance(key, str) else key}"
        raise ValueError(f"'{printable(str(path))}'{which}: {error}") from None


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

    def _chosen(self, name: object) -> Faceted:
        """By its key, which the command line gives as text, or the only one."""
        if name is None and self._contents.whole:
            with naming(self._path):
                return self._contents.whole()
        if name is None and len(self) == 1:
            return self[next(iter(self))]
        text = str(given := unwrapped(name))
        if isinstance(given, float) and given.is_integer():
            text = str(int(given))
        for key in () if name is None else self:
            if str(key) == text:
                return self[key]
        with naming(self._path):
            if name is None:
                raise ValueError(
                    f"It has {len(self):,} objects. Set object to one of: {listed(self)}. "
                    "read_shapes gives all of them."
                )
            if text not in (others := self._contents.others()):
                hint = suggestion(name, map(str, self))
                raise refusal("object", name, f"the file has none of that name. {hint}")
            return others[text]()
