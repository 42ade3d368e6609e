"""Outlines from tables of points, as ImageJ and spreadsheets save them."""

import csv
import re
from typing import Any

import numpy as np

from .._model.meshes import MAX_OUTLINE, Polygon, require_few
from .._results.files import read_bytes
from .mesh_files import factors
from .text import decode

MAX_BYTES = 32 * 2**20
_NUMBER = re.compile(r"[-+]?((\d+\.?|\d*[.,]\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.I)
# What stands in place of a number.
_GAP = re.compile(r"|n/?a|null|none|[-?]|#[\w/]+[!?]|#n/a|\W?\d.*|.*\d[.,]\d.*", re.I)
# With a decimal mark as well, a mark between thousands is beyond doubt.
_THOUSANDS = re.compile(r"[-+]?\d{1,3}([.,' \u202f])\d{3}(\1\d{3})*(?!\1)[.,]\d+")


def _cells(line: str, separator: str) -> list[str]:
    cells = (
        line.split()
        if separator == " "
        else next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    )
    bare = (cell.strip().strip('"').strip() for cell in cells)
    return [cell.replace(m[1], "") if (m := _THOUSANDS.fullmatch(cell)) else cell for cell in bare]


def _numbers(cells: list[str]) -> list[int]:
    return [column for column, cell in enumerate(cells) if _NUMBER.fullmatch(cell)]


def _is_spoilt(cells: list[str], columns: list[int]) -> bool:
    """Whether it is a point with a bad value, rather than a header or a title."""
    own = [cells[column] for column in columns if column < len(cells)]
    others = [cell for cell in own if not _NUMBER.fullmatch(cell)]
    return len(others) < len(own) == len(columns) and all(map(_GAP.fullmatch, others))


def _named(header: list[str], axis: str) -> int | None:
    """The column called x, "X (µm)" or position_x, say."""
    pattern = rf"(?:^|[\W_]){axis}(?:$|[\W_])"
    columns = [column for column, name in enumerate(header) if re.search(pattern, name, re.I)]
    return columns[0] if columns else None


def _points(text: str) -> np.ndarray:
    lines = [(n, line) for n, line in enumerate(text.splitlines(), 1) if line.strip(' \t,;"\x1a')]
    require_few(len(lines), MAX_OUTLINE + 100, "lines")

    def rows_with(separator: str) -> int:
        return sum(len(_numbers(_cells(line, separator))) >= 2 for _, line in lines[:200])

    # A comma is the last resort, since it may be the decimal mark.
    separator = max("\t;| ,", key=rows_with)
    rows = [(n, _cells(line, separator)) for n, line in lines]
    if not rows_with(separator):
        raise ValueError("It has no rows of two numbers. Save the outline as a table of x and y.")
    shapes = [tuple(_numbers(cells)) for _, cells in rows]
    columns = list(max((s for s in dict.fromkeys(shapes) if len(s) >= 2), key=shapes.count))
    first = shapes.index(tuple(columns))
    while first and _is_spoilt(rows[first - 1][1], columns):
        first -= 1
    header, rows = rows[first - 1][1] if first else [], rows[first:]
    rows = [(n, cells) for n, cells in rows if cells[0][:1] != "#" or _GAP.fullmatch(cells[0])]
    for number, cells in rows:
        if not set(columns) <= set(_numbers(cells)):
            raise ValueError(
                f"Line {number} lacks a number, or the file is cut off. Mend or remove it."
            )
    table = np.array([[float(cells[c].replace(",", ".")) for c in columns] for _, cells in rows])

    shift = len(rows[0][1]) - len(header)  # An index column may have no name.
    named = [_named(header, axis) for axis in "xy"]
    if shift in (0, 1) and all(c is not None and c + shift in columns for c in named):
        return table[:, [columns.index(c + shift) for c in named if c is not None]]
    if len(columns) > 2:  # Leave out indices, and what never changes, such as the slice.
        steps = np.diff(table, axis=0)
        table = table[:, ~((steps == 0).all(axis=0) | (steps == 1).all(axis=0))]
    if table.shape[1] != 2:
        raise ValueError(f"It has {len(columns)} columns of numbers. Head the right ones x and y.")
    return table


def read_outline(path: Any, scale: Any, labels: Any) -> Polygon:
    factor, text = factors(scale, 2), decode(read_bytes("path", path, MAX_BYTES))[0]
    try:
        if "\0" in text:
            raise ValueError("It is no text file. Save the outline as a table of x and y.")
        tidy = text.replace("\ufeff", "").replace("\u00a0", " ").replace("−", "-")
        return Polygon(_points(tidy) * factor, labels)
    except (ValueError, csv.Error) as error:
        raise ValueError(f"'{path}': {error}") from None
