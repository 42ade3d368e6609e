"""Flights that are radial in the core and isotropic in the cortex, and stop at the border."""

from typing import NamedTuple

from ..._tracing.kinds import Flag, Mask, Real
from ..._tracing.primitives import like, select
from ..numerics.random import uniform
from ..numerics.vectors import Vector
from ..tables import Tables
from .takeoff import RadialSpace, Takeoff


class RadialPeripheralLaw(NamedTuple):
    used: Flag
    outward: Real  # p.
    core: Real  # 1 - Δ.

    def _heads_outward(self, takeoff: Takeoff) -> Mask:
        return uniform(takeoff.word, self.outward.dtype) < self.outward

    def cosine(self, tables: Tables, takeoff: Takeoff) -> Real:
        radial = select(self._heads_outward(takeoff), like(takeoff.radius, 1.0), -1.0)
        return select(takeoff.relative_radius < self.core, radial, takeoff.isotropic_cosine)

    def stop(self, space: RadialSpace, takeoff: Takeoff, direction: Vector) -> Real:
        """The distance to the border, or for an inward flight to the centre."""
        at_centre = takeoff.radius == 0.0
        axis = select(at_centre, direction, takeoff.axis)
        to_border = space.outward_to(axis, takeoff.relative_radius, self.core)
        radial = select(self._heads_outward(takeoff) | at_centre, to_border, takeoff.radius)
        from_cortex = space.to_core(takeoff.position, direction, self.core)
        return select(takeoff.relative_radius < self.core, radial, from_cortex)

    def stop_after_bounce(self, space: RadialSpace, position: Vector, direction: Vector) -> Real:
        return space.to_core_border(position, direction, self.core)
