"""Where a particle is, and what it meets."""

from typing import Any, NamedTuple

from .._tracing.kinds import Mask, Real
from .._tracing.primitives import select
from .numerics.vectors import Vector

FAR_SQUARED = 64.0  # A squared step where nothing limits it. Any is exact; a large one is quick.
FIRST_OBSTACLE = (
    8.0  # Surfaces are numbered: the cell's sides from 0, and round obstacles from here.
)
FIRST_FACET = 2048.0  # Then come the labels of each mesh,
FIRST_MEMBRANE = 2.0**23  # and membranes, each by the number of the room within it.


class Contact(NamedTuple):
    normal: Vector  # Into the solid, of any length.
    surface: Real  # A whole number.


class Body(NamedTuple):
    """``on_wall`` spares a comparison that rounding would spoil. Any surface counts as a wall."""

    position: Vector
    on_wall: Mask
    contact: Any = ()  # The `Contact`, if on a wall. The unit ball needs none.


class Hit(NamedTuple):
    reach: Real  # In units of the ray's length.
    contact: Any


def sooner(first: Hit, second: Hit) -> Hit:
    return select(second.reach < first.reach, second, first)


class Course(NamedTuple):
    direction: Vector
    length: Real  # Unless it meets a surface first.
    free: Real  # The distance to detachment, which a bounce may bring back into play.


class Landing(NamedTuple):
    body: Body
    duration: Real
