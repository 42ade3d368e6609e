"""The direction of a new flight."""

import math

from ..._tracing.kinds import Mask, Real, Time
from ..._tracing.primitives import like, select, when
from ..attachment import Switch
from ..bodies import Body
from ..laws.choice import Laws
from ..laws.takeoff import Takeoff
from ..numerics.random import Stream
from ..numerics.vectors import (
    Vector,
    dot,
    from_polar,
    isotropic,
    norm,
    opposite,
    tilted,
    uniform_cosine,
    unit,
)
from ..star import Space
from ..tables import Tables


def heading(
    space: Space,
    laws: Laws,
    tables: Tables,
    stream: Stream,
    switch: Switch,
    body: Body,
    time: Time,
    must_leave: Mask,
) -> tuple[Vector, Real]:
    """A direction, and the distance at which the law itself stops the flight.

    If it ``must_leave`` the surface that the body is on and does not, it has no length, so that
    the next event draws again.
    """
    position, polar, azimuth = body.position, switch.polar, switch.azimuth
    dtype, n = position.x.dtype, len(position)
    endless = like(position.x, math.inf)

    def anywhere() -> tuple[Vector, Real]:
        direction = isotropic(polar, azimuth, dtype, n)

        def turn_away() -> Vector:
            return select(dot(space.normal(body), direction) > 0.0, opposite(direction), direction)

        return when(must_leave, turn_away, direction), endless

    def about_radius() -> tuple[Vector, Real]:
        radius = norm(position)
        axis = unit(position, radius)
        takeoff = Takeoff(
            stream=stream,
            word=polar,
            time=time,
            position=position,
            radius=radius,
            relative_radius=space.share(position),
            axis=axis,
            isotropic_cosine=uniform_cosine(polar, dtype, n),
            must_leave=must_leave,
            least_depth=when(must_leave, lambda: space.least_depth(body, axis), like(radius, 1.0)),
        )
        # At the centre there is no radius to lean toward.
        cosine = select(radius == 0.0, takeoff.isotropic_cosine, laws.cosine(tables, takeoff))
        direction = tilted(from_polar(cosine, azimuth, n), axis)
        length = laws.stop(space, takeoff, direction)
        return direction, select(must_leave & space.blocks(body, direction), 0.0, length)

    leans = laws.any_used()
    return when(leans, about_radius, when(~leans, anywhere, (position, endless)))
