"""Where walkers start, and where each puts a random target."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._tracing.kinds import FALSE, TRUE, Flag, Mask, Real, Word
from .._tracing.primitives import fma, like, minimum, select, when
from .bodies import Body, Contact, Hit
from .cell import Cell, slack
from .cell_targets import CellTargets
from .numerics.elementary import exp, minus_log
from .numerics.random import START, TARGET, Stream, Words, centred, draw, uniform
from .numerics.vectors import Vector, difference, dot, isotropic, moved, scaled, tilted, vector
from .shapes.facet import margin
from .shapes.mesh import facet_at
from .tables import Axis, Tables, locate

ANYWHERE, FILTERED, LISTED = range(3)
MASK_LEVELS = {2: 9, 3: 6}  # By dimension: how often a mask halves the box.


class StartVoxels(NamedTuple):
    """Those of the box around the start that hold any of the free space.

    `FILTERED` has a bit for each voxel, which spares a look at the mesh for most candidates.
    `LISTED` has the places of those that do, and draws candidates from them alone.
    """

    mode: Word
    start: Word  # In ``Tables.indices``.
    total: Word
    side: Real  # Over the box's.

    def shares(self, tables: Tables, shares: Vector, word: Word) -> tuple[Vector, Mask]:
        """A candidate's coordinates from -1 to 1, and whether it can be free."""

        def in_listed() -> Vector:
            number = (word.astype(np.uint64) * self.total.astype(np.uint64)) >> 32
            row = self.start + number.astype(np.uint32) * len(shares)
            places = (
                tables.indices[row + k].astype(np.int32).astype(self.side.dtype)
                for k in range(len(shares))
            )
            return vector(
                (2.0 * place + (x + 1.0)) * self.side - 1.0
                for place, x in zip(places, shares, strict=True)
            )

        def is_marked() -> Mask:
            levels, voxel = MASK_LEVELS[len(shares)], like(word, 0)
            for x in shares:
                place = minimum((x + 1.0) * 2.0 ** (levels - 1), 2.0**levels - 1)
                voxel = (voxel << levels) | place.astype(np.int32).astype(np.uint32)
            return (tables.indices[self.start + (voxel >> 5)] >> (voxel & 31)) & 1 != 0

        filtered = self.mode == FILTERED
        return when(self.mode == LISTED, in_listed, shares), when(filtered, is_marked, ~filtered)


class Region(NamedTuple):
    """A target to start uniformly on or in: the one row of ``place``."""

    on_surface: Flag
    in_ball: Flag
    place: CellTargets
    middle: Vector  # Of a box around the start, or for a surface a ball.
    half: Vector
    areas: Axis  # On a mesh: the running share of the area, over the facets to start on,
    facets: Word  # whose places are here in ``Tables.indices``.
    voxels: StartVoxels


