"""Tables with a row for each point: the filament's id, x, y and perhaps z."""

import re

import numpy as np

from ..._geometry.curves.polylines import Polylines
from ..._geometry.facets import inner, unit
from ..._wording import quoted
from ..outlines.columns import run_starts
from ..outlines.table import COMMENT, Table, read_table
from .columns import REMEDY, Columns, columns_of, labels_of
from .traced import Traced, grouped


def _require_sound_rows(table: Table, missing: np.ndarray, has_ids: bool) -> None:
    """Text between the rows is a title, a comment, the header again, or a bad row."""
    spoilt = [table.lines[row] for row in np.flatnonzero(missing)[:1]]
    for row, pause in table.pauses.items():
        for number, text in pause.texts if row and has_ids else ():
            if text[0] not in COMMENT and re.match(r"\W*\d", text):
                spoilt.append(number)
    if spoilt:
        raise ValueError(f"Line {min(spoilt)} lacks a number, or is no point. Mend or remove it.")


def _order_by_counter(table: Table, counter: int | None, ids: np.ndarray) -> np.ndarray | None:
    """None unless the counter numbers the points of each id."""
    if counter is None or (missing := table.numbers(counter))[1].any():
        return None
    _, firsts, numbers = np.unique(ids, return_index=True, return_inverse=True)
    order = np.lexsort((values := missing[0], firsts[numbers]))
    repeats = (np.diff(values[order]) == 0) & (np.diff(numbers[order]) == 0)
    return None if repeats.any() else order


def _by_id(table: Table, columns: Columns, points: np.ndarray, traced: Traced) -> Polylines:
    parts = (labels_of(table, column) for column in columns.ids)
    ids = np.array(list(map("\t".join, zip(*parts, strict=True))))
    if (order := _order_by_counter(table, columns.counter, ids)) is not None:
        if (np.diff(order)[ids[order][1:] == ids[order][:-1]] < 0).any():
            heading = quoted(columns.headings[columns.counter or 0])
            traced.notes.append(f"put the points in the order of {heading}")
        return grouped(points[order], ids[order])
    starts = np.append(0, run_starts(ids))
    if 2 * len(starts) > len(ids):  # The filaments take turns.
        return grouped(points, ids)
    firsts = np.unique(ids[starts], return_index=True)[1]
    for row in np.delete(starts, firsts)[:1]:
        traced.doubts.append(
            f"an id comes again at line {table.lines[row]}, and is taken as another filament. If "
            "the table holds several cells or frames, keep the rows of one."
        )
    return Polylines(points, np.diff(starts, append=len(ids)))


def _by_pauses(table: Table, points: np.ndarray, traced: Traced) -> Polylines:
    breaks = [row for row in table.pauses if 0 < row < len(points)]
    breaks = [] if 2 * len(breaks) > len(points) else breaks  # As in a double-spaced file.
    if not breaks:
        traced.doubts.append(
            f"no id or empty line parts its rows, so all are one filament. {REMEDY}"
        )
    return Polylines(points, np.diff([0, *breaks, len(points)]))


def _zigzags(lines: Polylines) -> bool:
    (line, _), (starts, ends) = lines.segments(), lines.segment_ends()
    ways = unit(ends - starts)
    cosines = inner(ways[1:], ways[:-1])[np.diff(line) == 0]
    return bool((cosines < -0.5).sum() > max(len(cosines) / 4, 2))


def read_points(lines: list[str], given: object) -> Traced:
    table = read_table(lines, "id, x, y and z")
    traced = Traced(Polylines(np.zeros(0), np.zeros(0)), [], [])
    columns = columns_of(table, given, traced.notes, traced.doubts)
    points = np.column_stack([table.numbers(column)[0] for column in columns.axes])
    _require_sound_rows(table, ~np.isfinite(points).all(axis=1), bool(columns.ids))
    found = (
        _by_id(table, columns, points, traced) if columns.ids else _by_pauses(table, points, traced)
    )
    if _zigzags(found):
        traced.doubts.append(f"its filaments zigzag, as if the rows were out of order. {REMEDY}")
    return traced._replace(lines=found)
