"""What membranes mean for a run: their reactivities, the least step, and the cost of crossing.

Lengths are in units of the cell's size, and times in the scenario's unit.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from .._model.membranes.nesting import nesting_of, rooms_of_target
from .._model.problems import compartments_of
from .._model.scenario import Scenario
from .._model.shapes.base import Shape
from .._model.shapes.faceted import Faceted
from .._model.targets import Target

LONGEST = 1e3  # A reaction length. No step is so long that a greater one would matter.
EVENTS_PER_CROSSING = 20


class Membrane(NamedTuple):
    """Around one room."""

    shape: Shape
    around: int  # The room beyond it.
    inward: float  # The reactivity from outside,
    outward: float  # and from inside.
    outer_length: float  # D over the reactivity, outside
    inner_length: float  # and inside.
    area: float  # About.
    volume: float  # With the rooms within.
    concentration: float  # At rest, over that outside all compartments.


def _rough_area(shape: Shape) -> float:
    """It rounds alike on every platform."""
    is_mesh = isinstance(shape, Faceted)
    return shape.area if is_mesh else shape.dimension * shape.volume / shape._thickness


@functools.lru_cache(maxsize=8)
def membranes_of(scenario: Scenario) -> tuple[Membrane, ...]:
    """In the order of their rooms, from room 1 on."""
    layout, found = scenario.layout, list[Membrane]()
    cube = math.prod([layout.scale] * layout.dimension)
    for room, own in enumerate(compartments_of(scenario.problem), 1):
        around = nesting_of(layout).around[room]
        inward = own.permeability * scenario.time_unit / layout.scale
        outward = inward / own.partition
        outer, inner = (
            min(scenario.diffusivities[side] / (reactivity or 1e-300), LONGEST)
            for side, reactivity in ((around, inward), (room, outward))
        )
        measures = _rough_area(own.shape) * layout.scale / cube, own.shape.volume / cube
        concentration = own.partition * (found[around - 1].concentration if around else 1)
        found.append(
            Membrane(own.shape, around, inward, outward, outer, inner, *measures, concentration)
        )
    return tuple(found)


def diffusivity_at(scenario: Scenario, target: Target) -> float:
    """The least beside it."""
    if len(set(scenario.diffusivities)) == 1:
        return scenario.diffusivity
    return min(scenario.diffusivities[room] for room in rooms_of_target(scenario.layout, target))


def room_volumes(scenario: Scenario) -> list[float]:
    """Roughly, since obstacles and what reaches past the wall are all taken from room 0."""
    layout, membranes = scenario.layout, membranes_of(scenario)
    volumes = [layout.free_volume / math.prod([layout.scale] * layout.dimension)]
    volumes += [own.volume for own in membranes]
    for own in membranes:
        volumes[own.around] -= own.volume
    return [own if own > 0 else 0.1 * volumes[-1] for own in volumes]


def lengths_at_membranes(scenario: Scenario) -> list[float]:
    """Those that the least step from a membrane must be a small share of."""
    if not (membranes := membranes_of(scenario)):
        return []
    lengths, scale = [], scenario.layout.scale
    areas = [0.0, *(own.area for own in membranes)]
    for own in membranes:
        lengths += [own.outer_length, own.inner_length, own.shape._curvature_radius / scale]
        areas[own.around] += own.area
        if isinstance(own.shape, Faceted):
            lengths.append(float(np.median(own.shape._spans)) / scale)
    # A room may be a thin shell.
    return lengths + [4 * v / a for v, a in zip(room_volumes(scenario), areas, strict=True)]


def weighted_volume(scenario: Scenario) -> float:
    """What the free volume would be if it held as many searchers at the concentration outside."""
    weights = (1.0, *(own.concentration for own in membranes_of(scenario)))
    return math.fsum(v * w for v, w in zip(room_volumes(scenario), weights, strict=True))


def crossing_rates(scenario: Scenario) -> list[float]:
    """How often a diffusing searcher crosses each membrane at rest, either way."""
    if not (membranes := membranes_of(scenario)):
        return []
    volume = weighted_volume(scenario)
    return [2 * own.outward * own.concentration * own.area / volume for own in membranes]


def exchange_rate(scenario: Scenario, own: Membrane) -> float:
    """The steady flux into a compartment that holds none, over the concentration around it."""
    radius = own.volume * scenario.layout.dimension / own.area
    return own.area * own.inward / (1 + radius / own.outer_length)
