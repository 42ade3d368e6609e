"""Tables with a row for each point: the filament's id, x, y and perhaps z."""

import re

import numpy as np

from ..._geometry.curves.polylines import Polylines
from ..._model.checks import refusal
from ..outlines.columns import chosen_columns, columns_named, counts_rows, headings_of, run_starts
from ..outlines.table import COMMENT, Table, read_table
from .traced import Traced, grouped

_ID = re.compile(
    r"(?i)^(?!.*(vertex|point|node|type|spot))"
    r"(.*(fil|fib|tub|track|traj|line|contour|object|path|snake|segment|edge)|(.*[\W_])?(id|mt)$|identity$)"
)
_REMEDY = "Set columns to those of x, y, z if any, and the id, such as [2, 3, 4, 1]."


def _is_like_an_id(table: Table, column: int) -> bool:
    """Whether it has names or whole numbers, each in a run of rows of its own."""
    texts = np.array(table.texts(column))
    runs, (values, missing) = len(run_starts(texts)) + 1, table.numbers(column)
    is_whole = missing.all() or not (values % 1).any()
    return bool(texts[0] and is_whole and runs == len(set(texts)) <= 0.6 * len(texts))


def _without_headings(table: Table) -> tuple[list[int], list[int]]:
    """The columns of the coordinates, and those of the id."""
    width, numeric = len(table.rows[0]), table.numeric
    before = [column for column in range(min(width, 2)) if _is_like_an_id(table, column)][:1]
    ids = before or [width - 1] * (width > 3 and _is_like_an_id(table, width - 1))
    axes = [column for column in numeric if column not in ids]
    if len(axes) > 3 or (axes and ids and axes[0] < ids[0] < axes[-1]):
        axes = [column for column in axes if not counts_rows(table.numbers(column)[0])]
    if len(axes) not in (2, 3):
        raise ValueError(f"It has {len(numeric)} columns of numbers, and no headings. {_REMEDY}")
    return axes, ids


def _columns(table: Table, given: object, notes: list[str]) -> tuple[list[int], list[int]]:
    headings = headings_of(table)
    if given is not None:
        chosen = chosen_columns(given, headings, len(table.rows[0]))
        if len(chosen) > 4:
            raise refusal("columns", given, "give those of x, y, z if any, and the id.")
        has_id = len(chosen) == 4 or (len(chosen) == 3 and _is_like_an_id(table, chosen[2]))
        return (chosen[:-1], chosen[-1:]) if has_id else (chosen, [])
    axes = [own[0] for axis in "xyz" if (own := columns_named(axis, headings, table.numeric, 3))]
    if len(set(axes)) < 2 or not columns_named("x", headings, table.numeric, 3):
        axes, ids = _without_headings(table)
        names = ", ".join("xyz"[: len(axes)])
        notes.append(f"took columns {', '.join(str(column + 1) for column in axes)} as {names}")
        return axes, ids
    others = [column for column in range(len(headings)) if column not in axes]
    named = [
        c for c in others if _ID.search(headings[c]) and len(set(table.texts(c))) < len(table.rows)
    ]
    return axes, named or [column for column in others if _is_like_an_id(table, column)][:1]


def _require_sound_rows(table: Table, missing: np.ndarray, has_ids: bool) -> None:
    """Text between the rows is a title, a comment, the header again, or a bad row."""
    spoilt = [table.lines[row] for row in np.flatnonzero(missing)[:1]]
    for row, pause in table.pauses.items():
        for number, text in pause.texts if row and has_ids else ():
            if text[0] not in COMMENT and re.match(r"\W*\d", text):
                spoilt.append(number)
    if spoilt:
        raise ValueError(f"Line {min(spoilt)} lacks a number, or the file is cut off. Mend it.")


def read_points(lines: list[str], columns: object) -> Traced:
    table, notes = read_table(lines, "id, x, y and z"), list[str]()
    axes, ids = _columns(table, columns, notes)
    points = np.column_stack([table.numbers(column)[0] for column in axes])
    _require_sound_rows(table, ~np.isfinite(points).all(axis=1), bool(ids))
    if ids:
        names = np.array(list(map("\t".join, zip(*map(table.texts, ids), strict=True))))
        return Traced(grouped(points, names), notes, [])
    breaks = [row for row in table.pauses if 0 < row < len(points)]
    breaks = [] if 2 * len(breaks) > len(points) else breaks  # As in a double-spaced file.
    doubt = f"no id or empty line parts its rows, so all are one filament. {_REMEDY}"
    sizes = np.diff([0, *breaks, len(points)])
    return Traced(Polylines(points, sizes), notes, [] if breaks or columns else [doubt])
