"""What a direction law knows of a flight that begins, and what it may ask of the cell."""

from typing import NamedTuple, Protocol

from ..._tracing.kinds import Mask, Real, Time, Word
from ..numerics.random import Stream
from ..numerics.vectors import Vector


class Takeoff(NamedTuple):
    """α is the angle between the flight and ``axis``."""

    stream: Stream
    word: Word  # A random one, for a law that needs no more.
    time: Time
    position: Vector
    radius: Real  # From the centre,
    relative_radius: Real  # and as a share of the way to the wall.
    axis: Vector  # The unit vector away from the centre.
    isotropic_cosine: Real  # The cos α that ``word`` gives an isotropic flight.
    must_leave: Mask  # Whether the flight must leave the surface that it starts on.
    least_depth: Real  # No direction that does so has 1 - cos α below this.


class RadialSpace(Protocol):
    """A *core* is the wall, shrunk about the centre to that share of its size."""

    def outward_to(self, axis: Vector, share: Real, core: Real) -> Real:
        """How far it is along ``axis`` from ``share`` of the way to the core's border."""

    def to_core(self, position: Vector, direction: Vector, core: Real) -> Real:
        """How far a ray from outside travels to the core; infinite if it misses."""

    def to_core_border(self, position: Vector, direction: Vector, core: Real) -> Real:
        """The same from a point on a surface, which may be within the core."""
