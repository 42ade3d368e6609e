"""The arrays that kernels read, and how to search them."""

import itertools
from typing import NamedTuple, TypeVar

from .._tracing.kinds import Array, Count, Real, Time, Word
from .lookup.bvh import Bvh
from .lookup.intervals import interval_of
from .lookup.octree import Octree
from .lookup.tracks import Tracks
from .numerics.vectors import Vector, vector

R = TypeVar("R")


class Trees(NamedTuple):
    """Over the meshes of a scenario. They are large, so the points of a sweep share them."""

    facets: Bvh
    ridges: Octree
    targets: Octree


class Log(NamedTuple):
    """Where a watch writes what it sees of a batch: a row of notes for each walker."""

    first: Array[Count]  # One entry: the number of the walker in the first row.
    times: Array[Time]  # Those of a `Timetable`. A `Census` writes each walker's phase here.
    points: Array[Real]  # The coordinates of each note of a `Timetable`.
    codes: Array[Word]  # One for each note. It stays 0 if the walker has arrived before.


class Tables(NamedTuple):
    numbers: Array[Real]  # The scenario's targets, rates and direction law, end to end.
    indices: Array[Word]  # Which targets are near each cell of the target grid.
    exit_times: Array[Real]  # Envelopes of the sphere-cone samplers.
    radii: Array[Real]
    trees: tuple[Trees, ...] = ()  # One if there are meshes, and then one for membranes' meshes.
    tracks: tuple[Tracks, ...] = ()  # One for each network that a motor runs on.
    logs: tuple[Log, ...] = ()  # One, if the walkers are watched.


class Axis(NamedTuple):
    """Two or more ascending nodes in ``Tables.numbers``, and the step between their values."""

    start: Word
    size: Word
    stride: Word


def locate(numbers: Array[Real], start: Word, size: Word, x: Real) -> tuple[Word, Real]:
    """The `interval_of` ``x`` among ``size`` numbers from ``start`` on."""
    return interval_of(lambda index: numbers[start + index], size, x)


def read_row(
    kind: type[R], numbers: Array[Real], first: Word | int, index: Word, dimension: int
) -> R:
    """One of the rows that `Packer.add_rows` laid out from ``first`` on.

    ``kind`` is a named tuple of numbers and vectors, which is all that declares the layout.
    """
    widths = [dimension if own is Vector else 1 for own in kind.__annotations__.values()]
    start = index * sum(widths) + first
    entries = (numbers[start + column] for column in range(sum(widths)))
    parts = [list(itertools.islice(entries, width)) for width in widths]
    return kind(*(part[0] if len(part) == 1 else vector(part) for part in parts))
