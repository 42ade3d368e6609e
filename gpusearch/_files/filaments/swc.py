"""SWC: trees, as a row for each point with its id, type, x, y, z, radius and parent's id."""

import re

import numpy as np

from ..._geometry.curves.polylines import Polylines
from ..._geometry.facets import inner, unit
from ..._wording import counted
from .traced import Traced, numbers_of

_NUMBER = r"[-+.\deE]+"
_ROOT = rf"^\s*\d+[\s,;]+\d+([\s,;]+{_NUMBER}){{4}}[\s,;]+-1\s*$"
_HEADINGS = r"(?i)\bx\W+y\W+z\W+r\w*\W+parent\w*\W*$"


def is_swc(head: str, suffix: str) -> bool:
    """Under another name, it must begin with a root, or with headings that end in the parent."""
    first = next((line for line in head.splitlines() if line.strip()[:1] not in ("", "#")), "")
    return suffix in (".swc", ".eswc") or bool(
        re.match(_ROOT, first) or re.search(_HEADINGS, first)
    )


def _parents(numbers: np.ndarray, lines: list[int]) -> np.ndarray:
    """The row of each one's parent, or -1."""
    rows = {identity: row for row, identity in enumerate(numbers[:, 0].tolist())}
    if len(rows) < len(numbers):
        raise ValueError("Two of its points have the same id. Save one tracing in each file.")
    if (numbers[:, 6] % 1).any():
        raise ValueError("Its seventh column is no parent's id. Remove any column before the id.")
    parents = [rows.get(own, -1 if own <= 0 else -2) for own in numbers[:, 6].tolist()]
    if -2 in parents:
        line = lines[parents.index(-2)]
        raise ValueError(f"The parent in line {line} is missing, or the file is cut off. Mend it.")
    return np.array(parents)


def read_swc(lines: list[str]) -> Traced:
    """At a fork, the straightest branch goes on as the same filament, and the others begin."""
    rows = {
        number: re.split(r"[\s,;]+", text)
        for number, line in enumerate(lines, 1)
        if (text := line.partition("#")[0].strip(" \t\x1a"))
    }
    if rows and not re.search(r"\d", "".join(rows[first := next(iter(rows))])):
        header = ",".join(rows.pop(first))
        if re.search(_HEADINGS, header):  # An index may stand before the id.
            rows = {number: row[-7:] for number, row in rows.items()}
    if not rows:
        raise ValueError("It is SWC without any points. Export it again.")
    numbers = numbers_of(list(rows.values()), list(rows), 7)
    points, parents = numbers[:, 2:5], _parents(numbers, list(rows))
    (children,) = np.nonzero(parents >= 0)
    ways = unit(np.where(parents[:, None] >= 0, points - points[parents], 0))
    straightness = inner(ways[children], ways[parents[children]])
    by_straightness = children[np.argsort(straightness, kind="stable")].tolist()
    successors = {
        int(parents[child]): child for child in by_straightness if parents[parents[child]] >= 0
    }

    paths = []
    for child in sorted(set(children.tolist()) - set(successors.values())):
        paths.append(path := [int(parents[child]), child])
        while path[-1] in successors:
            path.append(successors[path[-1]])
    if sum(len(path) - 1 for path in paths) < len(children):
        raise ValueError("Some of its points are their own ancestors. Export it again.")
    order = np.array([row for path in paths for row in path], int)
    forks = int((parents[[path[0] for path in paths]] >= 0).sum())
    notes = [f"began a new filament at {counted(forks, 'fork')}"] * bool(forks)
    return Traced(Polylines(points[order], np.array(list(map(len, paths)), int)), notes, [])
