"""The star step: exact reflected diffusion wherever no surface hides another. See docs/method.md.

One Gaussian vector g gives both the direction and W = g·g. Lengths along the ray are counted in
units of |g|, and times carry a factor 4D, so that free diffusion has length² = time.
"""

from typing import NamedTuple

from .._tracing.kinds import Mask, Real
from .._tracing.primitives import fma, maximum, minimum, select, sqrt
from .bodies import Body, Hit
from .cell import Cell
from .numerics.elementary import exp, tiny
from .numerics.random import STEP, Stream, draw, exponential
from .numerics.vectors import Vector, dot, gaussian, moved, norm
from .shapes.unit_ball import UnitBall
from .tables import Tables

Space = UnitBall | Cell


class StarPlan(NamedTuple):
    duration: Real  # Of the step, if nothing cuts it short.
    ray: Vector
    backward: Mask  # From a wall, a ray that points into it is followed backward.
    hit: Hit
    leap: Real  # The squared length to the heat ball's surface.
    by_wall: Mask  # Whether the wall sets the duration.


class Star(NamedTuple):
    diffusivity: Real
    inverse_diffusivity: Real  # Finite even where the diffusivity is 0.

    def plan(
        self, space: Space, tables: Tables, stream: Stream, body: Body, squared_room: Real
    ) -> StarPlan:
        """``squared_room`` is the squared radius that the step must stay within."""
        words, n = draw(stream, STEP), len(body.position)
        ray = gaussian(words, squared_room.dtype, n)
        w = dot(ray, ray)
        per_w, z = 1.0 / w, w + exponential(words[3], w.dtype)
        ball_time = (
            exp(1.0 - z) * squared_room
            if n == 2
            else exp(fma(z, -2 / 3, 1.0)) * (squared_room * (2 / 3))
        )

        backward = body.on_wall & (dot(space.normal(body), ray) > 0.0)
        leap = ball_time * (z * per_w)
        hit = space.cast_step(tables, body, ray, backward, w, leap)
        wall_time = hit.reach * hit.reach
        duration = minimum(ball_time, wall_time) * (0.25 * self.inverse_diffusivity)
        return StarPlan(duration, ray, backward, hit, leap, wall_time < ball_time)

    def move(
        self, tables: Tables, stream: Stream, body: Body, plan: StarPlan, elapsed: Real, ends: Mask
    ) -> Body:
        """Where the planned step ``ends``, or else where it has got to after ``elapsed``."""
        length = sqrt(select(ends, plan.leap, elapsed * (4.0 * self.diffusivity)))
        arrives = length >= plan.hit.reach
        on_wall = arrives | (body.on_wall & (length == 0.0))
        length = minimum(length, plan.hit.reach)
        position = moved(body.position, plan.ray, select(plan.backward, -length, length))
        return Body(position, on_wall, select(arrives, plan.hit.contact, body.contact))


def exposure(plan: StarPlan) -> Real:
    """Times κ, the chance of reacting if the wall ends the step: 2t over its plane's distance."""
    normal = plan.hit.contact.normal
    distance = plan.hit.reach * dot(plan.ray, normal)
    distance = maximum(maximum(distance, -distance), tiny(distance))
    return 2.0 * plan.duration * norm(normal) / distance
