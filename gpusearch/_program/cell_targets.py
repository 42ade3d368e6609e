"""The targets in a `Cell`, as kernels take them."""

import dataclasses
import functools
import math
from collections.abc import Sequence

import numpy as np

from .._analysis.coincidences import ball_radius
from .._analysis.membranes import diffusivity_at
from .._analysis.overlaps import precedence
from .._analysis.resolution import reactive_floor, resolved_sizes, scaled_strength
from .._analysis.sinks import is_scored
from .._geometry.facets import norms
from .._kernels.cell_targets import BALL, CAP, PATCH, RISE, SURFACE, CellTarget, CellTargets
from .._model.layout import Layout
from .._model.scenario import Scenario
from .._model.shapes.faceted import Faceted
from .._model.targets import Ball, Cap, Patch, Surface, SurfaceTarget, Target
from .._tracing.kinds import flag, real
from .cells import first_surface, to_cell
from .packer import Packer, as_vector
from .voxel_grid import Bound, Grid, build_grid, voxel_grid_of

NEAR = 1.5  # Steps may cross a ball with a rate k from so many √(D/k) away.


def _row(kind: float, point: np.ndarray, size: float = 0.0, height: float = 0.0) -> CellTarget:
    return CellTarget(
        point=as_vector(point),
        kind=real(kind),
        size=real(size),
        height=real(height),
        surface=real(-1),
        last_surface=real(0),
        strength=real(math.inf),
        reaction_length=real(0),
        squared_near=real(0),
    )


@functools.singledispatch
def _shape_of(target: Target, scenario: Scenario) -> CellTarget:
    """Its row, without its surfaces and its strength."""
    raise NotImplementedError(
        f"No kernel is known for a target of the kind {type(target).__name__}."
    )


@_shape_of.register
def _(ball: Ball, scenario: Scenario) -> CellTarget:
    return _row(BALL, to_cell(scenario.layout, ball.center), ball_radius(scenario, ball))


@_shape_of.register
def _(cap: Cap, scenario: Scenario) -> CellTarget:
    height, radius = cap._rim
    return _row(CAP, cap._axis, radius, height)


@_shape_of.register
def _(patch: Patch, scenario: Scenario) -> CellTarget:
    layout = scenario.layout
    return _row(PATCH, to_cell(layout, patch.center), patch.distance / layout.scale)


@_shape_of.register
def _(surface: Surface, scenario: Scenario) -> CellTarget:
    return _row(SURFACE, np.zeros(scenario.layout.dimension))


def _surface_runs(layout: Layout, target: SurfaceTarget) -> list[tuple[float, float]]:
    """The first and the last of each run of surfaces that it lies on. A group may have several."""
    owner, label = layout.owner(target), target._label
    names = owner._names if isinstance(owner, Faceted) else owner._labels
    first = first_surface(layout, owner)
    if label is None:
        return [(first or -1, first + len(names) - 1)]
    numbers = owner._numbers_of(label) if isinstance(owner, Faceted) else [names.index(label)]
    runs = np.split(first + np.array(numbers), np.flatnonzero(np.diff(numbers) > 1) + 1)
    return [(run[0], run[-1]) for run in runs]


def _rows(scenario: Scenario, target: Target, strength: float) -> list[CellTarget]:
    length = min(diffusivity_at(scenario, target) / strength, 1e9)
    row = _shape_of(target, scenario)._replace(strength=real(strength))
    if not isinstance(target, SurfaceTarget):
        return [row._replace(squared_near=real(NEAR * NEAR * length))]
    if is_scored(scenario) and strength < math.inf:
        # Steps as small as the target meet it often, each time with a small chance of reacting.
        length = min(length, scenario.layout.size(target))
    return [
        row._replace(surface=real(first), last_surface=real(last), reaction_length=real(length))
        for first, last in _surface_runs(scenario.layout, target)
    ]


