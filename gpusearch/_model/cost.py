"""A rough forecast of a walker's cost and time, for when none has finished yet."""

import math

from .problems import Cap, ReactionEscape, relative_size, targets_of
from .scenario import Scenario
from .searchers import only_flies


def expected_events(scenario: Scenario) -> float:
    """Events per walker with the star step, within a factor of about ten for isotropic flights."""
    problem, searcher = scenario.problem, scenario.searcher
    events = _events_to_find(scenario, _targets(scenario))
    if isinstance(problem, ReactionEscape):
        events += 2 * _events_to_find(scenario, [(problem.distance / problem.radius, False)])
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
    return scenario.time_unit / scenario.diffusivity / min(_capacity(targets), 10)


def _targets(scenario: Scenario) -> list[tuple[float, bool]]:
    """The size of each, and whether it is on a surface."""
    radius = scenario.problem.radius
    return [(relative_size(t, radius), isinstance(t, Cap)) for t in targets_of(scenario.problem)]


def _capacity(targets: list[tuple[float, bool]]) -> float:
    return sum(size if is_cap else 3 * size for size, is_cap in targets)


def _events_to_find(scenario: Scenario, targets: list[tuple[float, bool]]) -> float:
    if scenario.attach_rate == 0:
        return 15 / _capacity(targets)
    diffused = scenario.diffusivity / scenario.attach_rate
    return (2 + 15 * diffused) / _chance_per_cycle(scenario, targets)


def _chance_per_cycle(scenario: Scenario, targets: list[tuple[float, bool]]) -> float:
    diffusivity, attach, detach = scenario.diffusivity, scenario.attach_rate, scenario.detach_rate
    # A cycle is one diffusive phase and one flight. It can succeed by diffusing or by landing.
    diffused = diffusivity / attach
    ends_on_wall = (scenario.searcher.wall == "BD") / (1 + detach)
    landing = sum(
        ends_on_wall * size**2 / 4 + math.sqrt(diffused) * size**2
        if is_cap
        else size**3 * detach / (1 + detach) + 3 * math.sqrt(diffused) * size**2
        for size, is_cap in targets
    )
    fresh_ground = min(1.0, 1 / max(detach * min(targets)[0], 1e-300)) ** 2
    return max(diffused * _capacity(targets) + landing * fresh_ground, 1e-300)
