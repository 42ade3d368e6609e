"""The targets of any cell, perfect or not. See docs/method.md."""

import functools
import math
from typing import NamedTuple

from .._tracing.kinds import Flag, Mask, Real, Word
from .._tracing.primitives import fma, like, maximum, minimum, never, select, sqrt, when
from .bodies import FAR_SQUARED, FIRST_FACET, FIRST_OBSTACLE, Body
from .cell import Cell
from .numerics.random import STEP, Stream, draw, fine_uniform, waiting_time
from .numerics.vectors import Vector, difference, norm, vector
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
    height: Real  # Of that rim. On a mesh, the last of its surfaces.
    surface: Real  # As in `Contact`, or -1 for all of the cell's wall.
    strength: Real  # The reactivity κ or the rate k. Infinite if perfect.
    length: Real  # D / κ; or for a ball, within what squared gap steps may cross it.


class Hazard(NamedTuple):
    """The chances of reacting in a step. Before it, ``exposure`` is 0."""

    wait: Real  # Until the next candidate for a reaction in a ball.
    pace: Real  # The rate of candidates. After the step, 0 unless it ended in one.
    exposure: Real  # After the step: times κ, the chance of reacting where it met a surface.


class _Survey(NamedTuple):
    gap: Real  # Squared, to the nearest perfect target,
    target: Word  # which is this one.
    room: Real  # The squared radius that imperfect targets allow.
    pace: Real
    level: Real  # Falls by the rate of each ball around the body. Below 0, it has reacted
    reactant: Word  # with this one.
    touched: Real  # The reactivity under the body,
    beneath: Word  # which is this one's.


