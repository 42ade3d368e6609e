"""Mend an outline of one ring or several."""

import numpy as np

from .. import facets, rays
from ..boundary import Boundary
from ..cutting.outlines import as_rings, noded, outer_outline, ring_edges
from .report import Report, change, without_crumbs


def _wound_outward(boundary: Boundary, sizes: list[int], depth: float) -> Boundary:
    """A ring that lies mostly within an odd number of others is a hole."""
    ring = np.repeat(np.arange(len(sizes)), sizes)
    corners = boundary.corners()
    areas = np.bincount(ring, facets.cone_volumes(corners))
    turn = areas < 0
    if len(sizes) > 1:
        steps = facets.unit_normals(corners) * np.where(turn, depth, -depth)[ring, None]
        edge, around = rays.enclosing(corners, ring, facets.inner_points(corners) + steps)
        keys, votes = np.unique(ring[edge] * len(sizes) + around, return_counts=True)
        inner, outer = np.divmod(keys, len(sizes))
        held = (np.abs(areas[inner]) < np.abs(areas[outer])) & (votes == np.array(sizes)[inner])
        turn ^= np.bincount(inner[held], minlength=len(sizes)) % 2 == 1
    return boundary.turned(turn[ring])


def mended_outline(
    points: np.ndarray, tags: np.ndarray, sizes: list[int], repair: bool, report: Report
) -> tuple[Boundary, list[int]]:
    """It, with edge i between vertex i and the next, and the sizes of its rings.

    It may have no edges left, if it encloses nothing.
    """
    import shapely

    ring = np.repeat(np.arange(len(sizes)), sizes)
    kept = (points != points[ring_edges(sizes)[:, 1]]).any(axis=1)
    report.count("removed", (~kept).sum(), "repeated point")
    kept &= (np.bincount(ring, kept) > 2)[ring]
    if not kept.any():
        return Boundary(points, np.zeros((0, 2), int), tags[:0]), []
    sizes = [size for size in np.bincount(ring[kept]).tolist() if size]
    given = Boundary(points[kept], ring_edges(sizes), tags[kept])
    # Points that merely lie close together along it are no defect.
    tolerance = min(1e-3 * given.tolerance(), float(facets.areas(given.corners()).min()) / 4)
    given = _wound_outward(given, sizes, tolerance)

    if len(sizes) == 1 and shapely.LinearRing(given.points).is_simple:
        return given, sizes

    whole, crossings = noded(given, tolerance)
    before, outer = given.measures(), given
    if not len(whole.points) == len(whole.faces) == len(given.faces):
        outer = outer_outline(whole, either_way=True)
        if not len(outer.faces):
            return outer, []
        report.count("cut along", len(crossings), "crossing")
        if len(outer.faces) < len(whole.faces) and not len(crossings):
            report.notes.append("removed spurs and edges that lie on each other")
        junction = whole.points[np.bincount(whole.faces.ravel()).argmax()]
        report.spot = crossings[0] if len(crossings) else junction
        report.gain = change(before[0], outer.measures()[0])
    if repair or (outer is not given and len(sizes) == 1):
        outer = without_crumbs(outer, given, report, repair)

    outer, sizes = as_rings(outer)
    if not np.allclose(before, outer.measures(), rtol=1e-9, atol=0):
        report.changes(before, outer)
    elif report.spot is not None and not np.array_equal(outer.points, given.points):
        report.notes.append("parted it where it touches itself")
    return outer, sizes
