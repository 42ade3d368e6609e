"""Turn a scenario into the dimensionless parameters and tables that kernels take."""

import functools
import json
import math
from dataclasses import dataclass
from importlib import resources
from typing import Any

import numpy as np

from .._kernels import directions
from .._kernels.attachment import Attachment
from .._kernels.directions import DirectionTable, Law
from .._kernels.flights import Flights
from .._kernels.geometry import Vector
from .._kernels.lanes import Search
from .._kernels.pair import Pair
from .._kernels.solo import Solo
from .._kernels.sphere_cone import SphereCone
from .._kernels.star import Star
from .._kernels.tables import Axis, Tables
from .._kernels.targets import Target, Targets
from .._kernels.world import UNLIMITED, Placement, World
from .._model import methods
from .._model.checks import length
from .._model.problems import (
    ORIGIN,
    Ball,
    Cap,
    CoreBiased,
    Problem,
    ReactionEscape,
    relative_size,
    targets_of,
)
from .._model.scenario import Scenario
from .._model.searchers import Gaussian, RadialPeripheral
from .._model.tabulated import TabulatedDirections, TabulatedRate
from .._model.trigonometry import cosine_and_sine
from .._tracing.tree import map_leaves
from .target_grid import target_grid

_NO_AXIS = Axis(0, 0, 0)
_MOST_WITHOUT_GRID = 8


@dataclass(frozen=True)
class Program:
    search: Search
    tables: Tables

    @property
    def dtype(self) -> np.dtype:
        return self.tables.numbers.dtype

    @property
    def uses_envelopes(self) -> bool:
        return isinstance(self.search.world.method, SphereCone)

    @property
    def variant(self) -> str:
        """Programs of one variant run the same machine code."""
        kinds = (type(self.search), type(self.search.world.method))
        return "-".join([*(kind.__name__.lower() for kind in kinds), self.dtype.name])


def key_of(seed: int) -> tuple[np.uint32, np.uint32]:
    return np.uint32(seed & 0xFFFFFFFF), np.uint32(seed >> 32)


def program_for(scenario: Scenario, seed: int) -> Program:
    program = _translate(scenario)
    world = program.search.world._replace(key=key_of(seed))
    return Program(program.search._replace(world=world), program.tables)