class CellTargets(NamedTuple):
    listing: VoxelGrid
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
    floor: Real  # The squared radius of a step from a reactive surface.
    rise: Real  # `RISE` over D.

    def blank_hazard(self) -> Hazard:
        zero = like(self.floor, 0.0)
        return Hazard(like(zero, math.inf), zero, zero)

    def site(self, tables: Tables, index: Word) -> CellTarget:
        n = len(self.listing.corner)
        row = self.listing.row(tables, index, n + len(CellTarget._fields) - 1)
        return CellTarget(vector(row[:n]), *row[n:])

    def on_mesh(self, site: CellTarget) -> Mask:
        elsewhere = self.balls | self.on_cell | self.on_obstacles
        return self.on_meshes & (~elsewhere | (site.surface >= FIRST_FACET))

    def host(self, site: CellTarget) -> tuple[Mask, Word]:
        """Whether it is on an obstacle, and on which."""
        raised = self.on_obstacles & (site.surface >= FIRST_OBSTACLE) & ~self.on_mesh(site)
        return raised, maximum(site.surface - FIRST_OBSTACLE, 0.0).astype("i4").astype("u4")

    def above(self, cell: Cell, tables: Tables, site: CellTarget, body: Body) -> Real:
        """The squared distance to the surface that it is on, at most."""
        raised, host = self.host(site)
        side = None if never(self.labelled) else site.surface
        depth = when(
            self.on_cell & ~raised, lambda: cell.wall.depth(body.position, side), site.size
        )
        depth = when(raised, lambda: cell.obstacle(tables, host).height(body.position), depth)
        met = body.contact.surface
        same = (met == site.surface) | ((site.surface < 0.0) & (met < FIRST_OBSTACLE))
        return select(body.on_wall & same, 0.0, maximum(depth, -depth))

    def _cap_gap(
        self, cell: Cell, tables: Tables, site: CellTarget, body: Body, above: Real
    ) -> Real:
        raised, host = self.host(site)

        def about_obstacle() -> tuple[Vector, Real]:
            obstacle = cell.obstacle(tables, host)
            return difference(body.position, obstacle.center), obstacle.least

        local, radius = when(raised, about_obstacle, (body.position, like(above, 1.0)))
        beneath, height, squared_offset = place_about_axis(
            site.point, site.size, site.height, local
        )
        across = fma(radius, -site.size, sqrt(squared_offset))
        along = fma(radius, -site.height, height)
        return select(beneath, above, fma(across, across, along * along))

    def gap(
        self, cell: Cell, tables: Tables, site: CellTarget, body: Body, shift: Vector
    ) -> tuple[Real, Real]:
        """The squared gap to a site and to its surface, at most. A ball is moved by ``shift``.

        It leaves out the distance to a mesh.
        """
        is_ball = self.is_ball(site)
        above = when(
            ~is_ball & ~self.on_mesh(site),
            lambda: self.above(cell, tables, site, body),
            like(site.size, 0.0),
        )

        def around_point() -> Real:
            gap = maximum(
                norm(difference(difference(body.position, shift), site.point)) - site.size, 0.0
            )
            return maximum(gap * gap, above)

        gap = when(is_ball | (self.patches & (site.kind == PATCH)), around_point, above)
        is_cap = self.caps & (site.kind == CAP)
        return when(is_cap, lambda: self._cap_gap(cell, tables, site, body, above), gap), above

    def is_ball(self, site: CellTarget) -> Mask:
        return ~(self.on_cell | self.on_obstacles | self.on_meshes) | (
            self.balls & (site.kind == BALL)
        )

    def _reactive_room(
        self, cell: Cell, tables: Tables, site: CellTarget, body: Body, above: Real
    ) -> Real:
        """The squared radius within which no meeting has a chance above 1 of reacting."""
        raised, host = self.host(site)
        factor = len(body.position) / math.e * site.length

        def convex() -> Real:
            obstacle = cell.obstacle(tables, host)
            share = factor / fma(obstacle.least, 2.0, factor)
            return select(above > 0.0, obstacle.silhouette(body.position) * share, 0.0)

        return when(raised, convex, sqrt(above) * factor)

    def _over_mesh(
        self, cell: Cell, tables: Tables, site: CellTarget, body: Body, gap: Real
    ) -> tuple[Real, Real, Real]:
        """The squared gap to the site and to its facets, and the room if it is reactive."""
        factor, met = len(body.position) / math.e * site.length, body.contact.surface

        def measure() -> tuple[Real, Real, Real]:
            above, room = cell.meshes[0].to_target(
                tables, body.position, site.surface, site.height, factor, self.reactive
            )
            # Only a walker that stands on a facet has found it, however near the leaves are cut.
            above = maximum(above, self.squared_tolerance)
            above = select(body.on_wall & (met >= site.surface) & (met <= site.height), 0.0, above)
            return maximum(gap, above), above, select(above == 0.0, 0.0, room)

        return when(gap <= 0.25 * site.size * site.size, measure, (gap, gap, gap))

    def survey(
        self,
        cell: Cell,
        tables: Tables,
        stream: Stream,
        body: Body,
        shift: Vector,
        hazard: Hazard,
    ) -> Sight:
        zero, none = like(self.floor, 0.0), like(self.listing.total, 0)

        def chances() -> tuple[Real, Real]:
            wait, level, *_ = draw(stream, STEP, 1)
            return waiting_time(wait, zero.dtype), fine_uniform(level, zero.dtype)

        wait, level = when(self.reactive | self.rated, chances, (zero, zero))

        def visit(index: Word, seen: _Survey) -> _Survey:
            site = self.site(tables, index)
            gap, above = self.gap(cell, tables, site, body, shift)
            allowed = gap
            if cell.meshes:
                over = functools.partial(self._over_mesh, cell, tables, site, body, gap)
                gap, above, allowed = when(self.on_mesh(site), over, (gap, above, gap))
            imperfect = ~self.perfect | ((self.reactive | self.rated) & (site.strength < math.inf))

            def in_volume() -> _Survey:
                near = gap <= site.length
                left = seen.level - select(gap == 0.0, site.strength, 0.0)
                return seen._replace(
                    room=select(near, seen.room, minimum(seen.room, gap)),
                    pace=seen.pace + select(near, site.strength, 0.0),
                    level=left,
                    reactant=select((left < 0.0) & (seen.level >= 0.0), index, seen.reactant),
                )

            def on_surface() -> _Survey:
                analytic = functools.partial(self._reactive_room, cell, tables, site, body, above)
                room = maximum(when(~self.on_mesh(site), analytic, allowed), self.floor)
                first = (above == 0.0) & (gap < self.squared_tolerance) & (seen.touched == 0.0)
                return seen._replace(
                    room=minimum(seen.room, maximum(gap, room)),
                    touched=select(first & body.on_wall, site.strength, seen.touched),
                    beneath=select(first, index, seen.beneath),
                )

            nearer = ~imperfect & (gap < seen.gap)
            new = select(nearer, seen._replace(gap=gap, target=index), seen)
            new = when(self.rated & imperfect & self.is_ball(site), in_volume, new)
            return when(self.reactive & imperfect & ~self.is_ball(site), on_surface, new)

        far = like(zero, FAR_SQUARED)
        start = select(hazard.pace > 0.0, level * hazard.pace, math.inf)
        blank = _Survey(far, none, far, zero, select(self.rated, start, zero), none, zero, none)
        seen, reach = self.listing.fold(tables, body.position, visit, blank)

        room = select(self.reactive | self.rated, minimum(seen.gap, seen.room), seen.gap)
        room = cell.room(
            tables, body, select(self.listing.gridded, minimum(room, reach * reach), room)
        )
        # It must survive both the step that brought it here and the one that takes it away.
        stays = when(self.reactive, lambda: seen.touched * self.rise * sqrt(room), zero)
        stuck = self.reactive & (level * (1.0 + stays) < fma(seen.touched, hazard.exposure, stays))
        reacted, found = self.rated & (seen.level < 0.0), seen.gap < self.squared_tolerance
        target = select(stuck, seen.beneath, select(reacted, seen.reactant, seen.target))
        target = select(found, seen.target, target)
        ahead = hazard._replace(exposure=zero)
        ahead = select(self.rated, Hazard(wait / seen.pace, seen.pace, zero), ahead)
        lost = cell.has_lost(body)  # It ends at a target that does not exist, for the host to see.
        target = select(lost, self.listing.total, target)
        target = when(self.split, lambda: tables.indices[self.credits + target], target)
        return Sight(found | stuck | reacted | lost, target, room, ahead)
