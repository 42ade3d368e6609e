"""A whole flight as one event, bounces included. The speed is 1."""

import math
from typing import NamedTuple

from .._tracing.kinds import FALSE, Flag, Real, Word
from .._tracing.primitives import floor, fma, maximum, minimum, when
from .directions import Law
from .elementary import angle, circle, tiny, wrap
from .geometry import Body, Vector, dot, entry_distance, moved, norm, scaled, wall_distance
from .random import exponential


class Flights(NamedTuple):
    mean_length: Real  # 1 / γ'.
    reflects: Flag  # The BB wall.
    law: Law


class Course(NamedTuple):
    direction: Vector
    length: Real  # Unless the wall or the core ends the flight sooner.


class Landing(NamedTuple):
    body: Body
    duration: Real


def free_length(flights: Flights, word: Word) -> Real:
    """The distance to detachment."""
    mean = flights.mean_length
    return when(mean < math.inf, lambda: mean * exponential(word, mean.dtype), mean)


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


def land(flights: Flights, position: Vector, course: Course) -> Landing:
    reach = wall_distance(position, course.direction)
    arrives = reach <= course.length
    first_leg = minimum(reach, course.length)
    contact = moved(position, course.direction, first_leg)

    def rebound() -> Landing:
        direction, chord = reflect(contact, course.direction)
        core, free = flights.law.core, course.length - reach
        rest = when(
            flights.law.peripheral,
            lambda: minimum(entry_distance(contact, direction, core), free),
            free,
        )
        end = moved(contact, direction, rest)
        end = when(rest > chord, lambda: orbit(contact, direction, chord, rest), end)
        return Landing(Body(end, FALSE), reach + rest)

    stopped = Landing(Body(contact, arrives), first_leg)
    return when(flights.reflects, lambda: when(arrives, rebound, stopped), stopped)
