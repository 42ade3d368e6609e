"""The paper's diffusion step: a protective sphere, or a cone with its apex on the wall."""

from typing import NamedTuple

import numpy as np

from .._tracing.kinds import FALSE, Mask, Real
from .._tracing.primitives import fma, like, maximum, minimum, select, sqrt, when
from .bodies import Body
from .numerics.random import STEP, Stream, draw, uniform
from .numerics.vectors import Vector, from_polar, moved, norm, scaled, tilted
from .sphere_samplers import exit_time, no_exit_radius
from .tables import Tables


class SpherePlan(NamedTuple):
    duration: Real  # Of the step, if nothing cuts it short.
    origin: Vector
    direction: Vector
    radius: Real


class SphereCone(NamedTuple):
    diffusivity: Real
    inverse_diffusivity: Real  # Finite even where the diffusivity is 0.
    cone_radius: Real
    layer_ratio: Real  # The wall layer's thickness over the cone's radius.

    def plan(
        self, space: object, tables: Tables, stream: Stream, body: Body, squared_gap: Real
    ) -> SpherePlan:
        gap, distance = sqrt(squared_gap), norm(body.position)
        depth = 1.0 - distance
        # Near a target the cone shrinks, and the layer with it, so the error stays as small.
        layer = self.layer_ratio * minimum(gap, self.cone_radius)
        layer = minimum(maximum(layer, 4 * float(np.finfo(gap.dtype).eps)), 0.5 * gap)
        in_layer = body.on_wall | (depth <= layer)
        radius = select(in_layer, minimum(gap - layer, self.cone_radius), minimum(gap, depth))

        polar, azimuth, _, _ = draw(stream, STEP)
        widest = select(in_layer, 0.5 * radius, -1.0)  # The cone's rim lies on the wall.
        direction = from_polar(fma(uniform(polar, gap.dtype), 1.0 - widest, widest), azimuth)

        def cone() -> tuple[Vector, Vector]:
            apex = scaled(body.position, 1.0 / distance)
            return apex, tilted(direction, scaled(apex, -1.0))

        origin, heading = when(in_layer, cone, (body.position, direction))
        duration = exit_time(tables.exit_times, stream, gap.dtype) * (
            radius * radius * self.inverse_diffusivity
        )
        return SpherePlan(duration, origin, heading, radius)

    def move(
        self,
        tables: Tables,
        stream: Stream,
        body: Body,
        plan: SpherePlan,
        elapsed: Real,
        ends: Mask,
    ) -> Body:
        """Where the planned step ``ends``, or else where it has got to after ``elapsed``."""
        time = elapsed * self.diffusivity / (plan.radius * plan.radius)
        midway = ~ends & (time > 0.0)
        share = when(midway, lambda: no_exit_radius(tables.radii, stream, time), like(time, 1.0))
        position = moved(plan.origin, plan.direction, share * plan.radius)
        return select(ends | midway, Body(position, FALSE), body)
