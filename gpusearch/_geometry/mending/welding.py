"""Merge what a file holds twice, and remove faces that enclose nothing."""

import numpy as np

from .. import facets
from ..boundary import Boundary
from ..hinges import neighbours_around
from ..topology import Edges, edges_of, first_copies, groups, numbered, patches_of, uncancelled
from .report import Report

LARGEST_FLAP = 0.5  # Of the area.


def _odd_sides(edges: Edges) -> np.ndarray:
    return (edges.counts % 2 == 1)[edges.of_sides()]


def _kept(boundary: Boundary, kept: np.ndarray, noun: str, report: Report) -> Boundary:
    report.count("removed", (~kept).sum(), noun)
    if kept.sum() < 3:
        raise ValueError(
            "The mesh has fewer than 4 faces, so it holds no volume. Give a closed surface."
        )
    return boundary if kept.all() else boundary.only(kept)


def _merged(boundary: Boundary, copies: np.ndarray, noun: str, report: Report) -> Boundary:
    report.count("merged", (copies != np.arange(len(copies))).sum(), noun)
    faces = copies[boundary.faces]
    has_three = (faces != np.roll(faces, 1, axis=1)).all(axis=1)
    return _kept(boundary._replace(faces=faces), has_three, "empty face", report)


def welded(boundary: Boundary, report: Report) -> tuple[Boundary, Edges]:
    """With one vertex in each place, and one face on each three vertices."""
    boundary = boundary.without_spare_points()
    boundary = _merged(boundary, first_copies(boundary.points), "duplicate vertex", report)
    edges = edges_of(boundary.faces)
    if (odd := _odd_sides(edges)).any():
        from scipy.spatial import KDTree

        loose, gap = np.unique(edges.ends[odd]), 2e-6 * boundary.size()
        pairs = loose[KDTree(boundary.points[loose]).query_pairs(gap, output_type="ndarray")]
        copies = groups(len(boundary.points), *pairs.T)
        boundary = _merged(boundary, copies, "nearly equal vertex", report)
    copies = first_copies(np.sort(boundary.faces, axis=1))
    if (copies != np.arange(len(copies))).any():
        boundary = _without_repeats(boundary, copies, report)
    elif not odd.any():
        return boundary, edges
    return boundary, edges_of(boundary.faces)


def _without_repeats(boundary: Boundary, copies: np.ndarray, report: Report) -> Boundary:
    """A repeated face counts once, unless that leaves a rim: then two parts had it in common."""
    is_first = copies == np.arange(len(copies))
    once = boundary.only(is_first)
    repeated = (np.bincount(copies) > 1)[copies[is_first]]
    odd = _odd_sides(edges_of(once.faces)).reshape(-1, 3)
    back_to_back = repeated & odd.all(axis=1)
    if odd.any() and _odd_sides(edges_of(once.faces[~back_to_back])).any():
        common = np.isin(copies, np.flatnonzero(is_first)[_common_walls(once, repeated)])
        left = uncancelled(boundary.faces)
        report.count("removed", (common & ~left).sum(), "two-sided face", reshapes=True)
        report.reshaped |= bool(common.any())
        report.lose(boundary, common & ~left)
        kept = np.where(common, left, is_first)
        report.count("removed", (~common & ~is_first).sum(), "repeated face")
        return boundary.only(kept)
    once = _kept(boundary, is_first, "repeated face", report)
    report.lose(once, back_to_back)
    return _kept(once, ~back_to_back, "two-sided face", report)


def _common_walls(once: Boundary, repeated: np.ndarray) -> np.ndarray:
    """The repeated faces that hang together, wherever fewer edges are odd without them."""
    edges, (faces,) = edges_of(once.faces), np.nonzero(repeated)
    edge = edges.of_sides().reshape(-1, 3)[faces].ravel()
    linked = groups(len(faces) + len(edges.first), np.arange(len(edge)) // 3, len(faces) + edge)
    wall = numbered(linked[: len(faces)])
    own = np.bincount(edge, minlength=len(edges.first))
    # Each edge of a wall's rim gains 1 if it is odd now, and loses 1 if it is even.
    gains = (own % 2 * np.where(edges.counts % 2, 1, -1) / np.maximum(own, 1))[edge]
    attached = (edges.counts > own)[edge]
    gain, held = (np.bincount(np.repeat(wall, 3), x) for x in (gains, attached))
    return faces[((gain > 0) & (held > 0))[wall]]


def without_flaps(boundary: Boundary, edges: Edges, report: Report) -> tuple[Boundary, Edges]:
    """A flap hangs on a surface that is whole without it. Its free edges are no closed rim."""
    for _ in range(20):  # One may hang on another.
        counts = edges.counts[edge := edges.of_sides()]
        patch = patches_of(edges)
        (free,) = np.nonzero(counts == 1)
        ends, times = np.unique(patch[free // 3, None] << 32 | edges.ends[free], return_counts=True)
        is_flap = np.bincount(ends[times % 2 == 1] >> 32, minlength=patch.max() + 1) > 0
        areas = np.bincount(patch, facets.areas(boundary.corners()))
        is_flap &= areas < LARGEST_FLAP * areas.sum()
        # Where two of them would leave a single face on an edge, the larger is no flap.
        on_flap = np.repeat(is_flap[patch], 3)
        bare = on_flap & (np.bincount(edge, ~on_flap)[edge] == 1)
        largest = np.zeros(len(edges.first))
        np.maximum.at(largest, edge[bare], sizes := np.repeat(areas[patch], 3)[bare])
        is_flap[np.repeat(patch, 3)[bare][sizes == largest[edge[bare]]]] = False
        if not is_flap.any():
            break
        report.count("removed", is_flap.sum(), "loose flap", reshapes=True)
        report.lose(boundary, is_flap[patch])
        boundary = boundary.only(~is_flap[patch])
        edges = edges_of(boundary.faces)
    return boundary, edges


def without_inner_walls(boundary: Boundary, edges: Edges, report: Report) -> tuple[Boundary, Edges]:
    """Without single sheets of faces that have a closed chamber on either side."""
    total, forward = len(boundary.faces), edges.directions() > 0
    side, following = neighbours_around(boundary.points, boundary.faces, edges)
    # Each face stands twice: for the space behind it, and for that in front.
    chamber = groups(
        2 * total, side // 3 + total * forward[side], following // 3 + total * ~forward[following]
    )
    cones = facets.cone_volumes(boundary.corners())
    closed = (np.bincount(chamber, np.append(cones, -cones)) > 0)[chamber]
    inner = closed[:total] & closed[total:] & (chamber[:total] != chamber[total:])
    if not inner.any():
        return boundary, edges
    left = edges_of(boundary.faces[~inner])
    if (left.counts % 2).sum() >= (edges.counts % 2).sum():
        return boundary, edges
    report.count("removed", len(np.unique(patches_of(edges)[inner])), "inner wall", reshapes=True)
    report.lose(boundary, inner)
    return boundary.only(~inner), left
