"""The distance from a point to the nearest of any number of caps and balls, in the unit ball."""

from typing import Any, NamedTuple

import numpy as np

from .._tracing import kinds
from .._tracing.kinds import Flag, Mask, Real, Word
from .._tracing.primitives import fma, like, maximum, minimum, repeat, select, sqrt, when
from .bodies import Body
from .numerics.vectors import Vector, difference, dot, moved, norm, signed_square
from .tables import Tables, read_row

GRID_CELLS = 32  # Along each side of the cube around the ball.


class SphereTarget(NamedTuple):
    """One row at the head of ``Tables.numbers``."""

    point: Vector  # A cap's axis, or a ball's centre.
    size: Real  # The radius of the rim, or of the ball.
    height: Real  # The rim's position along the axis.
    is_ball: Real


class SphereTargets(NamedTuple):
    caps: Flag
    balls: Flag
    several: Flag
    gridded: Flag
    total: Word
    squared_tolerance: Real  # A nearer target is found.
    clearances: Word  # Where the grid starts in ``Tables.numbers``.


class Nearest(NamedTuple):
    squared_gap: Real  # Steps need no more, and a root is the dearest operation there is.
    target: Word


class Sight(NamedTuple):
    """What a look around finds."""

    found: Mask
    target: Word
    squared_room: Real  # The squared radius of the next step.
    hazard: Any  # A `Hazard`, except in the unit ball.
    luck: Real  # 1 if it reacted on a surface and 0 if not, less its chance to.


def place_about_axis(
    axis: Vector, size: Real, rim: Real, position: Vector
) -> tuple[Mask, Real, Real]:
    """Whether a point is in a cap's cone, its height along the axis, and its squared offset."""
    height = dot(position, axis)
    offset = moved(position, axis, -height)
    squared_offset = dot(offset, offset)
    # height / offset >= rim / size, in signed squares.
    beneath = signed_square(height * size) >= squared_offset * signed_square(rim)
    return beneath, height, squared_offset


def _squared_cap_gap(cap: SphereTarget, body: Body) -> Real:
    beneath, height, squared_offset = place_about_axis(
        cap.point, cap.size, cap.height, body.position
    )
    root = sqrt(select(beneath, fma(height, height, squared_offset), squared_offset))
    depth = select(body.on_wall, 0.0, maximum(1.0 - root, 0.0))
    across, along = root - cap.size, height - cap.height
    return select(beneath, depth * depth, fma(across, across, along * along))


def _squared_ball_gap(ball: SphereTarget, position: Vector) -> Real:
    gap = maximum(norm(difference(position, ball.point)) - ball.size, 0.0)
    return gap * gap


def _cell(position: Vector) -> Word:
    cell = kinds.word(0)
    for coordinate in position:
        place = fma(coordinate, GRID_CELLS / 2, GRID_CELLS / 2)
        place = minimum(maximum(place, 0.0), GRID_CELLS - 1.0)
        cell = cell * GRID_CELLS + place.astype(np.int32).astype(np.uint32)
    return cell


def nearest(targets: SphereTargets, tables: Tables, body: Body, shift: Vector) -> Nearest:
    """A safe radius around ``body``, which is the exact gap once a target is close.

    Balls are displaced by ``shift``. Of targets equally near, the first listed wins.
    """

    def measure(index: Word) -> Nearest:
        row = read_row(SphereTarget, tables.numbers, 0, index, 3)
        is_ball = ~targets.caps | (targets.balls & (row.is_ball != 0.0))
        gap = when(~is_ball, lambda: _squared_cap_gap(row, body), row.size)
        gap = when(
            is_ball,
            lambda: _squared_ball_gap(row, difference(body.position, shift)),
            gap,
        )
        return Nearest(gap, index)

    def compare(index: Word, best: Nearest) -> Nearest:
        other = measure(index)
        return select(other.squared_gap < best.squared_gap, other, best)

    def among_all() -> Nearest:
        return repeat(lambda i, best: (compare(i + 1, best), i + 2 < targets.total), leader)

    def among_neighbours() -> Nearest:
        cell = _cell(body.position)
        first, end = tables.indices[cell], tables.indices[cell + 1]
        clear = leader._replace(squared_gap=tables.numbers[targets.clearances + cell])

        def visit(i: Word, best: Nearest) -> tuple[Nearest, Mask]:
            return compare(tables.indices[first + i], best), first + i + 1 < end

        return when(first < end, lambda: repeat(visit, clear), clear)

    blank = Nearest(like(targets.squared_tolerance, 0.0), like(targets.total, 0))
    leader = when(~targets.gridded, lambda: measure(blank.target), blank)
    best = when(targets.several & ~targets.gridded, among_all, leader)
    return when(targets.gridded, among_neighbours, best)
