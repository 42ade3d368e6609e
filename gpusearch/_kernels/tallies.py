"""Numbers that are summed along each walker's path. Without any, they cost nothing."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from .._tracing.kinds import Mask, Real, Time, Word, real
from .attachment import Switch
from .bodies import Body
from .numerics.random import Stream
from .numerics.vectors import Vector
from .tables import Tables


class Outset(NamedTuple):
    """Where and when an event begins, with its random numbers."""

    body: Body
    time: Time
    shift: Vector  # Of a target whose place is random.
    stream: Stream
    switch: Switch


class Step(NamedTuple):
    """One diffusion step."""

    outset: Outset
    end: Body
    duration: Real
    squared_room: Real
    plan: Any  # The method's own.
    ends: Mask  # Whether it ran as planned. If not, a switch or a reaction was due.
    hazard: Any  # After it, as in `Sight`.


class Stay(NamedTuple):
    """One whole stay in a blind state, such as a flight."""

    outset: Outset
    end: Body
    duration: Real
    state: Word


class Look(NamedTuple):
    """The look for a target that follows either."""

    body: Body
    time: Time
    shift: Vector
    luck: Real  # As in `Sight`.


Event = Step | Stay | Look


class WalkerTally(Protocol):
    """A named tuple of its own parameters."""

    def summand(self, world: Any, tables: Tables, event: Event) -> Real | None:
        """None for a kind of event that it does not count."""


def blank_sums(tallies: tuple[WalkerTally, ...]) -> tuple[Time, ...]:
    return tuple(real(0) for _ in tallies)


def summed(world: Any, tables: Tables, sums: tuple[Time, ...], event: Event) -> tuple[Time, ...]:
    """The sums of the world's tallies after one more event."""
    summands = (own.summand(world, tables, event) for own in world.tallies)
    return tuple(
        total if summand is None else total + summand.astype(np.float64)
        for total, summand in zip(sums, summands, strict=True)
    )
