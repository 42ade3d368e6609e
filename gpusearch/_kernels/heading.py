"""The direction of a new flight."""

import math

from .._tracing.kinds import Mask, Real, Time
from .._tracing.primitives import like, select, when
from .attachment import Switch
from .bodies import Body
from .directions import Law, gaussian_cosine, planar_gaussian_cosine, tabulated_cosine
from .numerics.elementary import half_sine
from .numerics.random import Stream, uniform
from .numerics.vectors import (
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
from .star import Space
from .tables import Tables


def heading(
    space: Space,
    law: Law,
    tables: Tables,
    stream: Stream,
    switch: Switch,
    body: Body,
    time: Time,
    cut: Mask,
) -> tuple[Vector, Real]:
    """A direction, and the distance at which the law itself stops the flight.

    If ``cut``, it must leave the surface that the body is on. One that does not has no length, so
    that the next event draws again.
    """
    position, polar, azimuth = body.position, switch.polar, switch.azimuth
    dtype, n = position.x.dtype, len(position)
    endless = like(position.x, math.inf)

    def anywhere() -> tuple[Vector, Real]:
        direction = isotropic(polar, azimuth, dtype, n)

        def turn_away() -> Vector:
            return select(dot(space.normal(body), direction) > 0.0, opposite(direction), direction)

        return when(cut, turn_away, direction), endless

    def about_radius() -> tuple[Vector, Real]:
        radius, share, any_cosine = (
            norm(position),
            space.share(position),
            uniform_cosine(polar, dtype, n),
        )
        axis = unit(position, radius)
        lowest = when(cut, lambda: space.least_depth(body, axis), like(radius, 1.0))

        def leaning() -> Real:
            sample = gaussian_cosine if n == 3 else planar_gaussian_cosine
            return sample(stream, law.spread * share, cut, lowest)

        def tabulated() -> Real:
            node = tabulated_cosine(law.table, tables, stream, share, time, cut & (lowest == 1.0))
            return node if n == 3 else half_sine(0.5 * node)

        in_core, outward = law.peripheral & (share < law.core), uniform(polar, dtype) < law.outward
        cosine = select(in_core, select(outward, like(radius, 1.0), -1.0), any_cosine)
        cosine = when(law.tabulated, tabulated, when(law.gaussian, leaning, cosine))
        at_centre = radius == 0.0
        direction = tilted(from_polar(select(at_centre, any_cosine, cosine), azimuth, n), axis)

        def stop() -> Real:
            way = space.outward_to(select(at_centre, direction, axis), share, law.core)
            radial = select(outward | at_centre, way, radius)
            return select(in_core, radial, space.to_core(position, direction, law.core))

        length = when(law.peripheral, stop, endless)
        return direction, select(cut & space.blocks(body, direction), 0.0, length)

    leans = law.gaussian | law.peripheral | law.tabulated
    return when(leans, about_radius, when(~leans, anywhere, (position, endless)))
