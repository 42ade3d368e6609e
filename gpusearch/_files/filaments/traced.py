"""What each reader gives."""

from typing import NamedTuple

import numpy as np

from ..._geometry.curves.polylines import Polylines


class Traced(NamedTuple):
    lines: Polylines
    notes: list[str]
    doubts: list[str]


def grouped(points: np.ndarray, ids: np.ndarray) -> Polylines:
    """A line for each id, in the order in which they first appear."""
    _, firsts, numbers = np.unique(ids, return_index=True, return_inverse=True)
    order = firsts[numbers]
    return Polylines(
        points[np.argsort(order, kind="stable")], np.unique(order, return_counts=True)[1]
    )


def numbers_of(rows: list[list[str]], lines: list[int], width: int) -> np.ndarray:
    """The first so many of each row. ``lines`` has the number of each in its file."""
    try:
        numbers = np.array([row[:width] for row in rows], float).reshape(len(rows), width)
        if np.isfinite(numbers).all():
            return numbers
    except ValueError:
        pass
    if len(rows) == 1:
        raise ValueError(f"Line {lines[0]} lacks a number, or the file is cut off. Mend it.")
    halves = slice(len(rows) // 2), slice(len(rows) // 2, None)
    return np.vstack([numbers_of(rows[half], lines[half], width) for half in halves])
