"""The star step: exact reflected diffusion in a convex domain. See docs/method.md.

One Gaussian vector g gives both the direction and W = g·g. Lengths along the ray are counted in
units of |g|, and times carry a factor 4D, so that free diffusion has length² = time.
"""

from typing import NamedTuple

from .._tracing.kinds import Mask, Real
from .._tracing.primitives import fma, minimum, select, sqrt
from .elementary import exp
from .geometry import Body, Vector, dot, gaussian, moved, wall_root
from .random import STEP, Stream, draw, exponential
from .tables import Tables


class StarPlan(NamedTuple):
    duration: Real  # Of the step, if nothing cuts it short.
    ray: Vector
    backward: Mask  # From the wall, a ray that points out is followed backward.
    reach: Real  # The length to the wall.
    leap: Real  # The squared length to the heat ball's surface.


class Star(NamedTuple):
    diffusivity: Real
    inverse_diffusivity: Real  # Finite even where the diffusivity is 0.

    def plan(self, tables: Tables, stream: Stream, body: Body, squared_gap: Real) -> StarPlan:
        words = draw(stream, STEP)
        ray = gaussian(words, squared_gap.dtype)
        w = dot(ray, ray)
        per_w, z = 1.0 / w, w + exponential(words[3], w.dtype)
        ball_time = exp(fma(z, -2 / 3, 1.0)) * (squared_gap * (2 / 3))

        outward = dot(body.position, ray)
        backward = body.on_wall & (outward > 0.0)
        reach = wall_root(body.position, select(backward, -outward, outward), w) * per_w
        duration = minimum(ball_time, reach * reach) * (0.25 * self.inverse_diffusivity)
        return StarPlan(duration, ray, backward, reach, ball_time * (z * per_w))

    def move(
        self, tables: Tables, stream: Stream, body: Body, plan: StarPlan, elapsed: Real, ends: Mask
    ) -> Body:
        """Where the planned step ``ends``, or else where it has got to after ``elapsed``."""
        length = sqrt(select(ends, plan.leap, elapsed * (4.0 * self.diffusivity)))
        on_wall = (length >= plan.reach) | (body.on_wall & (length == 0.0))
        length = minimum(length, plan.reach)
        return Body(moved(body.position, plan.ray, select(plan.backward, -length, length)), on_wall)
