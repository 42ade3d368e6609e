"""The rims of a mesh's holes, and the planes that a bent one lies in."""

import itertools
from typing import NamedTuple

import numpy as np

from ..facets import inner, norms, unit

FLAT = 1e-4  # Of a rim's size. Points within this of a plane lie in it.
MOST_PLANES = 6


class Plane(NamedTuple):
    normal: np.ndarray
    offset: float

    def heights(self, points: np.ndarray) -> np.ndarray:
        return inner(points, self.normal) - self.offset

    def shadows(self, points: np.ndarray) -> np.ndarray:
        """As seen along the normal, in two of the coordinates."""
        flat = points - np.multiply.outer(self.heights(points), self.normal)
        return np.delete(flat, np.abs(self.normal).argmax(), axis=-1)


class Rim(NamedTuple):
    """A loop that passes no vertex twice."""

    vertices: np.ndarray
    beside: np.ndarray  # For the edge from each vertex to the next, its face's third corner.
    plane: Plane  # That it is nearest to.
    area: float  # Of its shadow there.
    depth: float  # Its greatest distance from there.
    size: float

    def edges(self) -> np.ndarray:
        return np.column_stack([self.vertices, np.roll(self.vertices, -1)])


def _plane_of(points: np.ndarray) -> tuple[Plane, float]:
    """Of a loop, and the area of its shadow there."""
    middle = points.mean(axis=0)
    vector = np.cross(points - middle, np.roll(points, -1, axis=0) - middle).sum(axis=0) / 2
    return Plane(unit(vector), float(inner(middle, unit(vector)))), float(norms(vector))


def rims_of(points: np.ndarray, ends: np.ndarray, beside: np.ndarray) -> list[Rim]:
    """Of edges that close up. Where they pass a vertex twice, they are several rims."""
    waiting: dict[int, dict[int, int]] = {}
    for (one, two), third in zip(ends.tolist(), beside.tolist(), strict=True):
        waiting.setdefault(one, {})[two] = waiting.setdefault(two, {})[one] = third
    rims = []
    for start in waiting:
        path, thirds, places = [start], list[int](), {start: 0}
        while waiting[path[-1]]:
            following, third = waiting[path[-1]].popitem()
            del waiting[following][path[-1]]
            thirds.append(third)
            if (first := places.setdefault(following, len(path))) == len(path):
                path.append(following)
                continue
            loop = points[path[first:]]
            plane, area = _plane_of(loop)
            depth = np.abs(plane.heights(loop)).max()
            size = norms(np.ptp(loop, axis=0))
            rims.append(
                Rim(
                    np.array(path[first:]),
                    np.array(thirds[first:]),
                    plane,
                    area,
                    depth,
                    float(size),
                )
            )
            for vertex in path[first + 1 :]:
                del places[vertex]
            del path[first + 1 :], thirds[first:]
    return rims


def _level_edges(plane: Plane, points: np.ndarray, rim: Rim, slack: float) -> np.ndarray:
    level = np.abs(plane.heights(points[rim.vertices])) <= slack
    return level & np.roll(level, -1)


def _edges_in(plane: Plane, points: np.ndarray, rim: Rim, slack: float) -> np.ndarray:
    """Whether each edge lies in the plane, and its face does not."""
    leaves = np.abs(plane.heights(points[rim.beside])) > slack / 10
    return _level_edges(plane, points, rim, slack) & leaves


