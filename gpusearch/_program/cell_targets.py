"""The targets and the start in a `Cell`, as kernels take them."""

import dataclasses
import functools
import math

import numpy as np

from .._analysis.overlaps import precedence
from .._analysis.resolution import ball_radius, reactive_floor, resolved_sizes, scaled_strength
from .._geometry.facets import norms
from .._kernels import cell_targets
from .._kernels.cell_targets import RISE, CellTargets
from .._kernels.starts import Region
from .._model.layout import Layout, axis_of, perfect, rim_of
from .._model.scenario import Scenario
from .._model.shapes.faceted import Faceted
from .._model.targets import Ball, Cap, Patch, Surface, Target
from .._tracing.kinds import flag, real, word
from .cells import first_surface, to_cell
from .packer import NO_AXIS, Packer, as_vector
from .start_voxels import start_voxels
from .voxel_grid import Bound, Grid, build_grid, voxel_grid_of

NEAR = 1.5  # Steps may cross a ball with a rate k from so many √(D/k) away.


def _spans(layout: Layout, target: Target) -> list[tuple[float, float]]:
    """The first and the last of each run of surfaces that it lies on. A group may have several."""
    if isinstance(target, Ball):
        return [(-1, 0)]
    owner, label = layout.owner(target), getattr(target, "label", None)
    names, first = (
        owner._names if isinstance(owner, Faceted) else owner._labels,
        first_surface(layout, owner),
    )
    if label is None:
        return [(first or -1, first + len(names) - 1)]
    numbers = owner._numbers_of(label) if isinstance(owner, Faceted) else [names.index(label)]
    runs = np.split(first + np.array(numbers), np.flatnonzero(np.diff(numbers) > 1) + 1)
    return [(run[0], run[-1]) for run in runs]


def _row(
    scenario: Scenario, target: Target, power: float, span: tuple[float, float]
) -> list[float]:
    """The fields of a `CellTarget`."""
    layout, length = scenario.layout, min(scenario.diffusivity / power, 1e9)
    surface, last = span
    if isinstance(target, Ball):
        place = [
            *to_cell(layout, target.center),
            cell_targets.BALL,
            ball_radius(scenario, target),
            0,
        ]
        return [*place, surface, power, NEAR * NEAR * length]
    if isinstance(target, Cap):
        place = [*axis_of(target), cell_targets.CAP, *rim_of(target)[::-1]]
    elif isinstance(target, Patch):
        place = [
            *to_cell(layout, target.center),
            cell_targets.PATCH,
            target.distance / layout.scale,
            last,
        ]
    else:
        place = [0] * layout.dimension + [cell_targets.SURFACE, 0, last]
    return [*place, surface, power, length]


@functools.lru_cache(maxsize=4)
def _target_grid(layout: Layout) -> Grid:
    def gap(index: int, points: np.ndarray) -> np.ndarray:
        points = points * layout.scale + layout.cell._center
        if isinstance(target := layout.targets[index], Ball) or not isinstance(
            layout.host(target), Faceted
        ):
            return layout.gap(target, points) / layout.scale
        middle, radius = layout.bounds(target)
        return np.maximum(norms(points - middle) - radius, 0) / layout.scale

    def bound(target: Target) -> Bound:
        middle, radius = layout.bounds(target)
        host = None if isinstance(target, Ball) else layout.host(target)
        slope = 1.0
        if (
            host
            and not isinstance(host, Faceted)
            and (radius >= host._extent or isinstance(target, Surface))
        ):
            slope = 0.0 if host is layout.cell else host._thickness / host._extent
        return Bound(to_cell(layout, middle), radius / layout.scale, slope)

    return build_grid(layout.cell._half / layout.scale, [*map(bound, layout.targets)], gap)


