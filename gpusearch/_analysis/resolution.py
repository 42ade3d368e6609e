"""The least lengths that a simulation resolves, and the bias that they leave. See docs/method.md.

Lengths are in units of the cell's size, and times in the scenario's unit.
"""

import dataclasses
import functools
import math

import numpy as np

from .._model.layout import Layout
from .._model.methods import Star
from .._model.scenario import SMALLEST_TOLERANCE, Scenario
from .._model.shapes.faceted import Faceted
from .._model.targets import Ball, Target
from . import narrow_gaps
from .cost import reaction_length_of
from .membranes import diffusivity_at, lengths_at_membranes

WEAKEST = 1e-30
MOST_PROBED = 16  # Targets.
# A gap is resolved where it would otherwise bias the mean by about 1e-3: below these shares of
NARROW_FOR_TARGETS = 1 / 32  # a target's size,
NARROW_FOR_ROUNDS = 1 / 64  # an obstacle's least radius of curvature,
NARROW_FOR_RIDGES = 1 / 256  # and a mesh's usual edge.
# Measured: a floor ρ on a radius R biases the mean by this × ρ² / (R × the width of the space).
FLOOR_BIAS = 0.04


def _places(layout: Layout) -> Layout:
    """Without what no gap depends on, so that the points of a sweep share their measurements."""
    start = layout.start._perfect() if isinstance(layout.start, Target) else layout.start
    return dataclasses.replace(layout, targets=layout.places, start=start)


def _geometry(layout: Layout) -> Layout:
    return dataclasses.replace(layout, targets=(), start="uniform")


def scaled_strength(scenario: Scenario, target: Target, size: float) -> float:
    """Without units. A target that misses by less than the tolerance is perfect."""
    given, is_ball = target._strength, isinstance(target, Ball)
    if given == 0 or (given < math.inf and scenario.attach_rate == math.inf):
        return WEAKEST
    scaled = given * scenario.time_unit / (1 if is_ball else scenario.layout.scale)
    waits = (
        is_ball and scenario.attach_rate + scenario.motor_rate > scaled * scenario.method.tolerance
    )
    if reaction_length_of(scenario, target, size) < scenario.tolerance(size) / 10 and not waits:
        return math.inf
    return max(scaled, WEAKEST)


def reactive_floor(scenario: Scenario, sizes: tuple[float, ...]) -> float:
    """The step from a reactive surface: a small share of every length that matters there."""
    layout = scenario.layout
    lengths = [math.sqrt(min(scenario.diffusivities) / (scenario.cut_rate or WEAKEST))]
    for target, size in zip(layout.targets, sizes, strict=True):
        if (strength := scaled_strength(scenario, target, size)) == math.inf:
            continue
        diffusivity = diffusivity_at(scenario, target)
        if isinstance(target, Ball):
            lengths.append(math.sqrt(diffusivity / strength))
        else:
            curvature_radius = layout.host(target)._curvature_radius / layout.scale
            lengths += [size, diffusivity / strength, curvature_radius]
    share = 0.3 * math.sqrt(scenario.method.tolerance)
    floor = max(share * min(*lengths, 1.0), scenario.tolerance(min(sizes, default=1.0)))
    at_membranes = share * min(lengths_at_membranes(scenario), default=math.inf)
    return min(floor, max(at_membranes, SMALLEST_TOLERANCE[scenario.precision]))


@functools.lru_cache(maxsize=4 * MOST_PROBED)
def _gap_over(geometry: Layout, place: Target, longest: float, share: float) -> float:
    return narrow_gaps.gap_over(geometry, place, longest * geometry.scale, share) / geometry.scale


