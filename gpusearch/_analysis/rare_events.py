"""What a scenario says of walkers that are rare, yet slow enough to carry the mean.

These are estimates of the order of magnitude. Times are in the user's units.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from .._model.laws import Isotropic
from .._model.membranes.nesting import rooms_of_start, rooms_of_target
from .._model.problems import CoreBiased, Problem, has_random_target, layout_of
from .._model.scenario import Scenario
from .._model.searchers import highest_rate, only_flies
from .._model.tabulated import TabulatedRate
from .._model.targets import Ball, Cap, Patch
from .cost import expected_time, flight_time, reaction_length_of
from .coverage import covered_share, typical_length
from .membranes import exchange_rate, membranes_of, room_volumes
from .resolution import gap_from_region, resolved_sizes

NEARBY = 0.3  # Of the cell's size.
THIN = 8  # A space is thin beside a target that is so many times as wide.


class Rarity(NamedTuple):
    chance: float  # For one walker.
    time: float  # What such a walker takes.
    cause: str
    at_most: bool = False  # Whether the chance may be far smaller.


@functools.lru_cache(maxsize=64)
def start_gaps(problem: Problem) -> tuple[float, ...]:
    """The distance from the start to each target, over the cell's size. Empty if it is random."""
    layout = layout_of(problem)
    if isinstance(layout.start, str) or has_random_target(problem):
        return ()
    if isinstance(layout.start, tuple):
        point = np.array(layout.start)
        return tuple(float(layout.gap(target, point)) / layout.scale for target in layout.targets)
    region = layout.start._perfect()
    gaps = tuple(0.0 if target._perfect() == region else math.inf for target in layout.targets)
    return gaps if 0.0 in gaps else ()


def _separations(scenario: Scenario) -> list[tuple[float, float]]:
    """For each target: the start's distance with the reaction length added, and its size."""
    layout = scenario.layout
    return [
        (gap + reaction_length_of(scenario, target, size), size)
        for gap, target, size in zip(
            start_gaps(scenario.problem), layout.targets, resolved_sizes(scenario), strict=False
        )
    ]


def _mean_width(scenario: Scenario) -> float:
    """Of the free space, over the cell's size."""
    layout = scenario.layout
    return layout.cell._thickness / layout.scale * layout.free_volume / layout.cell.volume


def _escape_sideways(scenario: Scenario) -> Rarity | None:
    """From a wide target in a thin space, only walkers that start near its rim get away."""
    layout, width = scenario.layout, _mean_width(scenario)
    start, gaps = layout.start, start_gaps(scenario.problem)
    if not isinstance(start, Cap | Patch) or len(gaps) != 1 or scenario.attach_rate:
        return None
    radius = layout.bounds(start)[1] / layout.scale
    is_whole = isinstance(start, Patch) and start.distance >= layout.host(start)._extent
    if is_whole or width >= radius / THIN:
        return None
    squared_stay = width * reaction_length_of(scenario, layout.targets[0], width)
    chance, time = squared_stay / (radius * radius), expected_time(scenario)
    if isinstance(start, Cap):
        uncovered = (1 + start._rim[0]) / 2 if layout.dimension == 3 else 1 - start.angle / math.pi
        time *= uncovered
        if 0 < uncovered < 1 and scenario.diffusivity:
            # The mean is V / κA, and such walkers carry the part of V that is beyond the rim.
            stay = squared_stay / layout.dimension * scenario.time_unit / scenario.diffusivity
            chance = max(chance, stay * uncovered / (1 - uncovered) / time)
    cause = "few walkers get past the target's rim in so thin a space, and those take long"
    return Rarity(min(chance, 1.0), time, cause)


def _chance_to_reach_rim(scenario: Scenario) -> float:
    """Of the balls with a rate that the start is in, by diffusion or by attaching."""
    layout, searcher, chance = scenario.layout, scenario.searcher, 1.0
    if not isinstance(start := layout.start, tuple):
        return chance
    for ball in layout.targets:
        if not isinstance(ball, Ball) or not 0 < ball.rate < math.inf:
            continue
        if (away := math.dist(start, ball.center)) < ball.distance:
            length = math.sqrt(searcher.diffusivity / ball.rate)
            spread = (ball.distance + length) / (away + length / 2)
            diffuses = spread * math.exp((away - ball.distance) / length)
            chance *= min(diffuses + highest_rate(searcher) / ball.rate * spread, 1.0)
    return chance


