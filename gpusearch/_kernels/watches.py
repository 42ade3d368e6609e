"""When walkers are looked at, and what is noted of them. See docs/method.md."""

import math
from typing import NamedTuple

import numpy as np

from .._tracing.kinds import Count, Mask, Real, Time, Word, real, word
from .._tracing.primitives import like, maximum, minimum, scatter, select, when
from .numerics.random import PHASE, Stream, draw, uniform
from .numerics.vectors import Vector
from .tables import Log


class Cursor(NamedTuple):
    """A walker's next note. Zeros mean that it has none."""

    left: Word
    place: Word  # In ``Log.codes``.
    due: Time
    phase: Time


class Timetable(NamedTuple):
    """Notes the position and the state at given times, and then stops the walker."""

    notes: Word
    longest_flight: Real  # It outlasts the last time, so no longer one need be followed.

    def phase(self, log: Log, stream: Stream, row: Word) -> Time:
        return real(0)

    def time_of(self, log: Log, number: Word, phase: Time) -> Time:
        return log.times[number]

    def write(self, log: Log, place: Word, position: Vector, state: Word) -> None:
        for axis, coordinate in enumerate(position):
            scatter(log.points, place * len(position) + axis, coordinate)
        scatter(log.codes, place, (state + 1).astype(np.uint8))


class Census(NamedTuple):
    """Notes the voxel at times that are evenly spaced in t / (t + span), from a random phase."""

    notes: Word
    longest_flight: Real
    span: Time
    corner: Vector
    per_side: Real
    counts: tuple[Word, ...]

    def phase(self, log: Log, stream: Stream, row: Word) -> Time:
        phase = uniform(draw(stream, PHASE)[0], np.float64)
        scatter(log.times, row, phase)
        return phase

    def time_of(self, log: Log, number: Word, phase: Time) -> Time:
        passed = _real(number, np.float64) + phase
        return self.span * passed / (_real(self.notes, np.float64) - passed)

    def write(self, log: Log, place: Word, position: Vector, state: Word) -> None:
        """The voxels are numbered twice over, first for diffusion and then for blind states."""
        voxel = minimum(state, 1)
        for x, corner, count in zip(position, self.corner, self.counts, strict=True):
            along = minimum(maximum((x - corner) * self.per_side, 0.0), _real(count - 1, x.dtype))
            voxel = voxel * count + along.astype(np.int32).astype(np.uint32)
        scatter(log.codes, place, voxel + 1)


Watch = Timetable | Census
UNIT = 2.0**20  # Of a note's weight of 1.


def weighed(notes: Time, passed: Time, life: Time) -> tuple[Word, Word]:
    """The weight of a note of a `Census`, and that times the spans left of the walker's ``life``.

    ``passed`` is its number plus the phase. It takes arrays too.
    """
    stretch = notes / (notes - passed)
    weight = stretch * stretch * UNIT
    left = (life + 1.0 - stretch) * weight  # A note is taken after stretch - 1 spans.
    return (weight + 0.5).astype(np.int64), (left + 0.5).astype(np.int64)


def _real(number: Word, dtype: np.dtype | type[np.floating]) -> Real:
    return number.astype(np.int32).astype(dtype)  # type: ignore[return-value]


def blank_cursor(watches: tuple[Watch, ...]) -> Cursor | tuple[()]:
    return Cursor(word(0), word(0), real(0), real(0)) if watches else ()


def _cursor(watch: Watch, log: Log, left: Word, place: Word, phase: Time) -> Cursor:
    due = when(
        left > 0, lambda: watch.time_of(log, watch.notes - left, phase), like(phase, math.inf)
    )
    return Cursor(left, place, due, phase)


def first_cursor(watch: Watch, log: Log, stream: Stream) -> Cursor:
    first: Count = log.first[0]
    row = (stream.walker - first).astype(np.uint32)
    return _cursor(watch, log, watch.notes, row * watch.notes, watch.phase(log, stream, row))


def noted(watch: Watch, log: Log, cursor: Cursor, position: Vector, state: Word) -> Cursor:
    watch.write(log, cursor.place, position, state)
    return _cursor(watch, log, cursor.left - 1, cursor.place + 1, cursor.phase)


def wait_for(cursor: Cursor, time: Time, model: Real) -> Real:
    """From ``time`` until the next note, in the precision of ``model``."""
    return maximum(cursor.due - time, 0.0).astype(model.dtype)


def after_step(cursor: Cursor, before: Time, wait: Real, after: Time) -> Cursor:
    """A step that was cut at the note has reached it, however the wait was rounded."""
    reached = after >= before + wait.astype(np.float64)
    return cursor._replace(due=select(reached, minimum(cursor.due, after), cursor.due))


def is_due(cursor: Cursor, time: Time) -> Mask:
    return (cursor.left > 0) & (cursor.due <= time)


def is_due_before(cursor: Cursor, time: Time) -> Mask:
    return (cursor.left > 0) & (cursor.due < time)
