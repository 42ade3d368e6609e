"""The luck of an isotropic flight: ψ where it lands, less an estimate of the mean of that.

The estimate comes from a second flight, which is aimed at a target and only looked at.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._tracing.kinds import Mask, Real, Word
from ..._tracing.primitives import fma, like, maximum, minimum, select, sqrt, when
from ..bodies import Course
from ..numerics.elementary import exp, minus_log, tiny
from ..numerics.random import AIM, draw, uniform
from ..numerics.vectors import Vector, difference, dot, from_polar, norm, tilted, unit
from ..states.flying import course_from
from ..tables import Tables
from ..tallies import Event, Outset, Stay
from ..walker import FLYING
from ..world import World
from .sinks import Sink, Sinks, coarse, unshifted

LONGEST = 40.0  # Mean lengths. No true flight is longer.


class _Aim(NamedTuple):
    """The law of the flights that are aimed at one sink from one place."""

    sink: Sink
    way: Vector
    distance: Real
    width: Real  # Half of the aimed flights have 1 - cos α below about this.

    def course(self, mean_length: Real, words: tuple[Word, Word, Word]) -> tuple[Vector, Real]:
        dtype, (polar, azimuth, word) = self.width.dtype, words
        share = uniform(polar, dtype)
        depth = 2.0 * self.width * share / fma(share, -2.0, self.width + 2.0)
        direction = tilted(from_polar(1.0 - depth, azimuth), unit(self.way, self.distance))

        def length() -> Real:
            share, overshoot = uniform(word, dtype), self.sink.overshoot
            beyond = fma(minus_log(minimum(share / overshoot, 1.0)), mean_length, self._nearest())
            sine = 2.0 * (share - overshoot) / (1.0 - overshoot) - 1.0
            tangent = sine / sqrt(maximum(fma(-sine, sine, 1.0), tiny(sine)))
            return select(share < overshoot, beyond, fma(tangent, self.sink.aim, self.distance))

        return direction, when(mean_length < math.inf, length, mean_length)

    def _nearest(self) -> Real:
        return maximum(self.distance - self.sink.aim, 0.0)

    def likelihood(self, mean_length: Real, direction: Vector, length: Real) -> Real:
        """The density of that flight among the aimed ones, over that among the true ones."""
        depth = coarse(1.0 - dot(direction, unit(self.way, self.distance)))
        width, per_mean = coarse(self.width), coarse(1.0 / mean_length)
        by_direction = width * (width + 2.0) / ((width + depth) * (width + depth))

        def by_length() -> Real:
            aim, overshoot, nearest = coarse((self.sink.aim, self.sink.overshoot, self._nearest()))
            tangent = coarse(length - self.distance) / aim
            spread = fma(tangent, tangent, 1.0)
            peak = (0.5 - 0.5 * overshoot) / (aim * per_mean * spread * sqrt(spread))
            unlikely = exp(minimum(coarse(length) * per_mean, LONGEST))
            beyond = overshoot * exp(minimum(nearest * per_mean, LONGEST))
            return fma(peak, unlikely, select(length >= self._nearest(), beyond, 0.0))

        return by_direction * when(mean_length < math.inf, by_length, like(width, 1.0))


class FlightScore(NamedTuple):
    sinks: Sinks
    per_sink: Real  # The chance that the second flight is aimed at a given one.

    def summand(self, world: World, tables: Tables, stay: Event) -> Real | None:
        if not isinstance(stay, Stay):
            return None
        none = like(stay.duration, 0.0).astype(np.float32)
        return when(stay.state == FLYING, lambda: self._score(world, tables, stay), none)

    def _score(self, world: World, tables: Tables, stay: Stay) -> Real:
        body, time, shift, stream, switch = outset = stay.outset
        mean_length, sinks = world.flights.mean_length, self.sinks
        start = unshifted(world.placement, body.position, shift)

        def aim_at(index: Word) -> _Aim:
            sink = sinks.row(tables, index)
            way = difference(sink.center, start)
            squared = maximum(dot(way, way), 1e-4 * sink.aim * sink.aim)
            return _Aim(sink, way, norm(way), 0.5 * sink.aim * sink.aim / squared)

        def weighted(aim: _Aim, direction: Vector, length: Real, end: Vector) -> tuple[Real, Real]:
            """ψ at ``end``, and the odds that such a flight is an aimed one."""
            odds = aim.likelihood(mean_length, direction, length) * coarse(self.per_sink)
            return sinks.on_landing(aim.sink, end), select(
                _must_leave(world, outset), 0.5 * odds, odds
            )

        true = course_from(world, tables, stream, switch, body, time)
        end = unshifted(world.placement, stay.end.position, shift)
        value, odds = weighted(aim_at(sinks.nearest(tables, end)), true.direction, true.free, end)
        luck = value * odds / (1.0 + odds)

        # The true flight's words serve again. Only each flight's own law matters to the mean.
        def choose() -> Word:
            word, total = draw(stream, AIM)[0], sinks.grid.total
            return ((word.astype(np.uint64) * total.astype(np.uint64)) >> 32).astype(np.uint32)

        index = when(sinks.grid.several, choose, like(sinks.grid.total, 0))
        aim = aim_at(index)
        direction, length = aim.course(mean_length, (switch.polar, switch.azimuth, switch.length))
        is_blocked = _must_leave(world, outset) & (dot(world.space.normal(body), direction) > 0.0)
        is_possible = (length > 0.0) & (length <= LONGEST * mean_length) & ~is_blocked
        length = select(is_possible, length, 0.0)
        landing = world.space.land(tables, world.flights, body, Course(direction, length, length))
        end = unshifted(world.placement, landing.body.position, shift)
        value, odds = weighted(aim, direction, length, end)
        counts = is_possible & (sinks.nearest(tables, end) == index)
        return luck - select(counts, value / (1.0 + odds), 0.0)


def _must_leave(world: World, outset: Outset) -> Mask:
    """True flights then point away from the wall, and so are twice as dense there."""
    return world.attachment.instant & outset.body.on_wall
