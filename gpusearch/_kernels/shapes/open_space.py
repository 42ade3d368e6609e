"""Space without a wall, around bodies that lie within the unit sphere. See docs/method.md."""

from typing import NamedTuple

from ..._tracing.kinds import FALSE, Mask, Word
from ..._tracing.primitives import fma, maximum, when
from ..bodies import Body
from ..numerics.random import RETURN, START, Stream, draw, uniform
from ..numerics.vectors import from_polar, isotropic, norm, tilted, unit


class Surroundings(NamedTuple):
    escape: Word  # The number of the target that a walker counts for if it never returns.

    def launch(self, stream: Stream, blank: Body) -> Body:
        """From far away, the sphere is met anywhere alike."""
        polar, azimuth, *_ = draw(stream, START)
        return blank._replace(position=isotropic(polar, azimuth, blank.position.x.dtype))

    def bring_back(self, stream: Stream, body: Body) -> tuple[Body, Mask]:
        """Where a walker beyond the sphere next meets it, and whether it escapes instead.

        By Poisson's kernel, 1/s is uniform for the distance s to that place.
        """
        radius = norm(body.position)

        def back() -> tuple[Body, Mask]:
            luck, polar, azimuth, _ = draw(stream, RETURN)
            height, far = radius - 1.0, radius + 1.0
            distance = height * far / fma(uniform(polar, radius.dtype), -2.0, far)
            cosine = 1.0 - (distance - height) * (distance + height) / (2.0 * radius)
            local = from_polar(maximum(cosine, -1.0), azimuth)
            position = tilted(local, unit(body.position, radius))
            return body._replace(position=position), uniform(luck, radius.dtype) * radius > 1.0

        return when(radius > 1.0, back, (body, (radius > 1.0) & FALSE))
