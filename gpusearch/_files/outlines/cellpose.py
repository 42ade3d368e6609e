"""Cellpose's outlines as text: a line x,y,x,y,… for each cell, which is empty for a tiny one."""

import re

import numpy as np

from ..contents import Key
from .cells import Outlines, Traced

_SEPARATOR = re.compile(r"\s*[,;\t]\s*|\s+")


def _numbers(line: str) -> np.ndarray | None:
    try:
        words = _SEPARATOR.split(text) if (text := line.strip(' \t,;"\x1a')) else []
        return np.array([word.strip('"') for word in words], float)
    except ValueError:
        return None


def _title_lines(lines: list[str]) -> int:
    """How many come before the first that may be a cell, if any of them has text."""
    is_long = (len(re.findall(r"(?<![^\s,;])\d+", line)) >= 6 for line in lines[:20])
    first = next((number for number, long in enumerate(is_long) if long), 0)
    return first if any(_numbers(line) is None for line in lines[:first]) else 0


def _are_outlines(rows: list[np.ndarray]) -> bool:
    """Whether most are loops, rather than measurements side by side."""
    import shapely

    loops = [row.reshape(-1, 2) for row in rows[:50] if len(row) >= 6 and len(row) % 2 == 0]
    sound = (
        np.isfinite(loop).all()
        and (
            np.median(np.abs(np.diff(loop, axis=0)).max(axis=1)) == 1
            or shapely.Polygon(loop).is_valid
        )
        for loop in loops
    )
    return sum(sound) > 0.8 * len(rows[:50])


def cellpose_outlines(lines: list[str], name: str, if_unsure: bool) -> Outlines | None:
    """Lines of one length may be a table too. They count only ``if_unsure``."""
    is_named = name.lower().endswith("outlines.txt")
    titles = _title_lines(lines)
    head = [row for line in lines[titles:][:50] if (row := _numbers(line)) is None or len(row)]
    sizes = [len(row) for row in head if row is not None]
    if not sizes or np.median(sizes) < 6 or (len(sizes) < len(head) and not is_named):
        return None
    rows = [_numbers(line) for line in lines[titles:]]
    if not is_named and len(sizes) == 2 and sizes[0] == sizes[1]:  # A row of x, and one of y.
        return None
    if not is_named or titles:
        filled = [row for row in rows if row is not None and len(row) >= 6]
        is_table = (len(sizes) > 2 or titles) and 2 * max(map(sizes.count, sizes)) > len(sizes)
        if (is_table and not (if_unsure and max(sizes) >= 8)) or not _are_outlines(filled):
            return None
    cells: dict[Key, Traced] = {}
    for number, row in enumerate(rows, 1):
        if row is None or len(row) % 2:
            trouble = f"Line {titles + number} is no list of x, y, x, y etc. Mend or remove it."
            cells[number] = Traced(np.zeros((0, 2)), trouble)
        elif len(row):
            cells[number] = Traced(row.reshape(-1, 2))
    return Outlines(cells, [], [])
