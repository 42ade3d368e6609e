"""Turn a scenario into the dimensionless parameters and tables that kernels take."""

import functools
import json
import math
from dataclasses import dataclass
from importlib import resources
from typing import Any

import numpy as np

from .._kernels.geometry import Vector
from .._kernels.lanes import Search
from .._kernels.pair import Pair
from .._kernels.solo import Solo
from .._kernels.sphere_cone import SphereCone
from .._kernels.star import Star
from .._kernels.tables import Tables
from .._kernels.targets import Targets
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
from .._model.trigonometry import cosine_and_sine
from .._tracing.kinds import Word, count, flag, real, word
from .._tracing.tree import map_leaves, named_leaves
from .motion import attachment_of, flights_of, inverse
from .packer import Packer
from .target_grid import target_grid

_MOST_WITHOUT_GRID = 8


@dataclass(frozen=True)
class Program:
    search: Search
    tables: Tables

    @property
    def dtype(self) -> np.dtype:
        return self.search.world.method.diffusivity.dtype

    @property
    def uses_envelopes(self) -> bool:
        return isinstance(self.search.world.method, SphereCone)

    @property
    def family(self) -> str:
        """Programs of one family have parameters of the same types."""
        kinds = (type(self.search), type(self.search.world.method))
        return "-".join([*(kind.__name__.lower() for kind in kinds), self.dtype.name])

    @functools.cached_property
    def variant(self) -> str:
        """Programs of one variant have the same flags too, and run the same machine code."""
        flags = (name for name, leaf in named_leaves(self.search) if leaf is np.True_)
        return "-".join([self.family, *flags])


def key_of(seed: int) -> tuple[Word, Word]:
    return word(seed & 0xFFFFFFFF), word(seed >> 32)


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


@functools.lru_cache(maxsize=32)
def _translate(scenario: Scenario) -> Program:
    problem, numbers = scenario.problem, Packer()
    dtype = np.dtype(np.float64 if scenario.precision == "double" else np.float32)
    targets, indices = _targets(scenario, numbers)
    max_time = math.inf if scenario.max_time is None else scenario.max_time / scenario.time_unit
    world = World(
        key=key_of(0),
        method=_method(scenario),
        attachment=attachment_of(scenario, numbers),
        flights=flights_of(scenario, numbers),
        targets=targets,
        placement=_placement(problem),
        max_time=real(0),
        max_events=count(scenario.max_events or UNLIMITED),
    )
    search: Search = Solo(world)
    if isinstance(problem, ReactionEscape):
        distance = problem.distance / problem.radius
        flies = flag(problem.partner != "diffusive" and scenario.attach_rate)
        search = Pair(world, real(distance), real(scenario.tolerance(distance)), flies)
    with np.errstate(over="ignore"):
        search = map_leaves(lambda x: dtype.type(x) if isinstance(x, float) else x, search)
    world = search.world._replace(max_time=real(max_time))
    arrays: Any = (numbers.joined(dtype), indices, *envelopes(dtype))
    return Program(search._replace(world=world), Tables(*arrays))


def _method(scenario: Scenario) -> Star | SphereCone:
    method, most = scenario.method, 1e250 if scenario.precision == "double" else 1e34
    both = real(scenario.diffusivity), real(min(inverse(scenario.diffusivity), most))
    if isinstance(method, methods.Star):
        return Star(*both)
    return SphereCone(*both, real(method.cone_radius), real(method.wall_layer / method.cone_radius))


def _row(target: Cap | Ball, radius: float) -> tuple[float, ...]:
    """The fields of a `Target`."""
    if isinstance(target, Ball):
        x, y, z = (coordinate / radius for coordinate in target.center)
        return x, y, z, target.distance / radius, 0.0, 1.0
    x, y, z = (coordinate / length(target.direction) for coordinate in target.direction)
    cosine, sine = (-1.0, 0.0) if target.angle == math.pi else cosine_and_sine(target.angle)
    return x, y, z, sine, cosine, 0.0


def _targets(scenario: Scenario, numbers: Packer) -> tuple[Targets, np.ndarray]:
    radius, targets = scenario.problem.radius, targets_of(scenario.problem)
    rows = tuple(_row(target, radius) for target in targets)
    numbers.add(rows)
    tolerance = scenario.tolerance(min(relative_size(target, radius) for target in targets))
    gridded = len(rows) > _MOST_WITHOUT_GRID
    clearances, indices = target_grid(rows) if gridded else ([], np.zeros(1, np.uint32))
    return Targets(
        flag(any(isinstance(target, Cap) for target in targets)),
        flag(any(isinstance(target, Ball) for target in targets)),
        flag(len(rows) > 1),
        flag(gridded),
        word(len(rows)),
        real(tolerance * tolerance),
        numbers.add(np.asarray(clearances)),
    ), indices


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
    position = Vector(*(real(coordinate / scale) for coordinate in point))
    flags = flag(start == "uniform"), flag(full)
    return Placement(position, word(on_wall), *flags, real(weight), real(core), real(full))