def _escape(scenario: Scenario) -> Rarity | None:
    width = _mean_width(scenario)
    nearby = [
        (gap, width if width < size / THIN else size)
        for gap, size in _separations(scenario)
        if gap < NEARBY
    ]
    if not nearby or only_flies(scenario.searcher):
        return None
    # A walker also gets away by attaching.
    free_path = math.sqrt(scenario.diffusivity / (scenario.attach_rate or 1e-300))
    if isinstance(scenario.searcher.attach_rate, TabulatedRate):
        free_path = math.inf
    chance = math.prod(gap / (gap + min(size, free_path)) for gap, size in nearby)
    chance *= _chance_to_reach_rim(scenario)
    cause = "the start is so near a target that few walkers get away, and those take long"
    return Rarity(chance, expected_time(scenario), cause)


def _long_flight(scenario: Scenario, diffusing: float) -> Rarity | None:
    if not 0 < (rate := highest_rate(scenario.searcher)) < math.inf:
        return None
    varies = isinstance(scenario.searcher.attach_rate, TabulatedRate)
    cause = "flights are rare, and each takes long"
    return Rarity(min(rate * diffusing, 1.0), flight_time(scenario), cause, varies)


def _long_holds(scenario: Scenario, diffusing: float) -> list[Rarity]:
    """A hold that is no longer than the search is no rare one that carries the mean."""
    holds = [
        Rarity(
            min(motor.attach_rate * covered_share(scenario, motor) * diffusing, 1.0),
            motor._holding_time(typical_length(scenario, motor)),
            f"motors[{index}] seldom attaches, and then holds for long",
            at_most=True,
        )
        for index, motor in enumerate(scenario.searcher.motors)
        if motor.attach_rate
    ]
    return [hold for hold in holds if hold.time > 2 * diffusing]


def _long_stays(scenario: Scenario, diffusing: float) -> list[Rarity]:
    """Beyond a membrane that few walkers cross."""
    layout, unit, stays = scenario.layout, scenario.time_unit, []
    if not layout.compartments:
        return []
    volumes, starts = room_volumes(scenario), rooms_of_start(layout)
    ends = {room for target in layout.targets for room in rooms_of_target(layout, target)}
    for room, own in enumerate(membranes_of(scenario), 1):
        all_cross = ends == {own.around if room in starts else room}
        if own.inward and starts & {room, own.around} and not all_cross:
            flux = exchange_rate(scenario, own)
            near, far = volumes[own.around], own.volume * own.inward / own.outward
            near, far = (far, near) if room in starts else (near, far)
            index = layout.compartments[room - 1][0]
            cause = f"few walkers cross the membrane of obstacles[{index}], and those stay long"
            chance = min(flux / near * diffusing / unit, 1.0)
            stays.append(Rarity(chance, unit * far / flux, cause, at_most=True))
    return [stay for stay in stays if stay.time > 2 * diffusing]


def _slow_region(scenario: Scenario) -> Rarity | None:
    rate = scenario.searcher.attach_rate
    if not isinstance(rate, TabulatedRate):
        return None
    grid = rate._grid()
    radii = np.ones(1) if rate.radius is None else rate.radius
    volumes = np.maximum(radii, 1 / len(radii))[:, None, None] ** (
        scenario.layout.dimension - 1
    ) * np.ones(grid.shape)
    share = float(np.average(grid <= 2 * grid.min(), weights=volumes))
    escapes = grid.min() + 15 * scenario.diffusivity / scenario.time_unit / share ** (2 / 3)
    if not escapes:
        return None
    cause = "few walkers reach the places where attach_rate is lowest, and those stay long"
    return Rarity(share, 1 / float(escapes), cause)


def _odd_target(scenario: Scenario) -> Rarity | None:
    target = getattr(scenario.problem, "target", None)
    if not isinstance(target, CoreBiased) or isinstance(scenario.searcher.directions, Isotropic):
        return None
    cause = "w makes some places of the target rare, and this searcher may be slow to find those"
    return Rarity(min(target.w, 1 - target.w), expected_time(scenario, flights=False), cause)


def rarities(scenario: Scenario, diffusing: float) -> list[Rarity]:
    """``diffusing`` is the mean time for which a walker diffuses."""
    found = (
        _long_flight(scenario, diffusing),
        _escape(scenario),
        _escape_sideways(scenario),
        _slow_region(scenario),
        _odd_target(scenario),
        *_long_holds(scenario, diffusing),
        *_long_stays(scenario, diffusing),
    )
    return [rarity for rarity in found if rarity and rarity.chance and rarity.time < math.inf]


def tolerance_bias(scenario: Scenario) -> float:
    """The share by which ending within the tolerance of a target shortens the mean."""
    size = min(resolved_sizes(scenario))
    gap = min((gap for gap, _ in _separations(scenario)), default=size)
    if gap < 1e-14:  # The start is on a target.
        return 0.0
    gap = min(gap, gap_from_region(scenario.layout))
    return min(scenario.tolerance(size) / min(size, gap), 1.0)
