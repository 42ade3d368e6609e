"""Find narrow gaps in the free space, beside which the usual least steps are too long.

Lengths are in the user's units. Each gap is rounded down to a power of two, so that the last bits
of its measurement do not reach the kernels.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from .._geometry import facets, rays
from .._geometry.facets import norms, unit
from .._geometry.lattices import directions, lattice
from .._geometry.ridges import Ridges, jutting_ridges
from .._model.free_space import FreeSpace
from .._model.layout import Layout, probes_on_facets
from .._model.membranes.nesting import holds
from .._model.shapes.base import Shape
from .._model.shapes.faceted import Faceted
from .._model.shapes.round import is_ball
from .._model.targets import Ball, SurfaceTarget, Target

RUNGS = 24  # A probe halves its length so often.
MOST_PROBES = 128
MOST_RIDGES = 256
WIDESPREAD = 0.04  # Of an obstacle's surface. A gap around a single point covers about 0.006.
NEARBY = 0.3  # Of an obstacle's radius.


def _power_of_two(length: float) -> float:
    return math.ldexp(0.5, math.frexp(max(length, 1e-300))[1]) if length < math.inf else length


def _is_solid(
    layout: Layout, shapes: Sequence[Shape], points: np.ndarray, walls: Sequence[Shape] = ()
) -> np.ndarray:
    """Whether each point is outside the cell or in an obstacle, as far as ``shapes`` go.

    Any ``walls`` count as the cell does.
    """
    solid = np.zeros(len(points), bool)
    low = points.min(axis=0)
    high = points.max(axis=0)
    for shape in shapes:
        is_cell = any(shape is wall for wall in (layout.cell, *walls))
        apart = (low > shape._center + shape._half) | (high < shape._center - shape._half)
        if is_cell or not apart.any():
            if isinstance(shape, Faceted):
                solid |= (rays.windings(shape._corners, points - shape._center) > 0) != is_cell
            else:
                depths = shape._depth(points - shape._center) * (1 if is_cell else -1)
                solid |= depths < -1e-12 * layout.scale
    return solid


def _widths(layout: Layout, points: np.ndarray, ways: np.ndarray, longest: float) -> np.ndarray:
    """Of the free space from points on its boundary, or infinite beyond ``longest``."""
    shapes, widths = (layout.cell, *layout.obstacles), np.full(len(points), math.inf)
    lengths = _power_of_two(longest) * np.ldexp(1.0, -np.arange(RUNGS))
    lengths = lengths[lengths > 1e-10 * layout.scale]

    def solid_at(lengths: np.ndarray) -> np.ndarray:
        probes = (points + lengths[:, None, None] * ways).reshape(-1, layout.dimension)
        return _is_solid(layout, shapes, probes).reshape(len(lengths), -1)

    # Most cells have no gap, and a few rungs show that.
    if len(points) and len(lengths) and solid_at(lengths[::5]).any():
        solid = solid_at(lengths)
        # One that is blocked at once runs into the solid, and crosses no gap.
        blocked = solid.any(axis=0) & ~solid[-1]
        widths[blocked] = np.where(solid, lengths[:, None] / 2, math.inf).min(axis=0)[blocked]
    return widths


def _probes_on(layout: Layout, target: Target) -> tuple[np.ndarray, np.ndarray]:
    """Points spread over a target's surface, and the unit normals into the free space."""
    if isinstance(target, Ball):
        ways = directions(layout.dimension, 5 if layout.dimension == 3 else 17)
        points = target.center + target.distance * ways
        free = ~_is_solid(layout, (layout.cell, *layout.obstacles), points)
        return points[free], ways[free]
    assert isinstance(target, SurfaceTarget)
    host, inward = layout.host(target), -1 if target.on == "cell" else 1
    if isinstance(host, Faceted):
        points, normals = probes_on_facets(host, target, MOST_PROBES)
        return points + host._center, inward * normals
    middle, radius = layout.bounds(target)
    spots = lattice(layout.dimension, 6 if layout.dimension == 3 else 12)
    local = middle - host._center + np.minimum(radius, host._half) * spots
    for _ in range(12):  # Onto the surface.
        local = local + host._depth(local)[:, None] * unit(host._normal(local))
    local = local[layout.gap(target, local + host._center) < 1e-11 * layout.scale]
    return local + host._center, inward * unit(host._normal(local))


def gap_over(layout: Layout, target: Target, longest: float, share: float) -> float:
    """The free space is no wider than this over that ``share`` of the target."""
    if not layout.obstacles and not layout.meshes and not isinstance(target, Ball):
        return math.inf  # The size of such a target is at most the cell's thickness.
    widths = np.sort(_widths(layout, *_probes_on(layout, target), longest))
    return float(widths[int(share * len(widths))]) if len(widths) else math.inf


