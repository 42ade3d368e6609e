"""The targets of any cell, perfect or not. See docs/method.md."""

import functools
import math
from typing import NamedTuple

from .._tracing.kinds import Flag, Mask, Real, Word
from .._tracing.primitives import fma, like, maximum, minimum, never, select, sqrt, when
from .._tracing.regrouping import when_regrouped
from .bodies import FAR_SQUARED, FIRST_FACET, FIRST_OBSTACLE, Body
from .cell import Cell
from .numerics.random import STEP, Stream, draw, fine_uniform, waiting_time
from .numerics.vectors import Vector, difference, norm
from .sphere_targets import Sight, place_about_axis
from .tables import Tables
from .voxel_grid import VoxelGrid

BALL, CAP, PATCH, SURFACE = 0.0, 1.0, 2.0, 3.0
# The mean height that a step from a flat wall reaches, over its radius, by dimension.
RISE = {2: 0.5063157, 3: 0.4272150}


class CellTarget(NamedTuple):
    """One row of ``Tables.numbers``."""

    point: Vector  # The centre, or a cap's axis.
    kind: Real
    size: Real  # The radius; for a cap, that of its rim on the unit sphere.
    height: Real  # Of that rim.
    surface: Real  # As in `Contact`, or -1 for all of the cell's wall.
    last_surface: Real  # On a mesh it covers those from ``surface`` to this.
    strength: Real  # The reactivity κ or the rate k. Infinite if perfect.
    reaction_length: Real  # On a surface, D / κ.
    squared_near: Real  # Steps may cross a ball with a rate from within this squared gap.


class Hazard(NamedTuple):
    """The chances of reacting in a step. Before it, ``exposure`` is 0."""

    wait: Real  # Until the next candidate for a reaction in a ball.
    pace: Real  # The rate of candidates. After the step, 0 unless it ended in one.
    exposure: Real  # After the step: times κ, the chance of reacting where it met a surface.


class _Survey(NamedTuple):
    squared_gap: Real  # Squared, to the nearest perfect target,
    target: Word  # which is this one.
    squared_room: Real  # The squared radius that imperfect targets allow.
    pace: Real
    level: Real  # Falls by the rate of each ball around the body. Below 0, it has reacted
    reactant: Word  # with this one.
    touched: Real  # The reactivity under the body,
    beneath: Word  # which is this one's.


