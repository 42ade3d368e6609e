"""Which columns of a table of filaments are the coordinates, the id and the points' order."""

import re
from typing import NamedTuple

import numpy as np

from ..._wording import listed, quoted
from ..outlines.columns import chosen_columns, columns_named, counts_rows, headings_of, run_starts
from ..outlines.table import Table

REMEDY = "Set columns to those of x, y, z if any, and the id, such as [2, 3, 4, 1]."
_IDS = (  # From the clearest to the least clear.
    "fil|filament|fiber|fibre|mt|microtubule|tubule|track|trajectory|particle|snake|contour",
    "line|path|segment|edge|object|branch",
    "label|identity|name|id|index",
)
_COUNTERS = "point|pt|vertex|node|spot|step|order|frame|t|time"
_SUFFIXES = r"( ?(ids?|index|idx|name|number|num|nr|no|n))?"


class Columns(NamedTuple):
    axes: list[int]
    ids: list[int]
    counter: int | None
    headings: list[str]


def _is_called(heading: str, names: str) -> bool:
    words = re.sub(r"[\W_]+", " ", re.sub(r"[(\[].*", "", heading)).strip().lower()
    return bool(re.fullmatch(f"({names}){_SUFFIXES}", words))


def labels_of(table: Table, column: int) -> np.ndarray:
    """An empty cell repeats the one above, as in a spreadsheet's merged cells."""
    texts = np.array(table.texts(column))
    return texts[np.maximum.accumulate(np.where(texts != "", np.arange(len(texts)), 0))]


def _runs(table: Table, column: int) -> int:
    """How many runs of equal names or whole numbers it has. 0 if it is no such column."""
    labels, (values, missing) = labels_of(table, column), table.numbers(column)
    runs = len(run_starts(labels)) + 1
    is_whole = not (values[~missing] % 1).any()
    return runs if labels[0] and is_whole and runs <= 0.6 * len(labels) else 0


def _is_like_an_id(table: Table, column: int) -> bool:
    return _runs(table, column) == len(set(labels_of(table, column)))


def _without_headings(table: Table, doubts: list[str]) -> tuple[list[int], list[int]]:
    width, numeric = len(table.rows[0]), table.numeric
    before = [column for column in range(min(width, 2)) if _runs(table, column)]
    before = before[:1] if width < 5 else before
    ids = before or [width - 1] * (width > 3 and _is_like_an_id(table, width - 1))
    axes = [column for column in numeric if column not in ids]
    counters = [column for column in axes if counts_rows(table.numbers(column)[0])]
    if len(axes) > 3:
        axes = [column for column in axes if column not in counters]
    elif len(axes) == 3 and axes[0] in counters:
        doubts.append(f"column {axes[0] + 1} is taken as x, though it may count points. {REMEDY}")
    if len(axes) not in (2, 3):
        raise ValueError(f"It has {len(numeric)} columns of numbers, and no headings. {REMEDY}")
    return axes, ids


def _named_axes(table: Table, headings: list[str], doubts: list[str]) -> list[int]:
    found = [columns_named(axis, headings, table.numeric, 3) for axis in "xyz"]
    if not (found[0] and found[1]):  # Arrays and napari count their axes, of which x is the last.
        counted = [c for c in table.numeric if re.fullmatch(r"(?i)(axis|dim)\W?\d", headings[c])]
        return counted[::-1] if len(counted) in (2, 3) else []
    if len(found[0]) > 1:
        names = listed([headings[column] for column in found[0]])
        doubts.append(f"x may be any of {names}, and the first is taken. {REMEDY}")
    return [own[0] for own in found if own]


def _named_id(table: Table, headings: list[str], others: list[int], doubts: list[str]) -> list[int]:
    distinct = {column: len(set(labels_of(table, column))) for column in others}
    named = [c for names in _IDS for c in others if _is_called(headings[c], names)]
    if varying := [column for column in named if 1 < distinct[column] < len(table.rows)]:
        return varying[:1]
    unnamed = [c for c in others if distinct[c] > 1 and _runs(table, c)]
    if unnamed and not any(_is_called(headings[column], _IDS[0]) for column in named):
        finest = max(unnamed, key=lambda column: _runs(table, column))
        doubts.append(f"no heading names the id, so {quoted(headings[finest])} is taken. {REMEDY}")
        return [finest]
    return [column for column in named if distinct[column] == 1][:1]


def _given(table: Table, given: object, headings: list[str]) -> tuple[list[int], list[int]]:
    chosen = chosen_columns(given, headings, len(table.rows[0]))
    third = chosen[2:3]
    is_id = third and (
        _is_called(headings[third[0]], "|".join(_IDS))
        or third[0] not in table.numeric
        or (len(chosen) == 3 and not headings[third[0]] and _is_like_an_id(table, third[0]))
    )
    return (chosen[:2], chosen[2:]) if is_id else (chosen[:3], chosen[3:])


def columns_of(table: Table, given: object, notes: list[str], doubts: list[str]) -> Columns:
    width = len(table.rows[0])
    headings = (headings_of(table) + [""] * width)[:width]
    if given is not None:
        axes, ids = _given(table, given, headings)
    elif axes := _named_axes(table, headings, doubts):
        ids = _named_id(table, headings, [c for c in range(width) if c not in axes], doubts)
    else:
        axes, ids = _without_headings(table, doubts)
    names = [quoted(headings[c]) if headings[c] else f"column {c + 1}" for c in axes + ids]
    roles = ", ".join("xyz"[: len(axes)]) + " and the id" * bool(ids)
    if [headings[c] for c in axes + ids] != [*"xyz"[: len(axes)], "id"]:
        notes.append(f"took {', '.join(names)} as {roles}")
    rest = (column for column in table.numeric if column not in axes + ids)
    counter = next((column for column in rest if _is_called(headings[column], _COUNTERS)), None)
    return Columns(axes, ids, counter, headings)
