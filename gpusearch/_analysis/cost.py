"""A rough forecast of a walker's cost and time, for when none has finished yet."""

import math
from typing import NamedTuple

import numpy as np

from .._model.free_space import area_of
from .._model.layout import Layout
from .._model.membranes.nesting import rooms_of_start, rooms_of_target
from .._model.problems import ReactionEscape
from .._model.scenario import Scenario
from .._model.searchers import only_flies
from .._model.shapes.base import ball_volume
from .._model.shapes.faceted import Faceted
from .._model.targets import Ball, Cap, Patch, Surface, Target
from .coverage import covered_share
from .membranes import (
    EVENTS_PER_CROSSING,
    crossing_rates,
    exchange_rate,
    membranes_of,
    weighted_volume,
)


class _Sink(NamedTuple):
    size: float
    on_surface: bool
    extra_length: float  # Its `reaction_length`.
    copies: float = 1.0  # A wide target in a thin cell acts as so many of its size.


def reaction_length(scenario: Scenario, strength: float, size: float, on_surface: bool) -> float:
    """A target acts like a perfect one that is so much further away, in units of the cell."""
    if strength in (0, math.inf):
        return 0.0 if strength else math.inf
    if on_surface:
        return scenario.diffusivity * scenario.layout.scale / (strength * scenario.time_unit)
    square = scenario.diffusivity / (strength * scenario.time_unit)
    return math.sqrt(square) + 3 * square / size


def reaction_length_of(scenario: Scenario, target: Target, size: float) -> float:
    return reaction_length(scenario, target._strength, size, not isinstance(target, Ball))


def expected_events(scenario: Scenario) -> float:
    """Events per walker with the star step, within a factor of about ten for isotropic flights."""
    problem, searcher = scenario.problem, scenario.searcher
    layout, sinks = scenario.layout, _targets(scenario)
    if layout.is_open:
        return 100.0
    wide = zip(sinks, layout.targets, strict=True)
    events = _events_to_find(scenario, [own for s, t in wide for own in _as_sinks(scenario, t, s)])
    if isinstance(problem, ReactionEscape):
        size = problem.distance / problem.radius
        partner = _Sink(size, False, reaction_length(scenario, problem.rate, size, False))
        events += 2 * _events_to_find(scenario, [partner])
    if not only_flies(searcher):
        events += 60  # The last approach.
    candidates = _motor_candidates(scenario)
    if candidates:
        diffusing = expected_time(scenario, flights=False) / scenario.time_unit
        if scenario.attach_rate:
            diffusing = events / scenario.attach_rate
        events += candidates * diffusing
    if scenario.max_time is not None:
        switching = (
            1 / (1 / scenario.attach_rate + 1 / (1 + scenario.detach_rate))
            if scenario.attach_rate
            else 0
        )
        rate = 20 * scenario.diffusivity + 2 * switching + candidates
        events = min(events, 60 + rate * scenario.max_time / scenario.time_unit)
    return min(events, scenario.max_events or math.inf)


def crossing_events(scenario: Scenario) -> list[float]:
    """What each membrane adds to `expected_events`."""
    if not (rates := crossing_rates(scenario)):
        return []
    time = weighted_volume(scenario) / 10  # What a walker in open space spends near the bodies.
    if not scenario.layout.is_open:
        time = expected_time(scenario, flights=False) / scenario.time_unit
    time = min(time, (scenario.max_time or math.inf) / scenario.time_unit)
    return [
        min(EVENTS_PER_CROSSING * rate * time, scenario.max_events or math.inf) for rate in rates
    ]


def _time_among_membranes(scenario: Scenario, plain: float) -> float:
    """From the time of pure diffusion without them, in the scenario's unit."""
    layout, membranes = scenario.layout, membranes_of(scenario)
    volume, starts = weighted_volume(scenario), rooms_of_start(layout)
    room = min(rooms_of_target(layout, layout.targets[0]))
    concentrations = [1.0, *(own.concentration for own in membranes)]
    time = plain * scenario.diffusivity / scenario.diffusivities[room] * volume
    time *= _crowding(scenario) / ball_volume(layout.dimension) / concentrations[room]
    if room and room not in starts and (own := membranes[room - 1]).inward:
        time += volume / (exchange_rate(scenario, own) * concentrations[own.around])
    return time


def _motor_candidates(scenario: Scenario) -> float:
    """For each unit of time spent diffusing."""
    diffusivity, motors = scenario.searcher.diffusivity, scenario.searcher.motors
    return scenario.time_unit * sum(
        own.attach_rate * covered_share(scenario, own, math.sqrt(diffusivity / own.attach_rate))
        for own in motors
        if own.attach_rate
    )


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
    time = scenario.time_unit / scenario.diffusivity / min(_capacity(scenario, targets), 10)
    if scenario.layout.compartments and targets:
        return _time_among_membranes(scenario, time / scenario.time_unit) * scenario.time_unit
    return time