@functools.lru_cache(maxsize=8)
def resolved_sizes(scenario: Scenario) -> tuple[float, ...]:
    """The targets' sizes, or the width of the free space over one that lies in a narrow gap."""
    layout, sizes = scenario.layout, list(scenario.layout.sizes)
    if layout.is_plain_sphere:
        return layout.sizes
    floor = reactive_floor(scenario, layout.sizes)
    geometry = _geometry(layout)
    for index in range(0, len(sizes), len(sizes) // MOST_PROBED + 1):
        target, size = layout.targets[index], sizes[index]
        if scaled_strength(scenario, target, size) == math.inf:
            gap = _gap_over(geometry, target._perfect(), NARROW_FOR_TARGETS * size, 0.25)
        elif isinstance(target, Ball) or not target._strength:
            continue
        else:
            gap = _gap_over(geometry, target._perfect(), NARROW_FOR_TARGETS * size, 0.02)
            gap = gap if gap < floor else math.inf
        sizes[index] = min(size, gap)
    return tuple(sizes)


@functools.lru_cache(maxsize=8)
def _gaps_beside_rounds(places: Layout, share: float) -> tuple[float, ...]:
    return narrow_gaps.gaps_beside_rounds(places, share)


def round_gaps(layout: Layout, share: float = NARROW_FOR_ROUNDS) -> tuple[float, ...]:
    """In the user's units. A thin layer in which searchers react counts as a gap too."""
    if not layout.rounds:
        return ()
    rated = [t for t in layout.targets if isinstance(t, Ball) and t.rate < math.inf][:MOST_PROBED]
    return tuple(
        min(gap, narrow_gaps.coat_on(obstacle, rated, share * obstacle._curvature_radius))
        for obstacle, gap in zip(
            layout.rounds, _gaps_beside_rounds(_places(layout), share), strict=True
        )
    )


@functools.lru_cache(maxsize=8)
def gap_from_region(layout: Layout) -> float:
    """From a region to start in to the nearest perfect target, over the cell's size."""
    if not isinstance(start := layout.start, Target):
        return math.inf
    perfect = [target for target in layout.targets if target._strength == math.inf][:MOST_PROBED]
    found = (narrow_gaps.gap_from_start(layout, start, target) for target in perfect)
    return min(found, default=math.inf) / layout.scale


def round_floors(layout: Layout, floor: float) -> list[float]:
    """The least step on each round obstacle, whose sagitta must be far below any gap."""
    radii = (obstacle._curvature_radius for obstacle in layout.rounds)
    return [
        floor * (radius if gap == math.inf else math.sqrt(radius * gap)) / layout.scale
        for radius, gap in zip(radii, round_gaps(layout), strict=True)
    ]


@functools.lru_cache(maxsize=4)
def _edge_and_gap(geometry: Layout) -> tuple[float, float]:
    meshes = geometry.meshes
    edge = float(np.median(np.concatenate([mesh._spans for mesh in meshes])))
    edge = min(edge, *(mesh._thickness for mesh in meshes))
    gap = narrow_gaps.gap_beside_ridges(geometry, NARROW_FOR_RIDGES * edge)
    return edge / geometry.scale, gap / geometry.scale


def ridge_floor(layout: Layout, floor: float) -> float:
    """The least step beside a mesh's edge. That is sharp, so the error is of lower order."""
    return 0.4 * floor * floor * min(_edge_and_gap(_geometry(layout)))


def narrowest_gap(scenario: Scenario) -> float:
    """Of those that shorten a least step or the tolerance. Infinite if there is none."""
    layout = scenario.layout
    pairs = zip(resolved_sizes(scenario), layout.sizes, strict=True)
    found = [gap for gap, size in pairs if gap < size]
    found += [gap / layout.scale for gap in round_gaps(layout)]
    if layout.meshes:
        found.append(_edge_and_gap(_geometry(layout))[1])
    return min(found, default=math.inf)


def rounding_bias(scenario: Scenario) -> float:
    """The share of the narrowest gap that the precision cannot resolve."""
    return min(3 * SMALLEST_TOLERANCE[scenario.precision] / narrowest_gap(scenario), 1.0)


def floor_bias(scenario: Scenario) -> float:
    """About the most by which the least step on round obstacles changes the mean, as a share."""
    layout, method = scenario.layout, scenario.method
    if not layout.rounds or not isinstance(method, Star) or not scenario.diffusivity:
        return 0.0
    in_bulk, locally = 0.0, [0.0]
    sagittas = {}
    # Open space does not end at the sphere that walkers start from.
    volume = layout.cell.volume if layout.is_open else layout.free_volume
    gaps = round_gaps(layout, 1 / 32 if layout.is_open else 1 / 16)
    for obstacle, floor, gap in zip(
        layout.rounds, round_floors(layout, method.floor), gaps, strict=True
    ):
        sagitta = sagittas[obstacle] = (floor * layout.scale) ** 2 / obstacle._curvature_radius
        area = layout.dimension * obstacle.volume / obstacle._thickness
        in_bulk += FLOOR_BIAS * sagitta * area / volume
        locally.append(FLOOR_BIAS * sagitta / gap)
    for target, size in zip(layout.targets, layout.sizes, strict=True):
        host = None if isinstance(target, Ball) else layout.owner(target)
        if host is not None and host is not layout.cell and not isinstance(host, Faceted):
            # Beside a target that is smaller than the floor, the target bounds the steps.
            size, radius = size * layout.scale, host._curvature_radius
            floor = math.sqrt(sagittas[host] * radius)
            bias = min(
                FLOOR_BIAS * sagittas[host] / size, 0.4 * size / radius * math.log1p(floor / size)
            )
            locally.append(
                bias
                * size
                / (size + reaction_length_of(scenario, target, size / layout.scale) * layout.scale)
            )
    return in_bulk + max(locally)
