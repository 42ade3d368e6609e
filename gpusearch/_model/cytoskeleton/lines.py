"""The lines that a user gives, as a sequence that stays small however many they are."""

import functools
import hashlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._geometry.curves.polylines import Polylines
from ..._wording import counted
from .. import checks
from ..checks import refusal

MAX_SEGMENTS = 2_000_000
_USAGE = "give a list of lines, each a list of two or more points."


class Lines(Sequence[np.ndarray]):
    def __init__(self, packed: Polylines) -> None:
        self.packed = packed
        packed.points.flags.writeable = False

    @functools.cached_property
    def _firsts(self) -> np.ndarray:
        return self.packed.firsts

    @functools.cached_property
    def _digest(self) -> bytes:
        points, sizes = self.packed
        return hashlib.sha256(points.tobytes() + sizes.astype(np.int64).tobytes()).digest()

    def __len__(self) -> int:
        return len(self.packed.sizes)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[number] for number in range(len(self))[index]]
        return self.packed.points[self._firsts[index] :][: self.packed.sizes[index]]

    def __iter__(self) -> Iterator[np.ndarray]:
        return iter(np.split(self.packed.points, self._firsts[1:]))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lines) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<{counted(len(self), 'line')}>"

    def tolist(self) -> list[list[list[float]]]:
        points, sizes = self.packed.points.tolist(), self.packed.sizes.tolist()
        return [points[k : k + n] for k, n in zip(self._firsts.tolist(), sizes, strict=True)]


def require_few_segments(count: int) -> None:
    if count > MAX_SEGMENTS:
        raise ValueError(
            f"The network has {count:,} segments: use at most {MAX_SEGMENTS:,}. Take fewer points "
            "along each filament."
        )


def _packed(given: Any) -> Polylines:
    if isinstance(given, str) or hasattr(given, "__fspath__"):
        raise refusal("lines", given, "to read a file, call Filaments.read.")
    checks.require_unitless("lines", given)
    if isinstance(given, np.ndarray) and given.ndim == 3 and given.size:
        points = checks.reals("lines", given).reshape(-1, given.shape[2])
        return Polylines(points.copy(), np.full(len(given), given.shape[1]))
    lines = []
    for index, line in enumerate(given if np.iterable(given) else ()):
        checks.require_unitless(f"lines[{index}]", line)
        try:
            lines.append(np.asarray(line, float))
        except (TypeError, ValueError):
            raise refusal(f"lines[{index}]", line, _USAGE) from None
        if lines[-1].ndim != 2:
            raise refusal(f"lines[{index}]", line, _USAGE)
        if lines[-1].shape[1] != lines[0].shape[1]:
            raise ValueError(
                f"lines[{index}] has {lines[-1].shape[1]} dimensions, and lines[0] has "
                f"{lines[0].shape[1]}. Give all points as many coordinates as the cell has."
            )
    if not lines:
        raise refusal("lines", given, _USAGE)
    return Polylines(np.concatenate(lines), np.array([len(line) for line in lines]))


def checked_lines(given: object) -> Lines:
    if isinstance(given, Lines):
        return given
    packed = given if isinstance(given, Polylines) else _packed(given)
    require_few_segments(len(packed.points) - len(packed.sizes))
    if packed.points.shape[1] not in (2, 3) or not packed.sizes.all():
        raise refusal("lines", given, f"{_USAGE} A point is x and y, or x, y and z.")
    for point in np.flatnonzero(~np.isfinite(packed.points).all(axis=1))[:1]:
        index = np.searchsorted(packed.lasts, point)
        raise ValueError(f"lines[{index}] has a point that is not finite. Mend or remove it.")
    packed = packed.without_repeats()
    for index in np.flatnonzero(packed.sizes < 2)[:1]:
        raise ValueError(f"lines[{index}] has no length. Give it two different points or more.")
    return Lines(packed._replace(points=packed.points + 0.0))  # So that -0.0 is 0.0.
