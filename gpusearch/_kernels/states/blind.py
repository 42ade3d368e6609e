"""Which state follows a diffusion step, and how each is played out."""

from typing import Protocol

from ..._tracing.kinds import Mask, Real, Time, Word, word
from ..._tracing.primitives import select
from ..attachment import Switch
from ..bodies import Body, Landing
from ..numerics.random import Stream
from ..numerics.vectors import Vector
from ..tables import Tables
from ..walker import DIFFUSING, FLYING, RUNNING
from ..world import World
from .flying import attaches, flight
from .running import run


class PlayOut(Protocol):
    def __call__(
        self,
        world: World,
        tables: Tables,
        stream: Stream,
        switch: Switch,
        body: Body,
        time: Time,
        until: Real | None = None,
    ) -> Landing:
        """Where the walker diffuses again, and after what time. Or where it is after ``until``."""


def blind_states(world: World) -> dict[int, PlayOut]:
    return {FLYING: flight, RUNNING: run} if world.crews else {FLYING: flight}


def next_state(
    world: World, tables: Tables, stream: Stream, position: Vector, time: Time, due: Mask
) -> Word:
    """After a step, which ended in a candidate for a flight if one was ``due``."""
    return select(attaches(world, tables, stream, position, time, due), word(FLYING), DIFFUSING)
