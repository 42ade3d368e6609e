"""Which columns of a table are x and y."""

import re
from typing import Any, NamedTuple

import numpy as np

from ..._model import checks
from ..._model.checks import refusal, suggestion
from ..._model.scalars import is_number
from ..._wording import listed, quoted
from .table import COMMENT, Table, cells_of

REMEDY = "Head the right ones x and y, or set columns to their numbers, such as [2, 3]."
_UNITS = re.compile(r"\s*[(\[].*[)\]]\s*$")
_MEANINGLESS = re.compile(r"((v|var|col|column|unnamed:?|x|field)\s*)?\d*", re.I)


class Columns(NamedTuple):
    x: int
    y: int
    ids: list[int] | None  # If the user named them.
    headings: list[str]  # One for each column, which may be empty.
    notes: list[str]
    doubts: list[str]


def _patterns(axis: str) -> list[str]:
    """For its heading, from the clearest to the least clear. pandas and R number repeated ones."""
    words = "(pos(ition)?|coord(inate)?s?|val(ue)?s?|px|pix(els?)?|um|nm|s)"
    synonyms = {"x": "c|j|cols?|columns?", "y": "r|i|rows?", "z": "z"}
    return [
        rf"(?i)^{axis}(\.+\d+)?$",
        rf"(?i)(^|[\W_]){axis}($|[\W_])",
        rf"[a-z]{axis.upper()}$|(?i:^{axis}{words}$|^(pos|coord|p){axis}$)",
        rf"(?i)^({synonyms[axis]})$",
    ]


def columns_named(
    axis: str, headings: list[str], numeric: list[int], patterns: int = 4
) -> list[int]:
    """Those that fit the clearest of the first so many patterns for that axis."""
    bare = {c: _UNITS.sub("", headings[c]) for c in numeric if c < len(headings)}
    tried = _patterns(axis)[:patterns]
    ranks = ([c for c, name in bare.items() if re.search(own, name)] for own in tried)
    return next(filter(None, ranks), [])


def _named(headings: list[str], numeric: list[int]) -> tuple[list[int], list[int]] | None:
    """The columns that may be x, and those that may be y."""
    bare = {c: _UNITS.sub("", headings[c]) for c in numeric if c < len(headings)}
    found = [columns_named(axis, headings, numeric) for axis in "xy"]
    if all(found) and found[0][0] != found[1][0]:
        return found[0], found[1]
    # Arrays and napari count their axes, of which x is the last.
    counted = [
        c for c, name in bare.items() if re.fullmatch(r"(axis|dim|coords?)[-_ ]?\d", name, re.I)
    ]
    return (
        (counted[-1:], counted[-2:-1]) if len(counted) > 1 and bare[counted[0]][-1] == "0" else None
    )


def headings_of(table: Table) -> list[str]:
    """From the nearest line above the rows that names x and y, or else the nearest that fits."""
    width, fitting = len(table.rows[0]), []
    while not table.rows[0][width - 1].strip():
        width -= 1
    above = table.pauses[0].texts if 0 in table.pauses else []
    for _, line in reversed(above[-20:]):
        for separator in dict.fromkeys(table.separator + "\t;, "):
            text = re.sub(r"^[^,;\t]*:\s", "", line.lstrip(COMMENT + " "))[:10_000]
            if separator == " ":
                text = re.sub(r"\s+(?=[(\[])", "", text)
            cells = cells_of(text, separator)
            while len(cells) > width and not cells[-1]:
                cells.pop()
            # An index column may have no name. A line with a number in it is a title.
            if width - 1 <= len(cells) <= width and not any(map(str.isdecimal, cells)):
                fitting.append([""] * (width - len(cells)) + cells)
    named = (own for own in fitting if _named(own, table.numeric))
    return next(
        named,
        next((own for own in fitting if all(own[1:]) and (own[0] or width > 2)), [""] * width),
    )


def run_starts(values: np.ndarray) -> np.ndarray:
    """The rows at which a column changes."""
    return np.flatnonzero(values[1:] != values[:-1]) + 1


def is_stepwise(values: np.ndarray) -> bool:
    """Whether it stays the same over rows that are enough for an outline, as an id does."""
    lengths = np.diff(run_starts(values), prepend=0, append=len(values))
    return bool(lengths[lengths >= 3].sum() >= 0.9 * len(values))


def counts_rows(values: np.ndarray) -> bool:
    """Whether it is an index, which may begin anew for each outline."""
    anew = np.diff(values) != 1
    return bool((values[1:][anew] == values[0]).all() and 3 * (anew.sum() + 1) <= len(values))


def _unnamed(table: Table) -> list[int]:
    """The two that are left without indices, ids and what never changes, such as the slice."""
    values = {column: np.nan_to_num(table.numbers(column)[0]) for column in table.numeric}
    changes = {c: len(run_starts(own)) for c, own in values.items() if not counts_rows(own)}
    ranked = sorted((c for c in changes if changes[c]), key=lambda c: -changes[c])
    if len(ranked) < 2 or not all(
        is_stepwise(values[c]) and 2 * changes[c] <= changes[ranked[1]] for c in ranked[2:]
    ):
        raise ValueError(f"It has {len(table.numeric)} columns of numbers. {REMEDY}")
    return sorted(ranked[:2])


def chosen_columns(given: Any, headings: list[str], width: int) -> list[int]:
    entries = (
        given.split(",") if isinstance(given, str) else list(given) if np.iterable(given) else []
    )
    lowered, columns = [heading.lower() for heading in headings], []
    for entry in entries:
        if (text := str(entry).strip().lower()) in lowered and not is_number(entry):
            columns.append(lowered.index(text))
        elif is_number(entry) or text.isdecimal():
            columns.append(checks.whole("columns", float(entry), 1, width) - 1)
        else:
            hint = (
                suggestion(entry, filter(None, headings)) if any(headings) else "Count them from 1."
            )
            raise refusal("columns", entry, f"no column has this heading. {hint}")
    if len(set(columns)) < max(len(columns), 2):
        raise refusal(
            "columns", given, "give that of x, that of y, and if you like that of the id."
        )
    return columns


def columns_of(table: Table, given: Any) -> Columns:
    headings, numeric = headings_of(table), table.numeric
    notes, doubts = list[str](), list[str]()
    if given is not None:
        x, y, *ids = chosen_columns(given, headings, len(table.rows[0]))
        return Columns(x, y, ids or None, headings, notes, doubts)
    if named := _named(headings, numeric):
        # A cell's centroid may stand beside each of its points.
        xs, ys = ([c for c in own if not is_stepwise(table.numbers(c)[0])] or own for own in named)
        x, y = xs[0], ys[0]
        if len(xs) + len(ys) > 2:
            doubts.append(f"x and y may be any of {listed([headings[c] for c in xs + ys])}.")
    else:
        x, y = numeric if len(numeric) == 2 else _unnamed(table)
        if not all(_MEANINGLESS.fullmatch(headings[c]) for c in (x, y)):
            doubts.append("no heading says which columns are x and y.")
        elif len(numeric) > 2:
            notes.append(f"took columns {x + 1} and {y + 1} as x and y")
    if doubts:
        first, second = (quoted(headings[c]) for c in (x, y))
        doubts[0] += f" It takes {first} as x and {second} as y. Set columns to choose."
    for column in (c for c in numeric if _UNITS.sub("", headings[c]).lower() == "z"):
        if not is_stepwise(table.numbers(column)[0]):
            notes.append("left out z, which varies along it")
    return Columns(x, y, None, headings, notes, doubts)
