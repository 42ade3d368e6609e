"""Checks of single values, with messages that name the key, the value and the remedy."""

import contextlib
import contextvars
import dataclasses
import difflib
import itertools
import math
import os
import reprlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._wording import listed, printable, quoted
from .scalars import has_units, is_number, rounding, unwrapped

Point = tuple[float, ...]
Seed: TypeAlias = "int | np.random.Generator | np.random.SeedSequence | None"


class InfiniteMeanError(ValueError):
    """The search stalls, or its mean time is infinite."""


class GeometryWarning(RuntimeWarning):
    """A shape was read or closed by a guess, or a part of it is left out of a search."""


_reviving = contextvars.ContextVar("reviving", default=False)


@contextlib.contextmanager
def reviving() -> Iterator[None]:
    """Within it, what an earlier release has run is not refused for being unfit to run."""
    token = _reviving.set(True)
    try:
        yield
    finally:
        _reviving.reset(token)


def is_reviving() -> bool:
    return _reviving.get()


def refusal(key: str, value: Any, remedy: str) -> ValueError:
    return ValueError(f"{key} = {printable(reprlib.repr(value))}: {remedy}")


def suggestion(word: Any, known: Iterable[str]) -> str:
    known = list(known)
    likely = [name for name in known[:10_000] if len(name) <= 200]
    close = difflib.get_close_matches(str(word).lower()[:100], likely, n=1, cutoff=0.55)
    listing = f"Use one of: {listed(known, 16)}."
    return f"Did you mean {quoted(close[0])}? {listing}" if close else listing


def set_frozen(instance: Any, **fields: Any) -> None:
    """Store checked values on a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def optional(default: Any) -> Any:
    """A field that descriptions leave out at its default, so that stored runs still match them."""
    return dataclasses.field(default=default, metadata={"optional": True})


def require_unitless(key: str, value: object) -> None:
    if has_units(value):
        raise refusal(
            key,
            value,
            "this has units, and gpusearch takes plain numbers. Convert all your values to one "
            'set of units, such as µm and s, and give their magnitudes: q.m_as("s") in pint, '
            'q.to_value("s") in astropy, or .values in xarray.',
        )


def real(key: str, value: Any) -> float:
    if type(value) is float and value == value:
        return value + 0.0  # The sum turns -0.0 into 0.0.
    require_unitless(key, value)
    try:
        if is_number(value) and not math.isnan(number := float(unwrapped(value))):  # type: ignore[arg-type]
            return number + 0.0
    except OverflowError:
        raise refusal(key, value, "give a smaller number.") from None
    except TypeError:  # Such as a symbol.
        pass
    raise refusal(key, value, "give a number.")


def reals(key: str, value: Any) -> np.ndarray:
    """A float64 array of any shape, from a number or from nested sequences of them."""
    require_unitless(key, value)
    try:
        if np.ma.is_masked(value):
            raise TypeError
        if np.iterable(value) and not hasattr(value, "__getitem__"):
            return reals(key, list(value))
        given = np.asarray(value)
        if given.dtype.kind == "O":
            given = np.reshape([real(key, item) for item in given.flat], given.shape)
        if given.dtype.kind not in "biuf":
            raise TypeError
    except (TypeError, ValueError):
        raise refusal(key, value, "give numbers, in rows of equal length.") from None
    return np.asarray(given.astype(float) + 0.0)


def snapped(key: str, value: Any, low: float, high: float, slack: float = 0.0) -> float:
    """``value``, or the bound that it passes only by the rounding of its type, or ``slack``."""
    number = real(key, value)
    bound = min(max(number, low), high)
    return bound if abs(number - bound) <= max(rounding(value), slack) * abs(bound) else number


def positive(key: str, value: Any) -> float:
    if not 0 < (number := real(key, value)) < math.inf:
        raise refusal(key, value, "give a finite number above 0.")
    return number


def non_negative(key: str, value: Any) -> float:
    if not 0 <= (number := real(key, value)) < math.inf:
        raise refusal(key, value, "give a finite number, 0 or above.")
    return number


def strength(key: str, value: Any) -> float:
    if (number := real(key, value)) < 0:
        raise refusal(key, value, "give 0 or above, or inf to react at first touch.")
    return number


def label(key: str, value: Any) -> str:
    """Text. Segmentation programs also label by whole numbers."""
    if isinstance(plain := unwrapped(value), str):
        return str(plain)
    if not is_number(plain) or not real(key, plain).is_integer():
        raise refusal(key, value, "give a label as text.")
    return str(int(real(key, plain)))


def between(key: str, value: Any, low: float = 0, high: float = 1) -> float:
    if not low <= (number := snapped(key, value, low, high)) <= high:
        raise refusal(key, value, f"give a number from {low:g} to {high:g}.")
    return number


def whole(key: str, value: Any, low: int, high: int) -> int:
    """An integer. A float that is one, such as 1e6, will do."""
    if not (real(key, value).is_integer() and low <= (number := int(unwrapped(value))) <= high):  # type: ignore[call-overload]
        raise refusal(key, value, f"give a whole number from {low} to {high:,}.")
    return number


def seed(value: Any) -> int:
    """An integer, or one drawn from NumPy's objects. It is small enough to be a float64."""
    if isinstance(value, np.random.SeedSequence):
        return int(value.generate_state(1, np.uint64)[0]) >> 12
    if isinstance(value, np.random.Generator | np.random.BitGenerator | np.random.RandomState):
        return int(np.random.default_rng(value).integers(2**52))
    return whole("seed", value, 0, 2**64 - 1)


