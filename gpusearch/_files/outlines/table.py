"""Lines of text as rows and columns, whatever the separator and the decimal mark."""

import csv
import re
from collections import Counter
from typing import NamedTuple

import numpy as np

_NUMBER = re.compile(r"[-+]?((\d+\.?|\d*[.,]\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.I)
# What stands in place of a number.
_GAP = re.compile(r"|n/?a|null|none|[-?]|#[\w/]+[!?]|#n/a|\W?\d.*|.*\d[.,]\d.*", re.I)
# With a decimal mark as well, a mark between thousands is beyond doubt.
_THOUSANDS = re.compile(r"[-+]?\d{1,3}([.,' \u202f])\d{3}(\1\d{3})*(?!\1)[.,]\d+")
_GROUPED = re.compile(r"\d{1,3}([.,]\d{3})?")
_BLANK = ' \t,;|"\x1a'
COMMENT = "#%/>"
LONGEST_LINE = 100_000
SAMPLE = 200


class Pause(NamedTuple):
    """What stands between two rows."""

    blanks: int  # Empty lines, or lines of NaN.
    texts: list[tuple[int, str]]  # Other lines, with their numbers.


class Table(NamedTuple):
    rows: list[list[str]]
    lines: list[int]  # The number of each row's line.
    numeric: list[int]  # The columns that hold numbers.
    pauses: dict[int, Pause]  # By the row that follows.
    separator: str

    def texts(self, column: int) -> list[str]:
        return [row[column].strip() if column < len(row) else "" for row in self.rows]

    def numbers(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        """Then whether each is missing."""
        texts = self.texts(column)
        try:
            return np.array(texts, float), np.zeros(len(texts), bool)
        except ValueError:
            sound = [bool(_NUMBER.fullmatch(text)) for text in texts]
            plain = [
                t.replace(",", ".") if own else "nan" for t, own in zip(texts, sound, strict=True)
            ]
            return np.array(plain, float), ~np.array(sound)


def cells_of(line: str, separator: str) -> list[str]:
    if separator == " " and '"' not in line:
        cells = line.split()
    else:
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    bare = (cell.strip().strip('"').strip() for cell in cells)
    return [cell.replace(m[1], "") if (m := _THOUSANDS.fullmatch(cell)) else cell for cell in bare]


def _numeric(cells: list[str]) -> tuple[int, ...]:
    return tuple(column for column, cell in enumerate(cells) if _NUMBER.fullmatch(cell))


def _is_row(cells: list[str], columns: list[int], later: bool) -> bool:
    """Whether it is a point, if need be with a bad value, rather than a header or a title."""
    own = [cells[column] for column in columns if column < len(cells)]
    others = [cell for cell in own if not _NUMBER.fullmatch(cell)]
    if cells and cells[0][:1] in tuple(COMMENT) and not _GAP.fullmatch(cells[0]):
        return False
    if later and len(own) - len(others) >= 2:
        return True
    return len(others) < len(own) == len(columns) and all(map(_GAP.fullmatch, others))


def _layout(lines: list[str], wanted: str | None) -> tuple[str, list[int]]:
    """The separator, and the columns that hold numbers."""
    filled = [line for line in lines if line.strip(_BLANK) and len(line) < LONGEST_LINE]
    sample = filled[:: len(filled) // SAMPLE + 1]
    patterns = {
        own: Counter(found for line in sample if len(found := _numeric(cells_of(line, own))) >= 2)
        for own in "\t;| ,"
    }
    # A comma is the last resort, since it may be the decimal mark.
    separator = max(patterns, key=lambda own: max(patterns[own].values(), default=0))
    if wanted and not patterns[separator]:
        raise ValueError(f"It has no rows of numbers. Save it as a table of {wanted}.")
    if not (counts := patterns[separator]):
        raise ValueError(
            "It has no rows of two numbers. Save the outline as a table of x and y, or give a "
            "mesh as OBJ, STL, PLY or OFF."
        )
    return separator, list(counts.most_common(1)[0][0])


def read_table(lines: list[str], wanted: str | None = None) -> Table:
    """``wanted`` names the columns, if it is no outline."""
    separator, numeric = _layout(lines, wanted)
    table = Table([], [], numeric, {}, separator)
    for number, line in enumerate(lines, 1):
        cells = line.split(None if separator == " " else separator)
        try:  # Most lines need no closer look.
            total = sum([float(cells[column]) for column in numeric])
            is_row = total == total and '"' not in line and line[0] not in COMMENT
        except (ValueError, IndexError):
            is_row = False
        if not is_row:
            cells = cells_of(line, separator) if len(line) < LONGEST_LINE else []
            blank = not line.strip(_BLANK) or {c.lower() for c in cells} - {""} in ({"nan"}, {"na"})
            if blank or not _is_row(cells, numeric, bool(table.rows)):
                blanks, texts = table.pauses.get(len(table.rows), Pause(0, []))
                texts += [(number, line.strip())] * (not blank)
                table.pauses[len(table.rows)] = Pause(blanks + blank, texts)
                continue
        table.rows.append(cells)
        table.lines.append(number)
    if not table.rows:
        raise ValueError("All its rows of numbers are comments. Save it as a table of x and y.")
    return table


def marks_thousands(table: Table, columns: tuple[int, int]) -> bool:
    """Whether values such as 1,234 stand beside whole ones such as 987."""
    texts = [text.lstrip("+-") for column in columns for text in table.texts(column)]
    if not all(map(_GROUPED.fullmatch, texts)):
        return False
    whole = [int(text) for text in texts if text.isdecimal()]
    leading = [int(text[:-4]) + 1 for text in texts if not text.isdecimal()]
    return bool(whole and leading and np.median(whole) > 20 * max(leading))
