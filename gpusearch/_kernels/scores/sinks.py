"""ψ around a small target, which is taken for a disk or a ball. Lengths are in its radius."""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from ..._tracing.kinds import Flag, Mask, Real, Word
from ..._tracing.primitives import fma, like, maximum, select, sqrt, when
from ..._tracing.tree import map_leaves
from ..numerics.elementary import angle, exp, minus_log, tiny
from ..numerics.vectors import Vector, difference, dot, moved, norm, scaled
from ..starts import Placement
from ..tables import Tables
from ..voxel_grid import VoxelGrid

T = TypeVar("T")


def coarse(numbers: T) -> T:
    return map_leaves(lambda number: number.astype(np.float32), numbers)


def unshifted(placement: Placement, position: Vector, shift: Vector) -> Vector:
    """As seen from a target whose place is random."""
    return select(placement.displaced, difference(position, shift), position)


class Sink(NamedTuple):
    """One row of ``Tables.numbers``."""

    center: Vector  # In the cell's units,
    per_radius: Real  # and so is the radius.
    axis: Vector  # A disk's normal.
    is_ball: Real
    warp: Real  # How far the target leaves its disk's plane.
    core: Real  # Outside this radius, a ball's ψ is smooth.
    amplitude: Real  # ψ on its surface.
    screening: Real  # Outside, flights make ψ fall by e over the inverse of this.
    softened: Real  # What stands for it around a disk, where ψ would fall too fast beside the rim.
    # Within a ball that has a rate, ψ is peak - dip × r^power.
    rate: Real  # For D = 1. It is 0 for any other.
    peak: Real
    dip: Real
    power: Real
    aim: Real  # How widely flights are aimed around it, in the cell's units,
    overshoot: Real  # and the share of those that may fly on beyond it.

    def local(self, position: Vector) -> Vector:
        return coarse(scaled(difference(position, self.center), self.per_radius))


class Psi(NamedTuple):
    """At one point. What is not asked for is never computed."""

    value: Real
    slope: Real  # Along a given vector.
    source: Real  # Δψ - screening² ψ, plus the rate times ``shortfall``.
    shortfall: Real  # 1 - ψ within a ball that has a rate, and 0 elsewhere.


def _around_disk(sink: Sink, point: Vector, along: Vector, screened: Mask) -> Psi:
    """arccot η, which is harmonic, times exp(-screening × η). η is constant on spheroids."""
    height, excess = dot(point, sink.axis), dot(point, point) - 1.0
    rims = sqrt(fma(excess, excess, fma(4.0 * height, height, tiny(height))))
    squared = maximum(0.5 * (excess + rims), fma(height, height, 1e-12))
    eta, spread, k = sqrt(squared), squared + 1.0, sink.softened
    harmonic = angle(like(eta, 1.0), eta)
    factor = when(screened, lambda: sink.amplitude * exp(-k * eta), sink.amplitude) * (2 / math.pi)
    scale = factor / (spread * eta * rims)
    steepness = select(screened, fma(k * harmonic, spread, 1.0), 1.0)
    outward = fma(squared, dot(point, along), height * dot(sink.axis, along))
    bending = fma(harmonic, fma(k, spread - rims, -2.0 * eta), 2.0)
    value, unmatched = factor * harmonic, fma(k, k, -sink.screening * sink.screening)
    source = fma(k * bending, scale * spread * eta, unmatched * value)
    return Psi(value, -scale * steepness * outward, source, like(eta, 0.0))


def _beside_disk(sink: Sink, point: Vector) -> Real:
    """A fit to arccot η where flights are rare, and to erfc √(screening × gap) beside the rim."""
    height = dot(point, sink.axis)
    aside = maximum(sqrt(maximum(fma(-height, height, dot(point, point)), 0.0)) - 1.0, 0.0)
    above = maximum(maximum(height, -height) - sink.warp, 0.0)
    squared_gap = fma(aside, aside, above * above)
    rise = sqrt(fma(fma(sink.screening, 1.7, 0.8), aside, 1.9 * squared_gap))
    return sink.amplitude * exp(-sink.screening * sqrt(squared_gap)) / (1.0 + rise)


