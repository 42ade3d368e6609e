"""The free space, as networks are laid out in it."""

import numpy as np

from ..._geometry import facets, rays
from ..._geometry.box_pairs import boxes_between
from ..._geometry.curves import crossings
from ..._geometry.curves.cutting import Pieces, pieces_within
from ..._geometry.curves.inset import pairs_within
from ..._geometry.curves.polylines import Polylines
from ..layout import Layout, boxes_of
from ..shapes.base import Shape
from ..shapes.faceted import Faceted
from ..shapes.round import Round

AT_ONCE = 2**17  # Points, each of which may be near many facets.
ON_SURFACE = 1e-12  # Of the cell's size.
SHORTEST = 1e-9  # Of a piece, likewise.


def _slack(layout: Layout) -> float:
    """Far from the origin, coordinates are coarser."""
    return ON_SURFACE * layout.scale + 1e-15 * float(np.abs(layout.cell._center).max())


def mesh_corners(layout: Layout) -> np.ndarray:
    points, faces, _ = layout.free_space.boundary
    return points[faces]


def _are_near_facets(corners: np.ndarray, points: np.ndarray, distance: float) -> np.ndarray:
    near = np.zeros(len(points), bool)
    for start in range(0, len(points), AT_ONCE):
        near[start + pairs_within(corners, points[start : start + AT_ONCE], distance)[0]] = True
    return near


def are_free(layout: Layout, points: np.ndarray) -> np.ndarray:
    """Points on its surface count."""
    cell, slack = layout.cell, _slack(layout)
    is_mesh = isinstance(cell, Faceted)
    free = np.ones(len(points), bool) if is_mesh else cell._depth(points - cell._center) >= -slack
    centers, halves = boxes_of(layout.rounds, layout.dimension)
    for point, shape in boxes_between((points, points), (centers - halves, centers + halves)):
        levels = facets.norms((points[point] - centers[shape]) / halves[shape])
        free[point[levels < 1 - ON_SURFACE]] = False
    if layout.meshes:
        corners, spots = mesh_corners(layout), points[free]
        within = rays.windings(corners, spots) == is_mesh
        within[~within] = _are_near_facets(corners, spots[~within], slack)
        free[free] = within
    return free


def _crossings(layout: Layout, lines: Polylines) -> crossings.Crossings:
    cell, ends = layout.cell, lines.segment_ends()
    rounds = layout.rounds + (cell,) * isinstance(cell, Round)
    found = [crossings.with_ellipsoids(*ends, *boxes_of(rounds, layout.dimension))]
    if not isinstance(cell, Round | Faceted):
        slack = _slack(layout) / 2
        found.append(crossings.with_convex(*ends, lambda p: cell._depth(p - cell._center) + slack))
    if layout.meshes:
        found.append(crossings.with_facets(*ends, mesh_corners(layout)))
    return crossings.joined(found)


def drawn_inside(layout: Layout, points: np.ndarray) -> np.ndarray:
    """Free points may lie just outside a wall, where a grazing jump to them would meet it first.

    Those move toward the middle of the cell, which is convex, and so in by twice the slack.
    """
    if isinstance(layout.cell, Round | Faceted):  # Lines are cut at these without slack.
        return points
    offsets = points - layout.cell._center
    share = 2 * _slack(layout) / layout.cell._half.min()
    return np.where(layout.cell._depth(offsets)[:, None] < 0, points - share * offsets, points)


def free_pieces(layout: Layout, lines: Polylines) -> Pieces:
    found, shortest = _crossings(layout, lines), SHORTEST * layout.scale
    return pieces_within(lines, found, lambda points: are_free(layout, points), shortest)


def _are_near_mesh(mesh: Faceted, points: np.ndarray, depth: float) -> np.ndarray:
    tree, longest = mesh._corner_tree
    to_corner = tree.query(points, distance_upper_bound=depth + longest)[0]
    near = to_corner < 0.999999 * depth
    unsure = ~near & np.isfinite(to_corner)
    near[unsure] = _are_near_facets(mesh._corners, points[unsure], depth)
    return near


def are_near_wall(cell: Shape, points: np.ndarray, depth: float) -> np.ndarray:
    """Whether they are within ``depth`` of it. Those outside may count or not."""
    points = points - cell._center
    if depth >= cell._half.min():
        return np.ones(len(points), bool)
    if isinstance(cell, Faceted):
        return _are_near_mesh(cell, points, depth)
    least = cell._depth(points)
    near = (least >= 0) & (least < depth)
    if isinstance(cell, Round) and np.ptp(cell._half):
        near[near] = _depths_in_ellipsoid(cell._half, points[near]) < depth
    return near


def _depths_in_ellipsoid(axes: np.ndarray, points: np.ndarray) -> np.ndarray:
    """By bisection for the multiplier of the nearest point, as in `Round._distance`."""
    given, least = np.maximum(np.abs(points), 1e-30 * axes), axes.min()
    tops, excess = axes * given, axes * axes - least * least
    low, high = tops[:, axes.argmin()], np.full(len(points), least * least)
    for _ in range(36):
        middle = np.sqrt(low * high)
        ratios = tops / (middle[:, None] + excess)
        is_low = facets.inner(ratios, ratios) > 1
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return facets.norms(tops / (high[:, None] + excess) * axes - given)
