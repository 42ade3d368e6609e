"""How much of a motor's network a searcher meets, roughly. Lengths are the user's."""

import functools
import math

import numpy as np

from .._model.cytoskeleton.motors import Motor
from .._model.cytoskeleton.networks import Network, laid
from .._model.layout import Layout
from .._model.membranes.nesting import outside_of
from .._model.problems import networks_of
from .._model.scenario import Scenario


@functools.lru_cache(maxsize=64)
def _lengths(network: Network, geometry: Layout) -> tuple[float, float]:
    """Of all filaments, and the mean way from a point of one to its end."""
    lines = laid(network, geometry).lines
    each = lines.arcs()[lines.lasts]
    return math.fsum(each), math.fsum(each * each) / math.fsum(each) / 2


def _lengths_for(scenario: Scenario, motor: Motor) -> tuple[float, float]:
    return _lengths(networks_of(scenario.problem)[motor.on], outside_of(scenario.layout))


def covered_share(scenario: Scenario, motor: Motor, beyond: float = 0.0) -> float:
    """Of the free space, that is within its reach and so much more."""
    layout = scenario.layout
    radius = min(motor.reach + beyond, 2 * layout.scale)
    section = math.pi * radius * radius if layout.dimension == 3 else 2 * radius
    return float(-np.expm1(-_lengths_for(scenario, motor)[0] * section / layout.free_volume))


def typical_length(scenario: Scenario, motor: Motor) -> float:
    return _lengths_for(scenario, motor)[1]