@functools.cache
def envelopes(dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    stored = json.loads(
        resources.files("gpusearch._kernels").joinpath("envelopes.json").read_text()
    )
    exit_times, radii = (np.array(stored[name], np.float32) for name in ("exit_times", "radii"))
    return exit_times.astype(dtype), radii.astype(dtype)


class _Numbers:
    """Lays arrays end to end."""

    def __init__(self) -> None:
        self.parts: list[np.ndarray] = []

    def add(self, values: Any) -> int:
        start = sum(part.size for part in self.parts)
        self.parts.append(np.ravel(values))
        return start

    def axis(self, nodes: np.ndarray | None, stride: int, unit: float = 1.0) -> Axis:
        if nodes is None:
            return Axis(self.add([0.0, 1.0]), 2, 0)
        return Axis(self.add(np.minimum(nodes / unit, 1e37)), len(nodes), stride)


@functools.lru_cache(maxsize=32)
def _translate(scenario: Scenario) -> Program:
    problem, numbers = scenario.problem, _Numbers()
    dtype = np.dtype(np.float64 if scenario.precision == "double" else np.float32)
    targets, indices = _targets(scenario, numbers)
    max_time = math.inf if scenario.max_time is None else scenario.max_time / scenario.time_unit
    world = World(
        key=(0, 0),
        method=_method(scenario),
        attachment=_attachment(scenario, numbers),
        flights=Flights(
            _inverse(scenario.detach_rate), scenario.searcher.wall == "BB", _law(scenario, numbers)
        ),
        targets=targets,
        placement=_placement(problem),
        max_time=0.0,
        max_events=0,
    )
    search: Search = Solo(world)
    if isinstance(problem, ReactionEscape):
        distance = problem.distance / problem.radius
        search = Pair(world, distance, scenario.tolerance(distance), problem.partner != "diffusive")
    search = map_leaves(lambda x: dtype.type(x) if isinstance(x, float) else np.uint32(x), search)
    world = search.world._replace(
        max_time=np.float64(max_time), max_events=np.uint64(scenario.max_events or UNLIMITED)
    )
    flat = np.concatenate(numbers.parts).astype(dtype)
    return Program(search._replace(world=world), Tables(flat, indices, *envelopes(dtype)))


def _inverse(rate: float) -> float:
    return 1 / rate if rate else math.inf


def _method(scenario: Scenario) -> Star | SphereCone:
    diffusivity, method = scenario.diffusivity, scenario.method
    inverse = min(_inverse(diffusivity), 1e250 if scenario.precision == "double" else 1e34)
    if isinstance(method, methods.Star):
        return Star(diffusivity, inverse)
    return SphereCone(
        diffusivity, inverse, method.cone_radius, method.wall_layer / method.cone_radius
    )


def _row(target: Cap | Ball, radius: float) -> Target:
    if isinstance(target, Ball):
        x, y, z = (coordinate / radius for coordinate in target.center)
        return Target(x, y, z, target.distance / radius, 0.0, 1.0)
    x, y, z = (coordinate / length(target.direction) for coordinate in target.direction)
    cosine, sine = (-1.0, 0.0) if target.angle == math.pi else cosine_and_sine(target.angle)
    return Target(x, y, z, sine, cosine, 0.0)


def _targets(scenario: Scenario, numbers: _Numbers) -> tuple[Targets, np.ndarray]:
    radius, targets = scenario.problem.radius, targets_of(scenario.problem)
    rows = tuple(_row(target, radius) for target in targets)
    numbers.add(rows)
    tolerance = scenario.tolerance(min(relative_size(target, radius) for target in targets))
    if len(rows) <= _MOST_WITHOUT_GRID:
        return Targets(len(rows), tolerance * tolerance, 0), np.zeros(1, np.uint32)
    clearances, indices = target_grid(rows)
    return Targets(len(rows), tolerance * tolerance, numbers.add(clearances)), indices


def _placement(problem: Problem) -> Placement:
    start, target = getattr(problem, "start", "uniform"), getattr(problem, "target", None)
    point = start if isinstance(start, tuple) else ORIGIN
    scale = max(problem.radius, length(point))
    on_wall = length(point) >= problem.radius * (1 - 1e-12)
    weight = core = full = 0.0
    if target == "uniform" or isinstance(target, CoreBiased):
        outermost = 1 - problem.distance / problem.radius  # type: ignore[union-attr]
        full = outermost * outermost * outermost
    if isinstance(target, CoreBiased):
        weight, core = target.w, 0.125
    position = Vector(*(coordinate / scale for coordinate in point))
    return Placement(position, on_wall, start == "uniform", weight, core, full)


def _attachment(scenario: Scenario, numbers: _Numbers) -> Attachment:
    rate, mean_wait = scenario.searcher.attach_rate, _inverse(scenario.attach_rate)
    if not isinstance(rate, TabulatedRate):
        return Attachment(mean_wait, 0, _NO_AXIS, _NO_AXIS, _NO_AXIS)
    _, polars, times = rate._grid().shape
    return Attachment(
        mean_wait,
        numbers.add(rate.values / rate.values.max()),
        numbers.axis(rate.radius, polars * times),
        numbers.axis(rate.polar, times),
        numbers.axis(rate.time, 1, scenario.time_unit),
    )


def _law(scenario: Scenario, numbers: _Numbers) -> Law:
    given = scenario.searcher.directions
    law = Law(directions.ISOTROPIC, 0.0, 0.0, 0.0, DirectionTable(0, 0, *[_NO_AXIS] * 3))
    if isinstance(given, Gaussian) and given.x < 1:
        return law._replace(kind=directions.GAUSSIAN, spread=math.sqrt(given.x / (1 - given.x)))
    if isinstance(given, RadialPeripheral):
        return law._replace(
            kind=directions.RADIAL_PERIPHERAL, outward=given.p, core=1 - given.delta
        )
    if isinstance(given, TabulatedDirections):
        table = _direction_table(given, numbers, scenario.time_unit)
        return law._replace(kind=directions.TABULATED, table=table)
    return law


def _direction_table(
    law: TabulatedDirections, numbers: _Numbers, time_unit: float
) -> DirectionTable:
    nodes = np.union1d(law.cosine, [-1.0, 0.0, 1.0])
    # Not np.interp, which some builds compile with fused multiply-adds.
    right = np.clip(np.searchsorted(law.cosine, nodes), 1, len(law.cosine) - 1)
    low, high = law.cosine[right - 1], law.cosine[right]
    along = np.clip((nodes - low) / (high - low), 0, 1)
    given = law._grid().transpose(0, 2, 1)
    given = given / given.max(axis=-1, keepdims=True)
    density = given[..., right - 1] * (1 - along) + given[..., right] * along

    ends = density[..., :-1] + density[..., 1:]
    rows = np.zeros((*density.shape[:2], 2, len(nodes)))
    cumulative = np.cumsum(ends * np.diff(nodes), axis=-1)
    rows[..., 0, 1:] = cumulative / cumulative[..., -1:]
    np.divide(density[..., :-1], ends, out=rows[..., 1, :-1], where=ends > 0)
    return DirectionTable(
        numbers.add(rows),
        int(np.searchsorted(nodes, 0.0)),
        numbers.axis(law.radius, rows[0].size),
        numbers.axis(law.time, rows[0, 0].size, time_unit),
        numbers.axis(nodes, 1),
    )
