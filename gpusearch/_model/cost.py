"""A rough forecast of a walker's cost, for when none has finished yet."""

import math

from .problems import Cap, ReactionEscape, relative_size, targets_of
from .scenario import Scenario
from .searchers import only_flies


def expected_events(scenario: Scenario) -> float:
    """Events per walker with the star step, within a factor of about ten for isotropic flights."""
    problem, searcher = scenario.problem, scenario.searcher
    targets = [
        (relative_size(target, problem.radius), isinstance(target, Cap))
        for target in targets_of(problem)
    ]
    events = _events_to_find(scenario, targets)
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


def _events_to_find(scenario: Scenario, targets: list[tuple[float, bool]]) -> float:
    diffusivity, attach, detach = scenario.diffusivity, scenario.attach_rate, scenario.detach_rate
    capacity = sum(size if is_cap else 3 * size for size, is_cap in targets)
    if attach == 0:
        return 15 / capacity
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
    chance = diffused * capacity + landing * fresh_ground
    return (2 + 15 * diffused) / max(chance, 1e-300)