def _targets(scenario: Scenario) -> list[_Sink]:
    layout = scenario.layout
    return [
        _Sink(size, not isinstance(target, Ball), reaction_length_of(scenario, target, size))
        for target, size in zip(layout.targets, layout.sizes, strict=True)
    ]


def _as_sinks(scenario: Scenario, target: Target, sink: _Sink) -> list[_Sink]:
    layout = scenario.layout
    if isinstance(target, Cap):
        return [sink]
    if not isinstance(target, Ball):
        return [sink._replace(copies=_copies(layout, target, sink))]
    if (coat := layout.protrusion(target)) < target.distance / 8:  # It acts as a surface.
        size = min(target.distance / layout.scale, 1)
        extra_length = reaction_length(scenario, target.rate * coat, size, on_surface=True)
        return [_Sink(size, True, extra_length)]
    # The size of a ball that nearly fills the cell is the room around it.
    sink = sink._replace(size=max(sink.size, min(layout.protrusion(target) / layout.scale, 1)))
    reaches_surface = (
        len(layout.targets) < 50 and layout.clearance(np.array(target.center)) <= target.distance
    )
    return [sink, sink._replace(on_surface=True)] if reaches_surface else [sink]


def _copies(layout: Layout, target: Target, sink: _Sink) -> float:
    host = layout.host(target)
    half = np.sort(host._side_box(target._label)[1])[1:]
    if isinstance(host, Faceted):
        area = area_of(host, target.label) if isinstance(target, Surface) else host.area
    else:
        area = 4 * math.prod(half.tolist())
    if isinstance(target, Patch):
        area = min(area, math.prod((2 * np.minimum(half, target.distance)).tolist()))
    return max(area / (2 * sink.size * layout.scale) ** (layout.dimension - 1), 1.0)


def _crowding(scenario: Scenario) -> float:
    """The unit ball's volume over the free volume."""
    layout = scenario.layout
    return ball_volume(layout.dimension) * layout.scale**layout.dimension / layout.free_volume


def _capacity(scenario: Scenario, targets: list[_Sink]) -> float:
    """About the rate of finding one by diffusion, for D = 1."""

    def resistance(sink: _Sink) -> float:
        if scenario.layout.dimension == 2:
            return math.log(2 / min(sink.size, 1)) + sink.extra_length / sink.size
        return (1 + sink.extra_length / sink.size) / sink.size

    rates = ((1 if sink.on_surface else 3) * sink.copies / resistance(sink) for sink in targets)
    return max(_crowding(scenario) * sum(rates), 1e-300)


def _steps_per_time(scenario: Scenario) -> float:
    """For D = 1. A step takes about as long as diffusion over a cross-section of the cell.

    In a flat cell most are short, but the few that run along it take up the time.
    """
    layout, cell = scenario.layout, scenario.layout.cell
    thickness, width = cell._thickness, float(np.sort(cell._half)[1])
    if isinstance(cell, Faceted) and layout.dimension == 3:  # It may be a winding tube.
        width = min(width, max(cell.area / (4 * math.pi * layout.scale), thickness))
    width *= 1 + math.log(layout.scale / width) / 2
    for obstacle in layout.obstacles:  # In a thin shell, its curvature ends the long steps.
        if (shell := obstacle._thickness * layout.free_volume / obstacle.volume) < thickness:
            thickness, width = shell, math.sqrt(shell * layout.scale)
    return 15 * layout.scale**2 / (thickness * width)


def _events_to_find(scenario: Scenario, targets: list[_Sink]) -> float:
    if scenario.attach_rate == 0:
        return _steps_per_time(scenario) / _capacity(scenario, targets)
    diffused = scenario.diffusivity / scenario.attach_rate
    return (2 + _steps_per_time(scenario) * diffused) / _chance_per_cycle(scenario, targets)


def _chance_per_cycle(scenario: Scenario, targets: list[_Sink]) -> float:
    """A cycle is one diffusive phase and one flight. It can succeed by diffusing or by landing."""
    detach, exponent = scenario.detach_rate, scenario.layout.dimension - 1
    diffused = scenario.diffusivity / scenario.attach_rate
    layer = math.sqrt(diffused)
    ends_on_wall = (scenario.searcher.wall == "BD") / (1 + detach)
    landing = sum(
        copies
        * size**exponent
        * (ends_on_wall / 4 + layer if on_surface else size * detach / (1 + detach) + 3 * layer)
        / (1 + extra_length / (layer or 1e-300))
        for size, on_surface, extra_length, copies in targets
    )
    fresh_ground = min(1.0, 1 / max(detach * min(targets).size, 1e-300)) ** 2
    landing *= fresh_ground * _crowding(scenario)
    return max(diffused * _capacity(scenario, targets) + landing, 1e-300)
