"""Where more than two facets meet at an edge, or at a corner of an outline: which belong together.

Such a place is a hinge, and the space between two neighbours around it is a wedge.
"""

from typing import NamedTuple

import numpy as np

from .facets import inner, unit
from .topology import Edges, largest_of_each, numbered

NUDGE = 1e-4  # Facets that are closer than this angle have the outside between them.


class Wedges(NamedTuple):
    """Pairs of sides that have the inside between them."""

    first: np.ndarray
    second: np.ndarray
    crossed: np.ndarray  # Sides at hinges around which inside and outside do not take turns.


def _bearings(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """From 0 to 4, in the order of the angles. It rounds alike on every platform."""
    share = y / np.maximum(np.abs(x) + np.abs(y), 1e-300)
    return np.where(x < 0, 2 - share, share % 4)


def _matched(hinge: np.ndarray, x: np.ndarray, y: np.ndarray, opens: np.ndarray) -> Wedges:
    """Like brackets. A facet that leaves its hinge toward (x, y) ``opens`` a wedge to its left."""
    nudge = np.where(opens, NUDGE, -NUDGE)
    bearings = np.rint(_bearings(x - nudge * y, y + nudge * x) / (0.37 * NUDGE))
    # Of facets that lie in each other, the earlier are outermost, so that each part stays whole.
    order = np.lexsort((np.arange(len(x)) * np.where(opens, 1, -1), bearings, hinge))
    level = np.cumsum(np.where(opens[order], 1, -1)) + ~opens[order]
    regrouped = np.lexsort((level, hinge[order]))
    order, level = order[regrouped], level[regrouped]
    hinge, opens = hinge[order], opens[order]

    begins = np.append(True, (np.diff(hinge) != 0) | (np.diff(level) != 0))
    places = np.arange(len(order))
    following = np.where(np.roll(begins, -1), np.maximum.accumulate(places * begins), places + 1)
    paired = opens & ~opens[following]
    crossed = np.bincount(hinge, begins)[hinge] > 1
    return Wedges(order[paired], order[following[paired]], order[crossed])


def _spokes(
    points: np.ndarray, faces: np.ndarray, edges: Edges
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The sides at hinges, the hinge of each, and where its face points as seen along that."""
    edge = edges.of_sides()
    (sides,) = np.nonzero(edges.counts[edge] != 2)
    hinge = numbered(edge[sides])
    low, high = np.sort(edges.ends[sides], axis=1).T
    axis = unit(points[high] - points[low])
    outward = points[faces[sides // 3, (sides + 2) % 3]] - points[low]
    outward -= inner(outward, axis)[:, None] * axis
    zero = unit(outward[largest_of_each(hinge, inner(outward, outward))])[hinge]
    return sides, hinge, inner(outward, zero), inner(outward, np.cross(axis, zero))


def wedges_of(points: np.ndarray, faces: np.ndarray, edges: Edges) -> Wedges:
    """Of a mesh, at its ordinary edges too."""
    one, two = edges.ordinary_pairs()
    if (edges.counts <= 2).all():
        return Wedges(one, two, one[:0])
    sides, hinge, x, y = _spokes(points, faces, edges)
    first, second, crossed = _matched(hinge, x, y, edges.directions()[sides] < 0)
    return Wedges(np.append(one, sides[first]), np.append(two, sides[second]), sides[crossed])


def neighbours_around(
    points: np.ndarray, faces: np.ndarray, edges: Edges
) -> tuple[np.ndarray, np.ndarray]:
    """Each side of a mesh, and the next around its edge, however the faces are wound."""
    sides, hinge, x, y = _spokes(points, faces, edges)
    order = np.lexsort((_bearings(x, y), hinge))
    one, two = edges.ordinary_pairs()
    hinge, places = hinge[order], np.arange(len(order)) + 1
    is_last = places == np.searchsorted(hinge, hinge, "right")
    following = order[np.where(is_last, np.searchsorted(hinge, hinge), places)]
    return np.concatenate([one, two, sides[order]]), np.concatenate([two, one, sides[following]])


def successors(points: np.ndarray, segments: np.ndarray) -> np.ndarray:
    """For each segment of an outline, the next that borders the same inside."""
    ends, others = segments.T.ravel(), segments[:, ::-1].T.ravel()
    x, y = (points[others] - points[ends]).T
    leaving, arriving, _ = _matched(ends, x, y, np.arange(len(ends)) < len(segments))
    following = np.empty(len(segments), np.int64)
    following[arriving - len(segments)] = leaving
    return following