def gap_from_start(layout: Layout, start: Target, target: Target) -> float:
    """The usual distance from a region to start in to a target. Infinite for a start on it."""
    points = np.array([start.center]) if isinstance(start, Ball) else _probes_on(layout, start)[0]
    gaps = layout.gap(target, points[:: len(points) // 9 + 1])
    if isinstance(start, Ball):
        gaps = gaps + start.distance / 2 * (gaps < start.distance)
    gaps = gaps[gaps > 1e-10 * layout.scale]
    return float(np.median(gaps)) if len(gaps) else math.inf


def coat_on(obstacle: Shape, balls: Sequence[Ball], longest: float) -> float:
    """The thinnest layer that any of the balls adds all around a round obstacle."""
    coats = [math.inf]
    for ball in balls if is_ball(obstacle) else ():
        offset = float(norms(ball.center - obstacle._center))
        excess = ball.distance - obstacle._extent
        if offset + abs(excess) < longest and offset + excess > 0:
            coats.append(offset + excess)
    return _power_of_two(min(coats))


@functools.lru_cache(maxsize=1)
def ridges_of(space: FreeSpace, cell: Shape) -> Ridges:
    """From points in the kernels' units, since their tree of ridges is built from these too."""
    points, faces, _ = space.boundary
    return jutting_ridges((points - cell._center) / cell._extent, faces)


def gap_beside_ridges(layout: Layout, longest: float) -> float:
    """The narrowest slit or hole among meshes, whose sharp edges face another surface."""
    points = layout.free_space.boundary.points
    ends, normals, irregular = ridges_of(layout.free_space, layout.cell)
    (sharp,) = np.nonzero((facets.inner(normals[:, 0], normals[:, 1]) < 0.75) & ~irregular)
    sharp = sharp[:: len(sharp) // MOST_RIDGES + 1]
    first, second = -normals[sharp].transpose(1, 0, 2)
    # Between the two normals, and a little beyond each, which leads into a slit.
    mixes = [(1, 1), (7, -1), (-1, 7), (200, -1), (-1, 200)]
    ways = np.vstack([unit(one * first + two * second) for one, two in mixes])
    middles = np.tile(points[ends[sharp]].mean(axis=1), (len(mixes), 1))
    widths = np.sort(_widths(layout, middles, ways, longest).reshape(len(mixes), -1).min(axis=0))
    # In space, a crevice among many ridges blocks nobody's way.
    rank = len(widths) // 5 if layout.dimension == 3 else 0
    return float(widths[rank]) if len(widths) else math.inf


def _approach(obstacle: Shape, other: Shape, sign: int, longest: float) -> tuple[float, np.ndarray]:
    """The gap between a round obstacle and another surface, and about where it is.

    ``sign`` is 1 if the free space is inside ``other``, and otherwise -1.
    """
    offset, n = obstacle._center - other._center, obstacle.dimension
    if isinstance(other, Faceted):
        near = other._near(offset, obstacle._extent + longest)
        if not len(near):
            return math.inf, offset
        nearest = facets.nearest_points(
            (other._corners[near] - offset) / obstacle._half, np.zeros(n)
        )
        best = nearest[norms(nearest).argmin()]
        return (
            float(norms(best)) - 1
        ) * obstacle._thickness, obstacle._center + best * obstacle._half
    if is_ball(obstacle) and is_ball(other):
        place = obstacle._center + sign * obstacle._extent * unit(offset)
        return other._distance(offset) - obstacle._extent, place
    ways = directions(n, 9)
    for zoom in range(1, 9):
        gaps = sign * other._depth(offset + ways * obstacle._half)
        best = ways[gaps.argmin()]
        ways = unit(best + math.ldexp(1, -2 * zoom) * lattice(n, 9 if n == 2 else 7))
    return float(gaps.min()), obstacle._center + best * obstacle._half


def _ends(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """The centres and radii of balls around the targets and the start."""
    balls = [
        (np.array(part), 0.0) if isinstance(part, tuple) else layout.bounds(part)
        for part in (*layout.targets, layout.start)
        if not isinstance(part, str)
    ]
    return np.array([middle for middle, _ in balls]), np.array([radius for _, radius in balls])


def _is_on_the_way(ends: tuple[np.ndarray, np.ndarray], places: np.ndarray, radius: float) -> bool:
    """Whether walkers start or end at a small place near any of these."""
    middles, sizes = (own[ends[1] < NEARBY * radius] for own in ends)
    return bool((norms(places[:, None] - middles) < NEARBY * radius + sizes).any())


def gaps_beside_rounds(layout: Layout, share: float) -> tuple[float, ...]:
    """For each round obstacle, its narrowest gap below that ``share`` of its curvature radius.

    In space, searchers go around a gap at a single point, so that one counts only near a target
    or the start.
    """
    shapes, gaps = (layout.cell, *layout.listed), []
    centers = np.array([s._center for s in shapes])
    halves = np.array([s._half for s in shapes])
    ends = functools.cache(lambda: _ends(layout))
    for obstacle in layout.rounds:
        longest = share * obstacle._curvature_radius
        close = (np.abs(centers - obstacle._center) < halves + obstacle._half + longest).all(axis=1)
        others = [shapes[k] for k in np.flatnonzero(close) if shapes[k] is not obstacle]
        walls = [layout.cell]
        if layout.compartments:
            walls += [own for own in others if holds(own, obstacle._center[None])[0]]
        approaches = [
            (*_approach(obstacle, own, 1 if is_wall else -1, longest), own)
            for own, is_wall in ((own, any(own is wall for wall in walls)) for own in others)
            if not _is_far(obstacle, own, is_wall, longest)
        ]
        narrow = [own for own in approaches if own[0] < longest]
        gap = min((own[0] for own in narrow), default=math.inf)
        if narrow and layout.dimension == 3:
            ways = directions(3, 13)
            beyond = obstacle._center + ways * (obstacle._half + longest)
            covered = _is_solid(layout, [own[2] for own in narrow], beyond, walls).mean()
            places = np.array([own[1] for own in narrow])
            is_local = covered < WIDESPREAD * 64 * share
            if is_local and not _is_on_the_way(ends(), places, obstacle._extent):
                gap = math.inf
        gaps.append(_power_of_two(gap))
    return tuple(gaps)


def _is_far(obstacle: Shape, other: Shape, is_cell: bool, longest: float) -> bool:
    if isinstance(other, Faceted):
        return False
    depth = float(other._depth(obstacle._center - other._center))
    return (depth if is_cell else -depth) > obstacle._extent + longest