def _around_ball(
    sink: Sink, point: Vector, along: Vector, screened: Mask, rated: Mask, core: Real
) -> Psi:
    """Without a rate, the outer solution holds down to the radius ``core``."""
    squared, k, zero = dot(point, point), sink.screening, like(point.x, 0.0)
    radius = sqrt(maximum(squared, core * core))
    inverse = 1.0 / radius
    factor = when(screened, lambda: sink.amplitude * exp(k - k * radius), sink.amplitude)
    value, outward = factor * inverse, dot(point, along)

    def within() -> Psi:
        power = sink.power
        bulge = sink.dip * exp(fma(power, -0.5, 1.0) * minus_log(maximum(squared, tiny(squared))))
        inner = fma(-bulge, squared, sink.peak)
        loss = fma(bulge * power, power + 1.0, k * k * inner)
        return Psi(inner, -bulge * power * outward, fma(sink.rate, 1.0 - inner, -loss), 1.0 - inner)

    outside = Psi(value, -value * (k + inverse) * inverse * outward, zero, zero)
    return when(rated & (squared < 1.0) & (sink.rate > 0.0), within, outside)


class Sinks(NamedTuple):
    grid: VoxelGrid
    disks: Flag
    balls: Flag
    rated: Flag
    screened: Flag

    def row(self, tables: Tables, index: Word) -> Sink:
        return self.grid.row(Sink, tables, index)

    def nearest(self, tables: Tables, position: Vector) -> Word:
        """The one whose ψ would be highest there, were they all balls."""

        def visit(index: Word, best: tuple[Real, Word]) -> tuple[Real, Word]:
            sink = self.row(tables, index)
            offset, per_weight = difference(position, sink.center), sink.per_radius / sink.amplitude
            faintness = dot(offset, offset) * (per_weight * per_weight)
            return select(faintness < best[0], (faintness, index), best)

        none = like(position.x, math.inf), like(self.grid.total, 0)
        return when(
            self.grid.several, lambda: self.grid.fold(tables, position, visit, none)[0], none
        )[1]

    def is_disk(self, sink: Sink) -> Mask:
        return self.disks & (~self.balls | (sink.is_ball == 0.0))

    def is_ball(self, sink: Sink) -> Mask:
        return self.balls & (~self.disks | (sink.is_ball != 0.0))

    def psi(self, sink: Sink, point: Vector, along: Vector) -> Psi:
        """``sink`` is `coarse`, and ``point`` is `Sink.local`."""
        zero = like(point.x, 0.0)
        psi = when(
            self.is_disk(sink),
            lambda: _around_disk(sink, point, along, self.screened),
            Psi(zero, zero, zero, zero),
        )
        return when(
            self.is_ball(sink),
            lambda: _around_ball(sink, point, along, self.screened, self.rated, sink.core),
            psi,
        )

    def value(self, sink: Sink, position: Vector) -> Real:
        point = sink.local(position)
        return self.psi(coarse(sink), point, point).value

    def on_landing(self, sink: Sink, position: Vector) -> Real:
        """A flight needs no smooth ψ, so a disk gets one that is cheaper and fits better."""
        point, rough = sink.local(position), coarse(sink)
        one = like(point.x, 1.0)
        value = when(self.is_disk(sink), lambda: _beside_disk(rough, point), like(point.x, 0.0))
        return when(
            self.is_ball(sink),
            lambda: _around_ball(rough, point, point, self.screened, self.rated, one).value,
            value,
        )


def from_kink(sinks: Sinks, sink: Sink, point: Vector) -> Vector:
    """To ``point``, from the nearest point at which ψ is not smooth: a disk, or a ball's core."""

    def of_disk() -> Vector:
        height = dot(point, sink.axis)
        across = moved(point, sink.axis, -height)
        beyond = 1.0 - 1.0 / sqrt(maximum(dot(across, across), 1.0))
        return moved(scaled(across, beyond), sink.axis, height)

    def of_core() -> Vector:
        return scaled(point, 1.0 - sink.core / maximum(norm(point), sink.core))

    return when(sinks.is_ball(sink), of_core, when(sinks.is_disk(sink), of_disk, point))