def path(key: str, value: Any) -> Path:
    """With ``~`` expanded."""
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise refusal(key, value, "give the path of a file.")
    return Path(os.path.expanduser(value))


def flag(key: str, value: Any) -> bool:
    if value not in (True, False):
        raise refusal(key, value, "give true or false.")
    return bool(value)


def cap_angle(key: str, value: Any) -> float:
    angle = snapped(key, value, 0, math.pi)
    if math.pi < angle < math.inf:
        raise refusal(
            key,
            value,
            f"angles are in radians, at most pi = {math.pi!r}. If you meant degrees, write "
            f'math.radians({angle:g}) in Python or "{angle:g} deg" in a scenario file.',
        )
    if not 0 < angle <= math.pi:
        raise refusal(key, value, "give an angle in radians, above 0 and at most pi.")
    return angle


def choice(key: str, value: Any, options: Iterable[str]) -> str:
    """One of ``options``, whatever its letter case."""
    spellings = {option.lower().replace("_", "-"): option for option in options}
    word = text.strip().lower() if isinstance(text := unwrapped(value), str) else ""
    word = word.replace("_", "-").replace(" ", "-").replace("centre", "center")
    if word not in spellings:
        raise refusal(key, value, f"not known. {suggestion(value, spellings.values())}")
    return spellings[word]


def point(key: str, value: Any, dimension: int | None = None) -> Point:
    """Of that dimension, or of either."""
    require_unitless(key, value)
    try:
        coordinates = tuple(real(key, coordinate) for coordinate in itertools.islice(value, 4))
    except (TypeError, ValueError):
        coordinates = ()
    if len(coordinates) not in ((dimension,) if dimension else (2, 3)):
        wanted = {
            2: "two numbers, such as [0, 0.5], since this is in two dimensions",
            3: "three numbers, such as [0, 0, 0.5], since this is in three dimensions",
            None: "three numbers, such as [0, 0, 0.5], or two in two dimensions",
        }
        raise refusal(key, value, f"give {wanted[dimension]}.")
    if not all(map(math.isfinite, coordinates)):
        raise refusal(key, value, "give finite coordinates.")
    return coordinates


def scale(value: Any, dimension: int) -> np.ndarray:
    """A factor for each axis."""
    given = reals("scale", value).ravel()
    if len(given) not in (1, dimension) or not (np.isfinite(given) & (given > 0)).all():
        raise refusal(
            "scale", value, f"give a number above 0, or one for each of the {dimension} axes."
        )
    return np.broadcast_to(given, dimension)


def length(vector: Point) -> float:
    """The norm, by operations that round alike on every platform."""
    largest = max(map(abs, vector)) or 1.0
    x, y, z = (coordinate / largest for coordinate in (*vector, 0.0)[:3])
    return largest * math.sqrt(x * x + y * y + z * z)


def inside(key: str, value: Any, radius: Any, slack: float = 0.0, dimension: int = 3) -> Point:
    position = point(key, value, dimension)
    slack = 2 * max(rounding(value, radius), slack)
    radius = real("radius", radius)
    if 1 + 1e-12 < (share := length(position) / radius) <= 1 + slack:
        return tuple(coordinate / share for coordinate in position)
    if length(position) > radius * (1 + 1e-12):
        raise refusal(
            key,
            value,
            f"this point is {length(position):.12g} from the centre, outside the "
            f"{'sphere' if dimension == 3 else 'disk'}. Move it within radius = {radius:g}.",
        )
    return position


def place(key: str, value: Any, radius: Any, dimension: int = 3) -> str | Point:
    if isinstance(unwrapped(value), str):
        return choice(key, value, ("center", "uniform"))
    return inside(key, value, radius, dimension=dimension)
