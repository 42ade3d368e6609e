"""Numbers that are summed along each walker's path. Without any, they cost nothing."""

from typing import NamedTuple, Protocol

import numpy as np

from .._tracing.kinds import Real, Time, Word, real
from .numerics.vectors import Vector
from .tables import Tables


class Event(NamedTuple):
    """One diffusion step, or one whole stay in another state."""

    state: Word
    start: Vector
    end: Vector
    duration: Real


class WalkerTally(Protocol):
    """A named tuple of its own parameters."""

    def summand(self, tables: Tables, event: Event) -> Real: ...


def blank_sums(tallies: tuple[WalkerTally, ...]) -> tuple[Time, ...]:
    return tuple(real(0) for _ in tallies)


def summed(
    tallies: tuple[WalkerTally, ...], tables: Tables, sums: tuple[Time, ...], event: Event
) -> tuple[Time, ...]:
    """The sums after one more event."""
    pairs = zip(tallies, sums, strict=True)
    return tuple(total + own.summand(tables, event).astype(np.float64) for own, total in pairs)
