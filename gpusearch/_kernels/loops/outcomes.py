"""What is kept of each finished walker."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from ..._tracing.kinds import Array, Count, Real, Time, Word
from ..._tracing.primitives import like, select, when
from ..walker import CENSORED, Record


class Outcomes(NamedTuple):
    """One entry per walker. An array that is not wanted has a single entry."""

    times: Array[Real]
    events: Array[Word]  # Negative until the walker has finished.
    targets: Array[Word]  # Negative if the walker was censored.
    reaction_times: Array[Real]
    points: Array[Real]  # x, y and z in turn. In two dimensions z is 0.
    sums: tuple[Array[Real], ...]  # One for each of the world's tallies.


def blank_outcomes(
    xp: ModuleType, walkers: int, *, reactions: bool, points: bool, tallies: int
) -> Outcomes:
    """``xp`` is NumPy or CuPy."""
    return Outcomes(
        times=xp.zeros(walkers, np.float64),
        events=xp.full(walkers, -1, np.int64),
        targets=xp.zeros(walkers, np.int32),
        reaction_times=xp.zeros(walkers if reactions else 1, np.float64),
        points=xp.zeros(3 * walkers if points else 1, np.float64),
        sums=tuple(xp.zeros(walkers, np.float64) for _ in range(tallies)),
    )


def write_sums(outcomes: Outcomes, slot: Word, sums: tuple[Time, ...]) -> None:
    for array, total in zip(outcomes.sums, sums, strict=True):
        array[slot] = total


def write_outcome(outcomes: Outcomes, first: Count, record: Record) -> None:
    """File a finished walker. ``first`` is the number of the walker in slot 0."""
    slot = record.walker.astype(np.int64) - first
    outcomes.times[slot] = record.time
    outcomes.events[slot] = record.events.astype(np.int64)
    outcomes.targets[slot] = select(record.status == CENSORED, -1, record.target.astype(np.int32))
    write_sums(outcomes, slot, record.sums)

    def write_if_wanted(array: Array[Real], *numbers: Real) -> None:
        def write() -> tuple[()]:
            for offset, number in enumerate(numbers):
                array[len(numbers) * slot + offset] = number.astype(np.float64)
            return ()

        when(array.size >= len(numbers) * outcomes.times.size, write, ())

    write_if_wanted(outcomes.reaction_times, record.reaction_time)
    write_if_wanted(outcomes.points, *(*record.body.position, like(record.time, 0.0))[:3])
