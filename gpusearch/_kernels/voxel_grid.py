"""Visit the targets or obstacles near a point, without a look at all of them."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from .._tracing.kinds import Flag, Mask, Real, Word
from .._tracing.primitives import floor, fma, like, maximum, minimum, repeat, when
from .bodies import FAR_SQUARED
from .numerics.vectors import Vector, difference, norm, scaled, vector
from .tables import Tables, read_row

T = TypeVar("T")


class VoxelGrid(NamedTuple):
    """Few items are all visited. For many, each voxel of a grid lists the nearest."""

    some: Flag
    several: Flag
    gridded: Flag
    total: Word
    rows: Word  # Where the items start in ``Tables.numbers``,
    reaches: Word  # and for each voxel, how far the unlisted ones are from its middle.
    starts: Word  # Where each voxel's list starts, in ``Tables.indices``.
    corner: Vector
    counts: Vector
    side: Real
    per_side: Real

    def row(self, kind: type[T], tables: Tables, index: Word) -> T:
        return read_row(kind, tables.numbers, self.rows, index, len(self.corner))

    def fold(
        self, tables: Tables, position: Vector, visit: Callable[[Word, T], T], state: T
    ) -> tuple[T, Real]:
        """The state after the visits, and a radius within which no item was left out."""

        def everywhere() -> T:
            return repeat(lambda i, s: (visit(i, s), i + 1 < self.total), state)

        def nearby() -> tuple[T, Real]:
            place = scaled(difference(position, self.corner), self.per_side)
            pairs = list(zip(place, self.counts, strict=True))
            whole = vector(minimum(maximum(floor(x), 0.0), count - 1.0) for x, count in pairs)
            number = whole[0]
            for coordinate, count in zip(whole[1:], self.counts[1:], strict=True):
                number = fma(number, count, coordinate)
            voxel = number.astype(np.int32).astype(np.uint32)
            first, end = (tables.indices[self.starts + voxel + step] for step in (0, 1))
            astray = norm(vector(x - 0.5 for x in difference(place, whole)))

            def step(i: Word, state: T) -> tuple[T, Mask]:
                return visit(tables.indices[first + i], state), first + i + 1 < end

            reach = fma(astray, -self.side, tables.numbers[self.reaches + voxel])
            return repeat(step, state), maximum(reach, 0.1 * self.side)

        visited = when(self.some & ~self.several, lambda: visit(like(self.total, 0), state), state)
        visited = when(self.several & ~self.gridded, everywhere, visited)
        return when(self.gridded, nearby, (visited, like(self.side, FAR_SQUARED)))
