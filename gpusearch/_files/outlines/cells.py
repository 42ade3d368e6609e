"""Where one outline of a table ends and the next begins."""

import re
from typing import Any, NamedTuple

import numpy as np

from ..._geometry.facets import norms
from ..._geometry.topology import members
from ..contents import Key, key_of
from .columns import Columns, columns_of, counts_rows, is_stepwise, run_starts
from .table import COMMENT, Table, marks_thousands

_ID = re.compile(
    r"(?i)^(?!.*(vertex|point|node|edge|type))"
    r"(.*(cell|obj|contour|roi|shape|polygon|outline|track|region|frame|slice)|(.*[\W_])?id$|index$)"
)


class Traced(NamedTuple):
    points: np.ndarray
    trouble: str | None = None
    was_misread: bool = False  # By earlier releases, which knew no headings and no thousands.


class Outlines(NamedTuple):
    cells: dict[Key, Traced]
    notes: list[str]
    doubts: list[str]


def _lacks(line: int) -> str:
    return f"Line {line} lacks a number, or the file is cut off. Mend or remove it."


def _true_breaks(points: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    """Those that part outlines. At the others, a line goes on where the one before left off."""
    if not len(breaks):
        return breaks
    starts, ends = np.append(0, breaks), np.append(breaks, len(points)) - 1
    steps = np.nan_to_num(norms(np.roll(points, -1, axis=0) - points))
    jumps = steps[ends]
    gaps = np.nan_to_num(norms(points[ends] - points[starts]))
    steps[ends] = 0
    longest = np.maximum.reduceat(steps, starts)
    is_enough = ends - starts >= 2
    if is_enough.sum() < 2:
        return breaks[: len(breaks) * bool(is_enough.any() and jumps.min() > 3 * longest.max())]
    if jumps.sum() < 0.75 * gaps.sum() and (jumps.max() > 0 or (gaps > 1.5 * longest).any()):
        return breaks[:0]
    is_open = gaps > 3 * longest
    goes_on = is_open[:-1] & is_open[1:] & (jumps[:-1] <= np.maximum(longest[:-1], longest[1:]))
    # One or two points that a stray line parts from an outline, whose gap they fill.
    for k in np.flatnonzero(is_enough[:-1] != is_enough[1:]):
        whole = k if is_enough[k] else k + 1
        links = max(jumps[k], norms(points[ends[k + 1]] - points[starts[k]]))
        goes_on[k] |= links <= 1.01 * longest[whole] < gaps[whole]
    return breaks[~goes_on]


def _closings(points: np.ndarray) -> list[int]:
    """The breaks between outlines that each end on their first point, and meet nowhere else."""
    breaks, start = [0], 0
    while start < len(points) and len(breaks) < 100_000:
        again = np.flatnonzero((points[start + 3 : start + 200_003] == points[start]).all(axis=1))
        if not len(again):
            return []
        breaks.append(start := start + 4 + int(again[0]))
    return breaks[1:-1]


def _paused_rows(table: Table) -> list[int]:
    """Those after a text, or after more empty lines than stand between most rows."""
    inner = {row: pause for row, pause in table.pauses.items() if 0 < row < len(table.rows)}
    usual = min(p.blanks for p in inner.values()) if 2 * len(inner) > len(table.rows) else 0
    return [row for row, pause in inner.items() if pause.blanks > usual or pause.texts]


def _telling(columns: list[np.ndarray], blocks: list[np.ndarray]) -> list[Key] | None:
    """A key for each block from the first columns that tell them apart, if any do."""
    names: list[tuple[str, ...]] = [()] * len(blocks)
    for column in columns:
        if any(len(set(column[rows])) > 1 for rows in blocks):
            continue
        longer = [
            (*name, str(key_of(column[rows[0]]))) for name, rows in zip(names, blocks, strict=True)
        ]
        if len(set(longer)) > len(set(names)) or (len(blocks) == 1 and not names[0]):
            names = longer
    return [key_of("/".join(name)) for name in names] if names[0] else None


def _titles(table: Table, blocks: list[np.ndarray], headings: list[str]) -> list[Key] | None:
    titles = []
    for rows in blocks:
        texts = table.pauses[rows[0]].texts if rows[0] in table.pauses else []
        own = [t.strip(COMMENT + ' \t,;"') for _, t in texts if not _is_header(t, headings)]
        titles.append(key_of(own[-1]) if own else "")
    # A line of a single number may give the count of points instead.
    counts = all(title == len(rows) for title, rows in zip(titles, blocks, strict=True))
    return (
        titles if "" not in titles and len(set(titles)) == len(titles) > 1 and not counts else None
    )


def _is_header(line: str, headings: list[str]) -> bool:
    return any(headings) and re.sub(r"\W", "", line) == re.sub(r"\W", "", "".join(headings))


def _blocks(
    table: Table, columns: Columns, points: np.ndarray
) -> tuple[list[np.ndarray], list[Key] | None, list[str]]:
    """The rows of each outline, their keys if columns give any, and what is in doubt."""
    others = [c for c in range(len(table.rows[0])) if c not in (columns.x, columns.y)]
    texts = {column: np.array(table.texts(column), object) for column in others}
    codes = {c: np.unique(own.astype(str), return_inverse=True)[1] for c, own in texts.items()}
    ids = columns.ids or [
        c
        for c, heading in enumerate(columns.headings)
        if c in codes
        and _ID.search(heading)
        and 3 * (codes[c].max() + 1) <= len(points)
        and (
            is_stepwise(codes[c])
            or not counts_rows(table.numbers(c)[0])
            or heading.lower() != "index"
        )
    ]
    hints = [c for c in others if c not in ids and is_stepwise(codes[c]) and not columns.ids]
    indices = [
        v
        for c in others
        if c in table.numeric and c not in ids and counts_rows(v := table.numbers(c)[0])
    ]
    paused, marks = np.zeros((2, len(points)), int)
    paused[_paused_rows(table)] = 1
    for starts in (
        *(run_starts(codes[c]) for c in hints),
        *(np.flatnonzero(np.diff(v) != 1) + 1 for v in indices),
    ):
        marks[starts] = 1
    passed = np.cumsum(paused | marks)

    cell = np.unique(
        np.column_stack([0 * passed, *(codes[c] for c in ids)]), axis=0, return_inverse=True
    )[1]
    blocks, doubts = [], list[str]()
    for rows in sorted(members(cell), key=lambda rows: rows[0]):
        breaks = np.flatnonzero(np.diff(passed[rows])) + 1
        true = _true_breaks(points[rows], breaks)
        own = np.split(rows, true)
        blocks += np.split(rows, _closings(points[rows])) if len(own) == 1 else own
        lengths = np.diff(breaks, prepend=0, append=len(rows))
        passed_over = np.setdiff1d(breaks[(lengths[:-1] >= 3) & (lengths[1:] >= 3)], true)
        doubts += [
            f"the outline seems to go on at line {table.lines[row]}, so the lines before and "
            "after are taken as one cell. If they are two, give the table a column cell_id."
            for row in rows[passed_over][paused[rows[passed_over]] > 0][:1]
        ]
    named = [texts[c] for c in (*ids, *(hints if len(blocks) > 1 else ()))]
    return blocks, _telling(named, blocks), doubts[:1]


def _without_numbered_header(table: Table) -> Table:
    """pandas heads columns 0, 1 and so on unless it is told otherwise."""
    first = [cell.strip() for cell in table.rows[0]]
    numbered = [str(column) for column in range(len(first))]
    if len(table.rows) < 4 or first not in (numbered, ["", *numbered[:-1]]):
        return table
    rest = table._replace(
        rows=table.rows[1:],
        lines=table.lines[1:],
        pauses={max(row - 1, 0): own for row, own in table.pauses.items()},
    )
    points = np.column_stack([rest.numbers(c)[0] for c in table.numeric[-2:]])
    is_far = (
        norms(points - [0, 1]).min() > 3 * norms(np.diff(points, axis=0, prepend=points[-1:])).max()
    )
    has_decimals = all(re.search("[.,]", row[-1]) for row in rest.rows)
    return rest if not first[0] or is_far or (has_decimals and 0 not in table.pauses) else table


def outlines_in(table: Table, given_columns: Any) -> Outlines:
    table = _without_numbered_header(table)
    columns = columns_of(table, given_columns)
    (x, no_x), (y, no_y) = table.numbers(columns.x), table.numbers(columns.y)
    points = np.column_stack([x, y])
    if in_thousands := marks_thousands(table, (columns.x, columns.y)):
        texts = np.char.strip([table.texts(columns.x), table.texts(columns.y)], "+-").T
        points = np.where(np.char.isdecimal(texts), points, (1000 * points).round())
        columns.notes.append("took values such as 1,234 as thousands, since others are whole")
    blocks, keys, doubts = _blocks(table, columns, points)
    keys = keys or _titles(table, blocks, columns.headings) or list(range(1, len(blocks) + 1))

    # A text that begins no outline is a spoilt row, unless it is a comment or the header again.
    spoilt = np.where(no_x | no_y, table.lines, 0)
    firsts = {int(rows[0]) for rows in blocks}
    for row, pause in table.pauses.items():
        for number, text in pause.texts if row not in firsts else ():
            if text[0] not in COMMENT and not _is_header(text, columns.headings):
                spoilt[row - 1] = spoilt[row - 1] or number

    cells: dict[Key, Traced] = {}
    for key, rows in zip(keys, blocks, strict=True):
        bad, name, count = spoilt[rows][spoilt[rows] > 0], key, 1
        while name in cells:
            name = f"{key} {(count := count + 1)}"
        cells[name] = Traced(
            points[rows],
            _lacks(bad[0]) if len(bad) else None,
            in_thousands or columns.x > columns.y,
        )
    return Outlines(cells, columns.notes, columns.doubts + doubts)