class Placement(NamedTuple):
    start: Vector
    start_on_wall: Word
    contact: Any
    start_anywhere: Flag  # If set, at random instead.
    region: Any  # A `Region`, except in the unit ball.
    displaced: Flag  # Whether each walker moves its own copy of the balls.
    core_weight: Real  # The chance that the displacement falls in the core.
    core_volume: Real  # The volumes of the core and of all displacements, over the cell's.
    full_volume: Real
    thin_shell: Flag  # Whether random starts lie between the wall and a ball that nearly fills it,
    hollow_volume: Real  # which has this share of the cell.

    def fixed_body(self) -> Body:
        return Body(self.start, self.start_on_wall != 0, self.contact)

    def _in_shell(self, words: Words, low: Real | float, high: Real | float) -> Vector:
        """Uniform between two spheres, given by their volumes."""
        dtype, n = self.full_volume.dtype, len(self.start)
        volume = fma(uniform(words[2], dtype), high - low, low)
        return scaled(isotropic(words[0], words[1], dtype, n), exp(minus_log(volume) * (-1 / n)))

    def in_unit_ball(self, stream: Stream) -> Body:
        words = draw(stream, START)
        anywhere = when(~self.thin_shell, lambda: self._in_shell(words, 0.0, 1.0), self.start)
        return Body(self._or_in_thin_shell(words, anywhere), FALSE, self.contact)

    def _or_in_thin_shell(self, words: Words, point: Vector) -> Vector:
        return when(self.thin_shell, lambda: self._in_shell(words, self.hollow_volume, 1.0), point)

    def no_shift(self) -> Vector:
        return vector(like(x, 0.0) for x in self.start)

    def target_shift(self, stream: Stream) -> Vector:
        def displace() -> Vector:
            words = draw(stream, TARGET)
            in_core = uniform(words[3], self.full_volume.dtype) < self.core_weight
            low = select(in_core, 0.0, self.core_volume)
            return self._in_shell(words, low, select(in_core, self.core_volume, self.full_volume))

        return when(self.displaced, displace, self.no_shift())

    def propose(
        self, cell: Cell, targets: CellTargets, tables: Tables, stream: Stream, shift: Vector
    ) -> tuple[Body, Mask]:
        """A candidate for a random start in a `Cell`, and whether it will do."""
        region: Region = self.region
        words, dtype = draw(stream, START), self.full_volume.dtype
        row = region.place.row(tables, like(words[0], 0))

        def in_box() -> tuple[Body, Mask]:
            shares = vector(2.0 * centred(word, dtype) for word in words[: len(shift)])
            shares, may_be_free = self._or_in_thin_shell(words, shares), TRUE
            if cell.meshes:
                shares, may_be_free = region.voxels.shares(tables, shares, words[3])
            point = vector(map(fma, shares, region.half, region.middle))
            body = Body(point, FALSE, self.contact)

            def visit(index: Word, clear: Mask) -> Mask:
                ball = targets.row(tables, index)
                offset = difference(difference(point, shift), ball.point)
                return clear & ~(
                    targets.is_ball(ball) & (dot(offset, offset) <= ball.size * ball.size)
                )

            free = when(may_be_free, lambda: cell.is_free(tables, point), may_be_free)
            offset = difference(point, row.point)
            inside = free & (dot(offset, offset) < row.size * row.size)
            outside = when(
                targets.balls, lambda: targets.grid.fold(tables, point, visit, free)[0], free
            )
            return body, select(region.in_ball, inside, outside)

        def on_surface() -> tuple[Body, Mask]:
            """Lines that are uniform and isotropic cross any surface uniformly."""
            direction = isotropic(words[0], words[1], dtype, len(shift))
            aside = [2.0 * centred(word, dtype) for word in words[2 : len(shift) + 1]]
            behind = tilted(vector((*aside, like(aside[0], -1.001))), direction)
            origin = moved(region.middle, behind, region.half.x)
            raised, host = region.place.host(row)

            def from_outside() -> Hit:
                return cell.obstacle(tables, host).cast(origin, direction, row.surface)

            hit = when(raised, from_outside, cell.wall.cast(origin, direction))
            met = (hit.reach > 0.0) & (hit.reach < math.inf)
            body = Body(moved(origin, direction, select(met, hit.reach, 0.0)), FALSE, hit.contact)
            squared_gap = region.place.squared_gap(cell, tables, row, body, self.no_shift())[0]
            on_it = (
                met
                & (squared_gap < slack(squared_gap))
                & cell.is_free(tables, body.position, slack(squared_gap))
            )
            return body._replace(on_wall=TRUE), on_it

        def on_mesh() -> tuple[Body, Mask]:
            place, along = locate(tables.numbers, *region.areas[:2], uniform(words[0], dtype))
            facet = facet_at(tables, tables.indices[region.facets + place], len(shift))
            point, *others = facet.corners(self.no_shift())
            shares = [uniform(word, dtype) for word in words[1 : len(shift)]]
            if len(shares) == 2:  # The far half of a parallelogram folds back.
                shares = [select(shares[0] + shares[1] > 1.0, 1.0 - s, s) for s in shares]
            for side, share in zip([difference(c, point) for c in others], shares, strict=True):
                point = moved(point, side, share)
            # At the margin itself, rounding would decide whether it counts as free.
            point = moved(point, facet.normal(), like(along, -2 * margin(along)))
            body = Body(point, TRUE, Contact(facet.normal(), facet.surface()))
            within = region.place.squared_gap(cell, tables, row, body, self.no_shift())[0] == 0.0
            return body, when(within, lambda: cell.is_free(tables, point), within)

        meshed = region.place.on_meshes
        chosen = when(~region.on_surface, in_box, (self.fixed_body(), FALSE))
        chosen = when(region.on_surface & ~meshed, on_surface, chosen)
        return when(meshed, on_mesh, chosen) if cell.meshes else chosen
