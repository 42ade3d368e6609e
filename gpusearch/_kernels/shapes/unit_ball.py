"""The paper's empty sphere, where any number of bounces takes one rotation."""

import math
from typing import NamedTuple

from ..._tracing.kinds import FALSE, Mask, Real
from ..._tracing.primitives import floor, fma, like, maximum, minimum, select, sqrt, when
from ..bodies import Body, Course, Hit, Landing
from ..flights import Flights
from ..numerics.elementary import angle, circle, tiny, wrap
from ..numerics.vectors import Vector, dot, moved, norm, scaled, wall_root
from ..tables import Tables


def wall_distance(position: Vector, direction: Vector) -> Real:
    return wall_root(position, dot(position, direction), 1.0)


def entry_distance(position: Vector, direction: Vector, radius: Real) -> Real:
    """How far a ray from outside travels to a central sphere; infinite if it misses."""
    outward = dot(position, direction)
    discriminant = fma(outward, outward, fma(radius, radius, -dot(position, position)))
    distance = maximum(-outward - sqrt(maximum(discriminant, 0.0)), 0.0)
    return select((outward < 0.0) & (discriminant > 0.0) & (radius > 0.0), distance, math.inf)


def reflect(contact: Vector, direction: Vector) -> tuple[Vector, Real]:
    """The direction after a bounce at ``contact``, and the chord to the next bounce."""
    chord = maximum(2.0 * dot(contact, direction), tiny(contact.x))
    return moved(direction, contact, -chord), chord


def orbit(contact: Vector, direction: Vector, chord: Real, length: Real) -> Vector:
    """The end of a path of many bounces. Its chords are equal and turn about one axis."""
    rise = 0.5 * chord
    tangent = moved(direction, contact, rise)
    run = norm(tangent)
    bounces = floor(length / chord)
    rest = minimum(maximum(fma(-bounces, chord, length), 0.0), chord)
    cosine, sine = circle(wrap(bounces * (angle(rise, run) * (1 / math.pi))))
    radial, lateral = fma(-rest, rise, 1.0), rest * run
    end = moved(
        scaled(contact, fma(radial, cosine, -lateral * sine)),
        tangent,
        fma(radial, sine, lateral * cosine) / maximum(run, tiny(run)),
    )
    # The tangent of a path through the centre is rounding noise, and may point out of the ball.
    return scaled(end, 1.0 / maximum(norm(end), 1.0))


class UnitBall(NamedTuple):
    """It answers the queries of a `Cell`, in fewer operations."""

    def normal(self, body: Body) -> Vector:
        return body.position

    def cast_step(
        self, tables: Tables, body: Body, ray: Vector, backward: Mask, w: Real, leap: Real
    ) -> Hit:
        outward = dot(body.position, ray)
        root = wall_root(body.position, select(backward, -outward, outward), w)
        return Hit(root * (1.0 / w), ())

    def share(self, position: Vector) -> Real:
        return norm(position)

    def to_core(self, position: Vector, direction: Vector, core: Real) -> Real:
        return entry_distance(position, direction, core)

    def to_core_border(self, position: Vector, direction: Vector, core: Real) -> Real:
        """Its only surface is the wall, which is outside the core."""
        return entry_distance(position, direction, core)

    def outward_to(self, axis: Vector, share: Real, core: Real) -> Real:
        return core - share

    def least_depth(self, body: Body, axis: Vector) -> Real:
        return like(axis.x, 1.0)

    def blocks(self, body: Body, direction: Vector) -> Mask:
        return FALSE

    def land(self, tables: Tables, flights: Flights, body: Body, course: Course) -> Landing:
        position = body.position
        reach = wall_distance(position, course.direction)
        arrives = reach <= course.length
        first_leg = minimum(reach, course.length)
        contact = moved(position, course.direction, first_leg)

        def rebound() -> Landing:
            direction, chord = reflect(contact, course.direction)
            laws, free = flights.laws, course.length - reach
            rest = when(
                laws.stop_flights(),
                lambda: minimum(laws.stop_after_bounce(self, contact, direction), free),
                free,
            )
            end = moved(contact, direction, rest)
            end = when(rest > chord, lambda: orbit(contact, direction, chord, rest), end)
            return Landing(Body(end, FALSE), reach + rest)

        stopped = Landing(Body(contact, arrives), first_leg)
        return when(flights.reflects, lambda: when(arrives, rebound, stopped), stopped)