def _candidate_planes(loop: np.ndarray, ends: np.ndarray) -> list[Plane]:
    """Through vertices that follow each other, from some of the edges ``ends`` on."""
    planes = []
    for start in ends[:: max(len(ends) // 24, 1)]:
        for stride in (1, 2, 5, 16, 64):
            if 2 * stride < len(loop):
                planes.append(_plane_of(loop[(start + stride * np.arange(3)) % len(loop)])[0])
    return [plane for plane in planes if plane.normal.any()]


def cutting_planes(points: np.ndarray, rim: Rim, known: list[Plane], slack: float) -> list[Plane]:
    """Further planes that the mesh seems to have been cut by, to give this rim."""
    loop, found = points[rim.vertices], list[Plane]()
    left = np.ones(len(loop), bool)
    for plane in known:
        left &= ~_edges_in(plane, points, rim, slack)
    while left.any() and len(known) + len(found) < MOST_PLANES:
        planes = _candidate_planes(loop, np.flatnonzero(left))
        covered = [_edges_in(plane, points, rim, slack) & left for plane in planes]
        for best in np.argsort([-own.sum() for own in covered], kind="stable")[:8]:
            # Any three points lie in a plane. Many do not, nor does the whole mesh end at one.
            heights, own = planes[best].heights(points), covered[best]
            bounds = heights.min() >= -slack or heights.max() <= slack
            if (own & np.roll(own, 1)).sum() >= (1 if bounds else 7):
                break
        else:
            break
        found.append(planes[best])
        left &= ~covered[best]
    return found


def planes_of_edges(
    points: np.ndarray, rim: Rim, planes: list[Plane], slack: float
) -> np.ndarray | None:
    """The number of the plane that each edge lies in, or -1 if it leads from one to another."""
    if not planes:
        return None
    within = np.array([_edges_in(plane, points, rim, slack) for plane in planes])
    if within.any(axis=0).mean() > 0.5:  # Then the faces that lie in a plane are mere slivers.
        within = within + 0.5 * np.array([_level_edges(own, points, rim, slack) for own in planes])
    numbers = np.where(within.any(axis=0), within.argmax(axis=0), -1)
    before, after = np.roll(numbers, 1), np.roll(numbers, -1)
    astray = (numbers < 0) & ((before < 0) | (before == after))
    return None if astray.any() else numbers


def _meeting(planes: list[Plane]) -> np.ndarray | None:
    """The point in all three."""
    a, b, c = (plane.normal for plane in planes)
    ways = np.array([np.cross(b, c), np.cross(c, a), np.cross(a, b)])
    if abs(volume := float(inner(a, ways[0]))) < 1e-3:
        return None
    return inner(ways.T, np.array([plane.offset for plane in planes])) / volume


def on_crease(first: Plane, second: Plane, near: np.ndarray) -> np.ndarray | None:
    """The nearest point in both planes."""
    along = unit(np.cross(first.normal, second.normal))
    return _meeting([first, second, Plane(along, float(inner(near, along)))])


def creases(
    points: list[np.ndarray],
    planes: list[Plane],
    turns: dict[tuple[int, int], list[int]],
    reach: float,
) -> dict[tuple[int, int], np.ndarray] | None:
    """The shortest edges along which the lids in each two planes meet.

    ``turns`` has the vertices at which rims pass from the one to the other. The edges join those
    in pairs, by way of the planes' corners if need be. Such corners are added to ``points``.
    """
    corners: dict[tuple[int, int, int], int] = {}
    for three in itertools.combinations(range(len(planes)), 3):
        corner = _meeting([planes[number] for number in three])
        if corner is not None and np.abs(corner).max() < reach and len(corners) < 10:
            corners[three] = len(points)
            points.append(corner)

    def joined(
        used: tuple[tuple[int, int, int], ...],
    ) -> tuple[float, dict[tuple[int, int], np.ndarray]]:
        edges, length = {}, 0.0
        for two in itertools.combinations(range(len(planes)), 2):
            stops = turns.get(two, []) + [corners[three] for three in used if set(two) < set(three)]
            along = np.cross(planes[two[0]].normal, planes[two[1]].normal)
            places = np.array([inner(points[stop], along) for stop in stops])
            if len(stops) % 2 or (stops and norms(along) < 1e-3):
                return np.inf, {}
            order = np.argsort(places, kind="stable").reshape(-1, 2)
            edges[two] = np.array(stops, int)[order]
            length = length + np.diff(places[order]).sum()
        return length, edges

    choices = (itertools.combinations(corners, count) for count in range(len(corners) + 1))
    length, edges = min(map(joined, itertools.chain(*choices)), key=lambda choice: choice[0])
    return edges if length < np.inf else None
