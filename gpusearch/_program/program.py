"""Turn a scenario into the dimensionless parameters and tables that kernels take."""

import functools
import json
import math
import threading
import weakref
from dataclasses import dataclass
from importlib import resources
from typing import Any

import numpy as np

from .._analysis.sinks import is_scored
from .._kernels.cell_targets import CellTargets
from .._kernels.lookup.tracks import Tracks
from .._kernels.loops.lanes import EventLoop
from .._kernels.loops.pair import Kinetics, Pair
from .._kernels.loops.solo import Solo
from .._kernels.motors.binding import Crew
from .._kernels.shapes.open_space import Surroundings
from .._kernels.shapes.unit_ball import UnitBall
from .._kernels.sphere_cone import SphereCone
from .._kernels.sphere_targets import SphereTargets
from .._kernels.star import Space, Star
from .._kernels.tables import Tables, Trees
from .._kernels.world import UNLIMITED, World
from .._model import methods
from .._model.problems import ReactionEscape, is_plain_sphere
from .._model.scenario import Scenario
from .._tracing.kinds import Word, count, flag, real, word
from .._tracing.tree import leaves, map_leaves
from .cell_targets import NEAR, cell_targets_of
from .cells import cell_of
from .membranes import membranes_for
from .motion import attachment_of, flights_of, inverse, legs_of
from .packer import Packer
from .scores import scores_of
from .sphere_targets import sphere_targets_of
from .starts import placement_of

_translating = threading.Lock()
_held: "weakref.WeakValueDictionary[Scenario, Program]" = weakref.WeakValueDictionary()


@dataclass(frozen=True)
class Program:
    search: EventLoop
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
        search, world = self.search, self.search.world
        parts = [type(search).__name__, type(world.method).__name__]
        if wall := getattr(world.space, "wall", None):
            parts += [type(wall).__name__, f"{len(world.placement.start)}d"]
        parts += ["mesh"] * len(getattr(world.space, "meshes", ()))
        for membranes in getattr(world.space, "membranes", ()):
            parts += ["membranes", *["faceted"] * len(membranes.meshes)]
        parts += ["bouncing"] * len(getattr(search, "legs", ()))
        parts += ["open"] * len(world.surroundings)
        parts += ["rate"] * len(getattr(search, "kinetics", ()))
        for crew, tracks in zip(world.crews, self.tables.tracks, strict=True):
            parts += [f"motors{len(crew.motors)}", *["fan"] * len(tracks.fans)]
        parts += [type(part).__name__ for part in (*world.tallies, *world.watches)]
        return "-".join([*parts, self.dtype.name]).lower()

    @functools.cached_property
    def variant(self) -> str:
        """Programs of one variant have the same flags too, and run the same machine code."""
        flags = "".join(str(int(x)) for x in leaves(self.search) if isinstance(x, np.bool_))
        return f"{self.family}-{int(flags, 2):x}"


def key_of(seed: int) -> tuple[Word, Word]:
    return word(seed & 0xFFFFFFFF), word(seed >> 32)


def translated(scenario: Scenario) -> Program:
    """Without a seed. One with meshes or filaments is not built again while anyone holds it."""
    is_large = scenario.layout.all_meshes or scenario.layout.has_filaments
    if is_large and (program := _held.get(scenario)):
        return program
    with _translating:  # Or each thread would build a mesh's trees.
        if not is_large:
            return _translate(scenario)
        return _held.setdefault(scenario, _translate_large(scenario))


def program_for(scenario: Scenario, seed: int) -> Program:
    program = translated(scenario)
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
    problem = scenario.problem
    numbers = Packer()
    indices = Packer()
    dtype = scenario.dtype
    space: Space
    targets: SphereTargets | CellTargets
    trees: tuple[Trees, ...] = ()
    if is_plain_sphere(problem):
        space = UnitBall()
        targets = sphere_targets_of(scenario, numbers, indices)
    else:
        assert isinstance(scenario.method, methods.Star)
        space = cell_of(scenario.layout, scenario.method.floor, numbers, indices)
        if scenario.layout.meshes:
            from .meshes import meshes_of  # It imports Numba.

            meshes, own = meshes_of(scenario.layout, scenario.method.floor, dtype)
            space, trees = space._replace(meshes=(meshes,)), (own,)
        if scenario.layout.compartments:
            membranes, more = membranes_for(scenario, numbers, indices)
            space, trees = space._replace(membranes=(membranes,)), trees + more
        targets = cell_targets_of(scenario, numbers, indices)
    crews: tuple[Crew, ...] = ()
    tracks: tuple[Tracks, ...] = ()
    if scenario.motor_rate:
        from .motors.crews import crews_of  # It imports Numba.

        crews, tracks = crews_of(scenario)
    max_time = math.inf if scenario.max_time is None else scenario.max_time / scenario.time_unit
    world = World(
        key=key_of(0),
        space=space,
        method=_method(scenario),
        attachment=attachment_of(scenario, numbers),
        flights=flights_of(scenario, numbers),
        targets=targets,
        placement=placement_of(scenario, numbers, indices),
        max_time=real(0),
        max_events=count(scenario.max_events or UNLIMITED),
        tallies=scores_of(scenario, numbers, indices) if is_scored(scenario) else (),
        crews=crews,
        surroundings=(Surroundings(word(len(scenario.layout.targets))),) * scenario.layout.is_open,
    )
    search = (
        _pair(scenario, problem, world)
        if isinstance(problem, ReactionEscape)
        else Solo(world, legs_of(scenario, world))
    )
    with np.errstate(over="ignore"):
        search = map_leaves(lambda x: dtype.type(x) if isinstance(x, float) else x, search)
    world = search.world._replace(max_time=real(max_time))
    arrays: Any = (
        numbers.joined(dtype),
        indices.joined(np.uint32),
        *envelopes(dtype),
        trees,
        tracks,
    )
    return Program(search._replace(world=world), Tables(*arrays))


_translate_large = functools.lru_cache(maxsize=3)(_translate.__wrapped__)


def _method(scenario: Scenario) -> Star | SphereCone:
    method, most = scenario.method, 1e250 if scenario.precision == "double" else 1e34
    both = real(scenario.diffusivity), real(min(inverse(scenario.diffusivity), most))
    if isinstance(method, methods.Star):
        return Star(*both)
    return SphereCone(*both, real(method.cone_radius), real(method.wall_layer / method.cone_radius))


def _pair(scenario: Scenario, problem: ReactionEscape, world: World) -> Pair:
    distance, kinetics = problem.distance / problem.radius, []
    if problem.rate < math.inf:
        mean_wait = 1 / (problem.rate * scenario.time_unit)
        near = NEAR * math.sqrt(2 * scenario.diffusivity * mean_wait)
        # Otherwise the rate is as good as infinite.
        if (
            near > scenario.tolerance(distance)
            or scenario.attach_rate * mean_wait > scenario.method.tolerance
        ):
            kinetics.append(Kinetics(real(mean_wait), real(near)))
    flies = flag(problem.partner != "diffusive" and scenario.attach_rate)
    return Pair(world, real(distance), real(scenario.tolerance(distance)), flies, tuple(kinetics))
