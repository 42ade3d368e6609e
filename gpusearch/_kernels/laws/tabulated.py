"""Flights whose density is a table over radius, cos α and time."""

from typing import NamedTuple

import numpy as np

from ..._tracing.kinds import Flag, Mask, Real, Time, Word
from ..._tracing.primitives import fma, maximum, select, sqrt
from ..numerics.elementary import half_sine
from ..numerics.random import HEADING, Stream, draw, uniform
from ..tables import Axis, Tables, locate
from .takeoff import Takeoff


class DirectionTable(NamedTuple):
    """For each radius and time, a row of cumulative probabilities, then a row of slopes.

    A slope is the density at a cell's left end over the sum of both ends.
    """

    rows: Word  # Where they start in ``Tables.numbers``.
    equator: Word  # The node at cos α = 0.
    radius: Axis
    time: Axis
    cosine: Axis  # In two dimensions, of 1 - 2α/π instead.


class TabulatedLaw(NamedTuple):
    used: Flag
    table: DirectionTable

    def cosine(self, tables: Tables, takeoff: Takeoff) -> Real:
        inward = takeoff.must_leave & (takeoff.least_depth == 1.0)
        node = tabulated_cosine(
            self.table, tables, takeoff.stream, takeoff.relative_radius, takeoff.time, inward
        )
        return node if len(takeoff.position) == 3 else half_sine(0.5 * node)


def tabulated_cosine(
    table: DirectionTable, tables: Tables, stream: Stream, radius: Real, time: Time, inward: Mask
) -> Real:
    """Inversion of a piecewise linear density. Picking a neighbouring row interpolates."""
    numbers, dtype, size = tables.numbers, radius.dtype, table.cosine.size
    words = draw(stream, HEADING)
    row = table.rows
    for axis, x, word in ((table.radius, radius, words[0]), (table.time, time, words[1])):
        index, fraction = locate(numbers, axis.start, axis.size, x.astype(dtype))
        row = row + (index + (uniform(word, dtype) < fraction).astype(np.uint32)) * axis.stride

    mass = uniform(words[2], dtype) * select(inward, numbers[row + table.equator], 1.0)
    cell, share = locate(numbers, row, size, mass)
    slope = numbers[row + size + cell]
    root = sqrt(maximum(fma(share, fma(slope, -2.0, 1.0), slope * slope), 0.0))
    along = select(share > 0.0, share / (slope + root), 0.0)
    left, right = (numbers[table.cosine.start + cell + side] for side in (0, 1))
    return fma(along, right - left, left)
