"""Checks of single values, with messages that name the key, the value and the remedy."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Iterable
from typing import Any

Point = tuple[float, float, float]


class InfiniteMeanError(ValueError):
    """The search stalls, or its mean time is infinite."""


def refusal(key: str, value: Any, remedy: str) -> ValueError:
    return ValueError(f"{key} = {reprlib.repr(value)}: {remedy}")


def suggestion(word: Any, known: Iterable[str]) -> str:
    known = list(known)
    close = difflib.get_close_matches(str(word).lower()[:100], known, n=1, cutoff=0.55)
    listing = f"Use one of: {', '.join(known)}."
    return f"Did you mean '{close[0]}'? {listing}" if close else listing


def settle(instance: Any, **fields: Any) -> None:
    """Store checked values on a frozen dataclass."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def real(key: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
        raise refusal(key, value, "give a number.")
    try:
        return float(value) + 0.0  # The sum turns -0.0 into 0.0.
    except OverflowError:
        raise refusal(key, value, "give a smaller number.") from None


def positive(key: str, value: Any) -> float:
    if not 0 < (number := real(key, value)) < math.inf:
        raise refusal(key, value, "give a finite number above 0.")
    return number


def non_negative(key: str, value: Any) -> float:
    if not 0 <= (number := real(key, value)) < math.inf:
        raise refusal(key, value, "give a finite number, 0 or above.")
    return number


def between(key: str, value: Any, low: float = 0, high: float = 1) -> float:
    if not low <= (number := real(key, value)) <= high:
        raise refusal(key, value, f"give a number from {low:g} to {high:g}.")
    return number


def whole(key: str, value: Any, low: int, high: int) -> int:
    """An integer. A float that is one, such as 1e6, will do."""
    number = real(key, value)
    if not (number.is_integer() and low <= int(value) <= high):
        raise refusal(key, value, f"give a whole number from {low} to {high:,}.")
    return int(value)


def flag(key: str, value: Any) -> bool:
    if value not in (True, False):
        raise refusal(key, value, "give true or false.")
    return bool(value)


def cap_angle(key: str, value: Any) -> float:
    angle = real(key, value)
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
    spellings = {option.lower(): option for option in options}
    word = value.strip().lower() if isinstance(value, str) else ""
    word = word.replace("_", "-").replace(" ", "-").replace("centre", "center")
    if word not in spellings:
        raise refusal(key, value, f"not known. {suggestion(value, spellings.values())}")
    return spellings[word]


def point(key: str, value: Any) -> Point:
    try:
        x, y, z = coordinates = [real(key, coordinate) for coordinate in value]
    except (TypeError, ValueError):
        raise refusal(key, value, "give a point as three numbers, such as [0, 0, 0.5].") from None
    if not all(map(math.isfinite, coordinates)):
        raise refusal(key, value, "give finite coordinates.")
    return x, y, z


def length(vector: Point) -> float:
    """The norm, by operations that round alike on every platform."""
    largest = max(map(abs, vector)) or 1.0
    x, y, z = (coordinate / largest for coordinate in vector)
    return largest * math.sqrt(x * x + y * y + z * z)


def inside(key: str, value: Any, radius: float) -> Point:
    position = point(key, value)
    if length(position) > radius * (1 + 1e-12):
        raise refusal(
            key,
            value,
            f"this point is {length(position):.12g} from the centre, outside the sphere. "
            f"Move it within radius = {radius:g}.",
        )
    return position


def place(key: str, value: Any, radius: float) -> str | Point:
    if isinstance(value, str):
        return choice(key, value, ("center", "uniform"))
    return inside(key, value, radius)