@functools.lru_cache(maxsize=4)
def _target_grid(layout: Layout) -> Grid:
    def gap(index: int, points: np.ndarray) -> np.ndarray:
        target = layout.targets[index]
        points = points * layout.scale + layout.cell._center
        if not layout.is_on_mesh(target):
            return layout.gap(target, points) / layout.scale
        middle, radius = layout.bounds(target)
        return np.maximum(norms(points - middle) - radius, 0) / layout.scale

    def bound(target: Target) -> Bound:
        (middle, radius), host = layout.bounds(target), layout.host(target)
        slope = 1.0
        # The gap to a whole surface rests on its depth, which may be below the distance.
        is_wide = radius >= host._extent or isinstance(target, Surface)
        if is_wide and isinstance(target, SurfaceTarget) and not layout.is_on_mesh(target):
            slope = 0.0 if host is layout.cell else host._thickness / host._extent
        return Bound(to_cell(layout, middle), radius / layout.scale, slope)

    return build_grid(layout.cell._half / layout.scale, [*map(bound, layout.targets)], gap)


def _packed(
    scenario: Scenario,
    targets: Sequence[Target],
    strengths: Sequence[float],
    order: Sequence[int],
    numbers: Packer,
    indices: Packer,
) -> CellTargets:
    layout = scenario.layout
    owned = [(k, row) for k in order for row in _rows(scenario, targets[k], strengths[k])]
    owners = [index for index, _ in owned]

    def grid() -> Grid:
        places = tuple(targets[index]._perfect() for index in owners)
        return _target_grid(dataclasses.replace(layout, targets=places, start="uniform"))

    split = owners != list(range(len(targets)))
    imperfect = [t for t, own in zip(targets, strengths, strict=True) if own < math.inf]
    on_surfaces = [target for target in targets if isinstance(target, SurfaceTarget)]
    smooth = [target for target in on_surfaces if not layout.is_on_mesh(target)]
    kinds = {float(row.kind) for _, row in owned}  # type: ignore[arg-type]
    tolerance = scenario.tolerance(min(resolved_sizes(scenario), default=1.0))
    return CellTargets(
        voxel_grid_of([row for _, row in owned], layout.dimension, grid, numbers, indices),
        balls=flag(BALL in kinds),
        caps=flag(CAP in kinds),
        patches=flag(PATCH in kinds),
        on_cell=flag(any(target.on == "cell" for target in smooth)),
        on_obstacles=flag(any(target.on != "cell" for target in smooth)),
        on_meshes=flag(len(smooth) < len(on_surfaces)),
        labelled=flag(any(target._label is not None for target in smooth)),
        perfect=flag(len(imperfect) < len(targets)),
        reactive=flag(any(isinstance(target, SurfaceTarget) for target in imperfect)),
        rated=flag(any(isinstance(target, Ball) for target in imperfect)),
        split=flag(split),
        credits=indices.add([*owners, len(targets)] if split else [0]),
        squared_tolerance=real(tolerance * tolerance),
        squared_floor=real(0),
        rise=real(RISE[layout.dimension] / (scenario.diffusivity or 1)),
    )


def cell_targets_of(scenario: Scenario, numbers: Packer, indices: Packer) -> CellTargets:
    layout, sizes = scenario.layout, resolved_sizes(scenario)
    pairs = zip(layout.targets, sizes, strict=True)
    strengths = [scaled_strength(scenario, target, size) for target, size in pairs]
    floor = reactive_floor(scenario, sizes)
    packed = _packed(scenario, layout.targets, strengths, precedence(layout), numbers, indices)
    return packed._replace(squared_floor=real(floor * floor))


def as_only_target(
    scenario: Scenario, place: Target, numbers: Packer, indices: Packer
) -> CellTargets:
    """A region to start in, which kernels measure as they do a target."""
    return _packed(scenario, [place], [math.inf], [0], numbers, indices)
