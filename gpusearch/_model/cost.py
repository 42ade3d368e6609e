"""A rough forecast of a walker's cost and time, for when none has finished yet."""

import math
from typing import NamedTuple

from .problems import ReactionEscape
from .scenario import Scenario
from .searchers import only_flies
from .shapes import ball_volume
from .targets import Ball, Target, strength


class _Sink(NamedTuple):
    size: float
    on_surface: bool
    miss: float  # Its `reaction_length`.


def reaction_length(scenario: Scenario, strength: float, size: float, on_surface: bool) -> float:
    """A target acts like a perfect one that is so much further away, in units of the cell."""
    if strength in (0, math.inf):
        return 0.0 if strength else math.inf
    if on_surface:
        return scenario.diffusivity * scenario.layout.scale / (strength * scenario.time_unit)
    square = scenario.diffusivity / (strength * scenario.time_unit)
    return math.sqrt(square) + 3 * square / size


def miss_of(scenario: Scenario, target: Target, size: float) -> float:
    return reaction_length(scenario, strength(target), size, not isinstance(target, Ball))


def expected_events(scenario: Scenario) -> float:
    """Events per walker with the star step, within a factor of about ten for isotropic flights."""
    problem, searcher = scenario.problem, scenario.searcher
    events = _events_to_find(scenario, _targets(scenario))
    if isinstance(problem, ReactionEscape):
        size = problem.distance / problem.radius
        partner = _Sink(size, False, reaction_length(scenario, problem.rate, size, False))
        events += 2 * _events_to_find(scenario, [partner])
    if not only_flies(searcher):
        events += 60  # The last approach.
    if scenario.max_time is not None:
        switching = (
            1 / (1 / scenario.attach_rate + 1 / (1 + scenario.detach_rate))
            if scenario.attach_rate
            else 0
        )
        rate = 20 * scenario.diffusivity + 2 * switching
        events = min(events, 60 + rate * scenario.max_time / scenario.time_unit)
    return min(events, scenario.max_events or math.inf)


def flight_time(scenario: Scenario) -> float:
    """The typical duration of a flight, in the user's units."""
    return scenario.time_unit / (scenario.detach_rate + (scenario.searcher.wall == "BD"))


def expected_time(scenario: Scenario, flights: bool = True) -> float:
    """The MFPT from afar, in the user's units, and as roughly as `expected_events`."""
    targets = _targets(scenario)
    if flights and scenario.attach_rate:
        cycle = scenario.time_unit / scenario.attach_rate + flight_time(scenario)
        return cycle / _chance_per_cycle(scenario, targets)
    if not scenario.diffusivity:
        return math.inf
    return scenario.time_unit / scenario.diffusivity / min(_capacity(scenario, targets), 10)


def _targets(scenario: Scenario) -> list[_Sink]:
    layout = scenario.layout
    return [
        _Sink(size, not isinstance(target, Ball), miss_of(scenario, target, size))
        for target, size in zip(layout.targets, layout.sizes, strict=True)
    ]


def _crowding(scenario: Scenario) -> float:
    """The unit ball's volume over the free volume."""
    layout = scenario.layout
    return ball_volume(layout.dimension) * layout.scale**layout.dimension / layout.free_volume


def _capacity(scenario: Scenario, targets: list[_Sink]) -> float:
    """About the rate of finding one by diffusion, for D = 1."""

    def resistance(sink: _Sink) -> float:
        if scenario.layout.dimension == 2:
            return math.log(2 / min(sink.size, 1)) + sink.miss / sink.size
        return (1 + sink.miss / sink.size) / sink.size

    rates = ((1 if sink.on_surface else 3) / resistance(sink) for sink in targets)
    return max(_crowding(scenario) * sum(rates), 1e-300)


def _steps_per_time(scenario: Scenario) -> float:
    """For D = 1. Steps are as long as the cell is thick."""
    return 15 * (scenario.layout.scale / scenario.layout.cell._thickness) ** 2


def _events_to_find(scenario: Scenario, targets: list[_Sink]) -> float:
    if scenario.attach_rate == 0:
        return _steps_per_time(scenario) / _capacity(scenario, targets)
    diffused = scenario.diffusivity / scenario.attach_rate
    return (2 + _steps_per_time(scenario) * diffused) / _chance_per_cycle(scenario, targets)


def _chance_per_cycle(scenario: Scenario, targets: list[_Sink]) -> float:
    """A cycle is one diffusive phase and one flight. It can succeed by diffusing or by landing."""
    detach, power = scenario.detach_rate, scenario.layout.dimension - 1
    diffused = scenario.diffusivity / scenario.attach_rate
    layer, ends_on_wall = math.sqrt(diffused), (scenario.searcher.wall == "BD") / (1 + detach)
    landing = sum(
        size**power
        * (ends_on_wall / 4 + layer if on_surface else size * detach / (1 + detach) + 3 * layer)
        / (1 + miss / (layer or 1e-300))
        for size, on_surface, miss in targets
    )
    fresh_ground = min(1.0, 1 / max(detach * min(targets).size, 1e-300)) ** 2
    landing *= fresh_ground * _crowding(scenario)
    return max(diffused * _capacity(scenario, targets) + landing, 1e-300)
