"""Counts in sentences."""

from collections.abc import Iterable


def counted(count: float, noun: str, style: str = ",") -> str:
    """Such as "1 walker" or "2,000 walkers"."""
    number = format(count, style)
    return f"{number} {noun}{'' if number == '1' else 's'}"


def place(point: Iterable[float]) -> str:
    return f"({', '.join(f'{x:.6g}' for x in point)})"