def _sites(
    scenario: Scenario,
    targets: tuple[Target, ...],
    powers: list[float],
    floor: float,
    order: tuple[int, ...],
    *packers: Packer,
) -> CellTargets:
    layout = scenario.layout

    def grid() -> Grid:
        places = tuple(perfect(targets[index]) for index, _ in spans)
        return _target_grid(dataclasses.replace(layout, targets=places, start="uniform"))

    spans = [(index, span) for index in order for span in _spans(layout, targets[index])]
    rows = [_row(scenario, targets[index], powers[index], span) for index, span in spans]
    split = [index for index, _ in spans] != list(range(len(targets)))
    imperfect = [t for t, power in zip(targets, powers, strict=True) if power < math.inf]
    hosted = [target for target in targets if not isinstance(target, Ball)]
    smooth = [target for target in hosted if not isinstance(layout.host(target), Faceted)]
    tolerance = scenario.tolerance(min(resolved_sizes(scenario)))
    return CellTargets(
        voxel_grid_of(rows, layout.dimension, grid, *packers),
        balls=flag(any(isinstance(t, Ball) for t in targets)),
        caps=flag(any(isinstance(t, Cap) for t in targets)),
        patches=flag(any(isinstance(t, Patch) for t in targets)),
        on_cell=flag(any(t.on == "cell" for t in smooth)),
        on_obstacles=flag(any(t.on != "cell" for t in smooth)),
        on_meshes=flag(len(smooth) < len(hosted)),
        labelled=flag(any(isinstance(t, Surface) and t.label is not None for t in smooth)),
        perfect=flag(len(imperfect) < len(targets)),
        reactive=flag(any(not isinstance(t, Ball) for t in imperfect)),
        rated=flag(any(isinstance(t, Ball) for t in imperfect)),
        split=flag(split),
        credits=packers[1].add([*(index for index, _ in spans), len(targets)] if split else [0]),
        squared_tolerance=real(tolerance * tolerance),
        floor=real(floor * floor),
        rise=real(RISE[layout.dimension] / (scenario.diffusivity or 1)),
    )


def cell_targets_of(scenario: Scenario, numbers: Packer, indices: Packer) -> CellTargets:
    layout = scenario.layout
    sizes = resolved_sizes(scenario)
    powers = [scaled_strength(scenario, *pair) for pair in zip(layout.targets, sizes, strict=True)]
    floor = reactive_floor(scenario, sizes)
    return _sites(scenario, layout.targets, powers, floor, precedence(layout), numbers, indices)


def region_of(scenario: Scenario, numbers: Packer, indices: Packer) -> Region:
    layout = scenario.layout
    start = layout.start if isinstance(layout.start, Target) else None
    middle, half = np.zeros(layout.dimension), layout.cell._half / layout.scale
    if start is not None:
        center, radius = layout.bounds(start)
        middle, reach = to_cell(layout, center), np.full(layout.dimension, radius / layout.scale)
        if isinstance(start, Ball):
            low, high = np.maximum(middle - reach, -half), np.minimum(middle + reach, half)
            middle, reach = (low + high) / 2, (high - low) / 2
        half = reach
    site = _sites(
        scenario,
        (start or Ball(1, (0.0,) * layout.dimension),),
        [math.inf],
        0.0,
        (0,),
        numbers,
        indices,
    )
    in_ball = isinstance(start, Ball)
    areas, facets = NO_AXIS, word(0)
    if start is not None and len(chosen := layout.faces_of(start)):
        from .meshes import geometry_of  # It imports Numba.

        running = np.cumsum(
            np.concatenate([mesh._areas for mesh in layout.free_space.surfaces])[chosen]
        )
        areas = numbers.axis(np.append(0, running / running[-1]), 1)
        facets = indices.add(geometry_of(layout, scenario.dtype).bundles.places[chosen])
    flags = flag(start and not in_ball), flag(in_ball)
    return Region(
        *flags,
        site,
        as_vector(middle),
        as_vector(half),
        areas,
        facets,
        start_voxels(layout, middle, half, indices),
    )