class CellTargets(NamedTuple):
    grid: VoxelGrid
    balls: Flag
    caps: Flag
    patches: Flag
    on_cell: Flag
    on_obstacles: Flag
    on_meshes: Flag
    labelled: Flag
    perfect: Flag
    reactive: Flag  # Some surface is imperfect,
    rated: Flag  # or some ball.
    split: Flag  # Whether some target takes several rows, or stands in another's.
    credits: Word  # Then the target of each row is here in ``Tables.indices``.
    squared_tolerance: Real
    squared_floor: Real  # The squared radius of a step from a reactive surface.
    rise: Real  # `RISE` over D.

    def blank_hazard(self) -> Hazard:
        zero = like(self.squared_floor, 0.0)
        return Hazard(like(zero, math.inf), zero, zero)

    def row(self, tables: Tables, index: Word) -> CellTarget:
        return self.grid.row(CellTarget, tables, index)

    def on_mesh(self, row: CellTarget) -> Mask:
        elsewhere = self.balls | self.on_cell | self.on_obstacles
        return self.on_meshes & (~elsewhere | (row.surface >= FIRST_FACET))

    def host(self, row: CellTarget) -> tuple[Mask, Word]:
        """Whether it is on an obstacle, and on which."""
        raised = self.on_obstacles & (row.surface >= FIRST_OBSTACLE) & ~self.on_mesh(row)
        return raised, maximum(row.surface - FIRST_OBSTACLE, 0.0).astype("i4").astype("u4")

    def squared_height(self, cell: Cell, tables: Tables, row: CellTarget, body: Body) -> Real:
        """The squared distance to the surface that it is on, at most."""
        raised, host = self.host(row)
        side = None if never(self.labelled) else row.surface
        depth = when(self.on_cell & ~raised, lambda: cell.wall.depth(body.position, side), row.size)
        depth = when(
            raised, lambda: cell.obstacle(tables, host).squared_height(body.position), depth
        )
        met = body.contact.surface
        same = (met == row.surface) | ((row.surface < 0.0) & (met < FIRST_OBSTACLE))
        return select(body.on_wall & same, 0.0, maximum(depth, -depth))

    def _squared_gap_to_cap(
        self, cell: Cell, tables: Tables, row: CellTarget, body: Body, squared_height: Real
    ) -> Real:
        raised, host = self.host(row)

        def about_obstacle() -> tuple[Vector, Real]:
            obstacle = cell.obstacle(tables, host)
            return difference(body.position, obstacle.center), obstacle.least_axis

        local, radius = when(raised, about_obstacle, (body.position, like(squared_height, 1.0)))
        beneath, height, squared_offset = place_about_axis(row.point, row.size, row.height, local)
        across = fma(radius, -row.size, sqrt(squared_offset))
        along = fma(radius, -row.height, height)
        return select(beneath, squared_height, fma(across, across, along * along))

    def squared_gap(
        self, cell: Cell, tables: Tables, row: CellTarget, body: Body, shift: Vector
    ) -> tuple[Real, Real]:
        """The squared gap to a target and to its surface, at most. A ball is moved by ``shift``.

        It leaves out the distance to a mesh.
        """
        is_ball = self.is_ball(row)
        squared_height = when(
            ~is_ball & ~self.on_mesh(row),
            lambda: self.squared_height(cell, tables, row, body),
            like(row.size, 0.0),
        )

        def around_point() -> Real:
            squared_gap = maximum(
                norm(difference(difference(body.position, shift), row.point)) - row.size, 0.0
            )
            return maximum(squared_gap * squared_gap, squared_height)

        squared_gap = when(
            is_ball | (self.patches & (row.kind == PATCH)), around_point, squared_height
        )
        is_cap = self.caps & (row.kind == CAP)
        return when(
            is_cap,
            lambda: self._squared_gap_to_cap(cell, tables, row, body, squared_height),
            squared_gap,
        ), squared_height

    def is_ball(self, row: CellTarget) -> Mask:
        return ~(self.on_cell | self.on_obstacles | self.on_meshes) | (
            self.balls & (row.kind == BALL)
        )

    def _reactive_squared_room(
        self, cell: Cell, tables: Tables, row: CellTarget, body: Body, squared_height: Real
    ) -> Real:
        """The squared radius within which no meeting has a chance above 1 of reacting."""
        raised, host = self.host(row)
        factor = len(body.position) / math.e * row.reaction_length

        def convex() -> Real:
            allowed = cell.obstacle(tables, host).reactive_squared_room(body.position, factor)
            return select(squared_height > 0.0, allowed, 0.0)

        return when(raised, convex, sqrt(squared_height) * factor)

    def _over_mesh(
        self, cell: Cell, tables: Tables, row: CellTarget, body: Body, squared_gap: Real
    ) -> tuple[Real, Real, Real]:
        """The squared gap to the target and to its facets, and the room if it is reactive."""
        factor, met = len(body.position) / math.e * row.reaction_length, body.contact.surface

        def measure() -> tuple[Real, Real, Real]:
            squared_height, squared_room = cell.meshes[0].to_target(
                tables, body.position, row.surface, row.last_surface, factor, self.reactive
            )
            # Only a walker that stands on a facet has found it, however near the leaves are cut.
            squared_height = maximum(squared_height, self.squared_tolerance)
            squared_height = select(
                body.on_wall & (met >= row.surface) & (met <= row.last_surface), 0.0, squared_height
            )
            return (
                maximum(squared_gap, squared_height),
                squared_height,
                select(squared_height == 0.0, 0.0, squared_room),
            )

        return when_regrouped(
            squared_gap <= 0.25 * row.size * row.size,
            measure,
            (squared_gap, squared_gap, squared_gap),
        )

    def survey(
        self,
        cell: Cell,
        tables: Tables,
        stream: Stream,
        body: Body,
        shift: Vector,
        hazard: Hazard,
    ) -> Sight:
        zero, none = like(self.squared_floor, 0.0), like(self.grid.total, 0)

        def chances() -> tuple[Real, Real]:
            wait, level, *_ = draw(stream, STEP, 1)
            return waiting_time(wait, zero.dtype), fine_uniform(level, zero.dtype)

        wait, level = when(self.reactive | self.rated, chances, (zero, zero))

        def visit(index: Word, seen: _Survey) -> _Survey:
            row = self.row(tables, index)
            squared_gap, squared_height = self.squared_gap(cell, tables, row, body, shift)
            allowed = squared_gap
            if cell.meshes:
                over = functools.partial(self._over_mesh, cell, tables, row, body, squared_gap)
                squared_gap, squared_height, allowed = when(
                    self.on_mesh(row), over, (squared_gap, squared_height, squared_gap)
                )
            imperfect = ~self.perfect | ((self.reactive | self.rated) & (row.strength < math.inf))

            def in_volume() -> _Survey:
                near = squared_gap <= row.squared_near
                left = seen.level - select(squared_gap == 0.0, row.strength, 0.0)
                return seen._replace(
                    squared_room=select(
                        near, seen.squared_room, minimum(seen.squared_room, squared_gap)
                    ),
                    pace=seen.pace + select(near, row.strength, 0.0),
                    level=left,
                    reactant=select((left < 0.0) & (seen.level >= 0.0), index, seen.reactant),
                )

            def on_surface() -> _Survey:
                analytic = functools.partial(
                    self._reactive_squared_room, cell, tables, row, body, squared_height
                )
                squared_room = maximum(
                    when(~self.on_mesh(row), analytic, allowed), self.squared_floor
                )
                first = (
                    (squared_height == 0.0)
                    & (squared_gap < self.squared_tolerance)
                    & (seen.touched == 0.0)
                )
                return seen._replace(
                    squared_room=minimum(seen.squared_room, maximum(squared_gap, squared_room)),
                    touched=select(first & body.on_wall, row.strength, seen.touched),
                    beneath=select(first, index, seen.beneath),
                )

            nearer = ~imperfect & (squared_gap < seen.squared_gap)
            new = select(nearer, seen._replace(squared_gap=squared_gap, target=index), seen)
            new = when(self.rated & imperfect & self.is_ball(row), in_volume, new)
            return when(self.reactive & imperfect & ~self.is_ball(row), on_surface, new)

        far = like(zero, FAR_SQUARED)
        start = select(hazard.pace > 0.0, level * hazard.pace, math.inf)
        blank = _Survey(far, none, far, zero, select(self.rated, start, zero), none, zero, none)
        seen, reach = self.grid.fold(tables, body.position, visit, blank)

        squared_room = select(
            self.reactive | self.rated,
            minimum(seen.squared_gap, seen.squared_room),
            seen.squared_gap,
        )
        squared_room = cell.squared_room(
            tables,
            body,
            select(self.grid.gridded, minimum(squared_room, reach * reach), squared_room),
        )
        # It must survive both the step that brought it here and the one that takes it away.
        stays = when(self.reactive, lambda: seen.touched * self.rise * sqrt(squared_room), zero)
        odds = fma(seen.touched, hazard.exposure, stays)
        stuck = self.reactive & (level * (1.0 + stays) < odds)
        luck = select(stuck, like(zero, 1.0), 0.0) - minimum(odds / (1.0 + stays), 1.0)
        reacted = self.rated & (seen.level < 0.0)
        found = seen.squared_gap < self.squared_tolerance
        target = select(stuck, seen.beneath, select(reacted, seen.reactant, seen.target))
        target = select(found, seen.target, target)
        ahead = hazard._replace(exposure=zero)
        ahead = select(self.rated, Hazard(wait / seen.pace, seen.pace, zero), ahead)
        lost = cell.has_lost(body)  # It ends at a target that does not exist, for the host to see.
        target = select(lost, self.grid.total, target)
        target = when(self.split, lambda: tables.indices[self.credits + target], target)
        return Sight(found | stuck | reacted | lost, target, squared_room, ahead, luck)
