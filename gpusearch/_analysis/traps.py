"""How much longer motors may make a search, by holding the searcher away from the targets.

These are orders of magnitude, from samples of the cell and of its filaments. Lengths and times
are the user's. See docs/method.md.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from .._geometry.curves.polylines import Polylines, between
from .._geometry.facets import norms
from .._model.cytoskeleton.draws import drawn
from .._model.cytoskeleton.motors import Motor
from .._model.cytoskeleton.networks import Network, geometry_of, laid
from .._model.cytoskeleton.region import are_free
from .._model.layout import Layout
from .._model.problems import networks_of
from .._model.scenario import Scenario
from .._model.searchers import highest_rate, motors_by_network

SAMPLES, SHELLS, MOST_TARGETS = 2000, 12, 100


class _Survey(NamedTuple):
    """Of one network, at even steps along its filaments."""

    length: float
    gaps: np.ndarray  # To the nearest target.
    slopes: np.ndarray  # How fast the gap grows toward the plus end.
    ahead: dict[str, np.ndarray]  # The way to the "plus" and to the "minus" end.
    end_gaps: dict[str, np.ndarray]


def _gaps(layout: Layout, points: np.ndarray) -> np.ndarray:
    from scipy.spatial import KDTree

    gaps = np.full(len(points), np.inf)
    for target in layout.targets[:: -(-len(layout.targets) // MOST_TARGETS)]:
        if not layout.is_on_mesh(target):
            own = layout.gap(target, points)
        else:
            corners, faces, _ = layout.free_space.boundary
            spots = corners[faces[layout.faces_of(target)]].mean(axis=1)
            own = KDTree(spots[:: -(-len(spots) // 20_000)]).query(points)[0]
        gaps = np.minimum(gaps, own)
    return gaps


@functools.lru_cache(maxsize=16)
def _survey(network: Network, layout: Layout) -> _Survey:
    lines: Polylines = laid(network, layout).lines
    (line, first), lengths, arcs = lines.segments(), lines.lengths(), lines.arcs()
    total = np.cumsum(lengths)
    places = (np.arange(SAMPLES) + np.arange(SAMPLES) * 0.618034 % 1) / SAMPLES * total[-1]
    segment = np.searchsorted(total, places)
    shares = 1 - (total[segment] - places) / lengths[segment]
    line, first = line[segment], first[segment]
    starts, ends = lines.points[first], lines.points[first + 1]
    points, step = between(starts, ends, shares), 1e-4 * layout.scale
    further = points + step * (ends - starts) / norms(ends - starts)[:, None]
    gaps, arc = _gaps(layout, points), arcs[first] + shares * lengths[segment]
    tips = {"plus": lines.lasts[line], "minus": lines.firsts[line]}
    return _Survey(
        float(total[-1]),
        gaps,
        np.clip((_gaps(layout, further) - gaps) / step, -1, 1),
        {"plus": arcs[tips["plus"]] - arc, "minus": arc},
        {end: _gaps(layout, lines.points[own]) for end, own in tips.items()},
    )


@functools.lru_cache(maxsize=16)
def _gaps_in_cell(layout: Layout) -> np.ndarray:
    def placed(shares: np.ndarray) -> np.ndarray:
        return layout.cell._center + layout.cell._half * shares

    count = min(SAMPLES, math.ceil(2e5 * layout.filled_share))
    shares = drawn(
        0, 0, count, layout.dimension, lambda own: are_free(geometry_of(layout), placed(own))
    )
    return np.zeros(1) if shares is None else _gaps(layout, placed(shares))


def _cross_section(motor: Motor, dimension: int) -> float:
    return math.pi * motor.reach * motor.reach if dimension == 3 else 2 * motor.reach


def _surveyed(scenario: Scenario) -> list[tuple[list[Motor], _Survey]]:
    networks = networks_of(scenario.problem)
    crews = motors_by_network(scenario.searcher).items()
    return [(motors, _survey(networks[on], scenario.layout)) for on, motors in crews]


def covered_share(scenario: Scenario, motor: Motor, beyond: float = 0.0) -> float:
    """Of the free space, that is within its reach and so much more."""
    layout, wider = scenario.layout, Motor(0, 0, 0, motor.reach + beyond)
    length = _survey(networks_of(scenario.problem)[motor.on], layout).length
    return -math.expm1(-length * _cross_section(wider, layout.dimension) / layout.free_volume)


def typical_length(scenario: Scenario, motor: Motor) -> float:
    """The mean way from a point of its network to the end that it heads for."""
    survey = _survey(networks_of(scenario.problem)[motor.on], scenario.layout)
    return float(survey.ahead[motor.toward].mean())


def _decay(diffusivity: float, rates: np.ndarray, jumps: np.ndarray, longest: float) -> float:
    """The λ of a concentration exp(λ × gap) that diffusion and jumps in the gap keep at rest."""
    low, high = -50 / longest, 50 / longest
    for _ in range(30):
        middle = (low + high) / 2 + 1e-9 / longest
        flux = diffusivity * middle + rates @ np.expm1(np.minimum(-middle * jumps, 80)) / middle
        low, high = (middle, high) if flux < 0 else (low, middle)
    return low


def _uphill(scenario: Scenario) -> float:
    """The greatest fall of that concentration toward the targets, as a logarithm."""
    layout, searcher, in_cell = scenario.layout, scenario.searcher, _gaps_in_cell(scenario.layout)
    edges = np.linspace(0, in_cell.max() + 1e-9 * layout.scale, SHELLS + 1)
    flown = searcher.speed / (searcher.detach_rate + searcher.speed / layout.scale)
    spread = searcher.diffusivity + highest_rate(searcher) * flown * flown / layout.dimension
    height = greatest = 0.0
    for low, high in zip(edges, edges[1:], strict=False):
        volume = layout.free_volume * max(np.mean((in_cell >= low) & (in_cell < high)), 1e-4)
        rates, jumps = [np.zeros(1)], [np.zeros(1)]
        for motors, survey in _surveyed(scenario):
            (own,) = np.nonzero((survey.gaps >= low) & (survey.gaps < high))
            for motor in motors if len(own) else ():
                near = survey.length * len(own) / SAMPLES * _cross_section(motor, layout.dimension)
                # Where it is slow to come within reach, that limits the rate.
                arrivals = 4 * searcher.diffusivity * near / volume / motor.reach**2
                rate = motor.attach_rate * -math.expm1(-near / volume)
                rate = rate if near > volume else min(rate, arrivals)
                way = np.minimum(
                    motor.speed / (motor.detach_rate or 1e-300), survey.ahead[motor.toward][own]
                )
                rates.append(np.full(len(own), rate / len(own)))
                jumps.append(way * survey.slopes[own] * (1 if motor.toward == "plus" else -1))
        decay = _decay(spread, np.concatenate(rates), np.concatenate(jumps), high - low)
        height = max(height + decay * (high - low), 0.0)
        greatest = max(greatest, height)
    return greatest


def _hold(scenario: Scenario, motors: list[Motor], survey: _Survey) -> float:
    """The logarithm of the tries that it takes to diffuse out of reach of a dead end."""
    layout, searcher = scenario.layout, scenario.searcher
    reach, pace = max(motor.reach for motor in motors), sum(motor.attach_rate for motor in motors)
    moving = {motor.toward for motor in motors if motor.speed}
    gaps = survey.end_gaps[moving.pop()].max() if len(moving) == 1 else survey.gaps.min()
    room = layout.free_volume / survey.length  # Another filament may be nearer than the reach.
    way = min(reach, gaps, math.sqrt(room) if layout.dimension == 3 else room)
    escapes = highest_rate(searcher) / pace
    return min(way * math.sqrt(pace / searcher.diffusivity), -math.log(escapes or 1e-300))


@functools.lru_cache(maxsize=64)
def trapping(scenario: Scenario) -> float:
    """The logarithm of a factor on the search's cost."""
    holds = [_hold(scenario, *own) for own in _surveyed(scenario)]
    return float(max(_uphill(scenario), *holds, 0.0)) if holds else 0.0
