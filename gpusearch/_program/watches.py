"""The watches that look at walkers, as kernels take them."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._kernels.numerics.vectors import vector
from .._kernels.watches import Census, Timetable, Watch
from .._model.layout import Layout
from .._model.scenario import WatchedScenario
from .._tracing.kinds import real, word
from .program import Program, program_for


class Voxels(NamedTuple):
    """Cubes that fill the box around a cell, in the user's units."""

    center: np.ndarray
    side: float
    counts: tuple[int, ...]

    @staticmethod
    def around(layout: Layout, bins: int) -> "Voxels":
        sides = 2 * layout.cell._half
        side = float(sides.max()) / bins
        counts = tuple(max(math.ceil(own / side * (1 - 1e-12)), 1) for own in sides.tolist())
        return Voxels(layout.cell._center, side, counts)

    @property
    def total(self) -> int:
        return math.prod(self.counts)

    def middles(self, axis: int) -> np.ndarray:
        count = self.counts[axis]
        return self.center[axis] + (np.arange(count) - (count - 1) / 2) * self.side


def timetable_of(scenario: WatchedScenario, notes: int) -> Timetable:
    longest = 1.001 * scenario.duration / scenario.time_unit
    return Timetable(word(notes), scenario.dtype.type(longest))


def census_of(scenario: WatchedScenario, voxels: Voxels, notes: int, span: float) -> Census:
    """``span`` is in the scenario's unit of time."""
    side, number = voxels.side / scenario.layout.scale, scenario.dtype.type
    return Census(
        notes=word(notes),
        longest_flight=number(math.inf),
        span=real(span),
        corner=vector(number(-count / 2 * side) for count in voxels.counts),
        per_side=number(1 / side),
        counts=tuple(map(word, voxels.counts)),
    )


def watched_program(scenario: WatchedScenario, seed: int, watch: Watch) -> Program:
    program = program_for(scenario, seed)
    search: Any = program.search
    return Program(search._replace(world=search.world._replace(watches=(watch,))), program.tables)
