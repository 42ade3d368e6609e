"""What the solver covers, as a problem in the radius alone. Lengths are in cell radii."""

import math
from dataclasses import dataclass

import numpy as np

from .._analysis.coincidences import core_ends_on_obstacle, core_radius
from .._geometry.facets import norms
from .._model.laws import Gaussian, Isotropic, RadialPeripheral
from .._model.layout import Layout
from .._model.problems import ReactionEscape, has_random_target
from .._model.scenario import Scenario
from .._model.searchers import only_flies
from .._model.shapes.round import is_ball
from .._model.tabulated import TabulatedDirections, TabulatedRate
from .._model.targets import Ball, Cap, Patch, Target

_KNOWN_LAWS = Isotropic, Gaussian, RadialPeripheral, TabulatedDirections


@dataclass(frozen=True)
class Radial:
    scenario: Scenario
    nucleus: float
    ball: float  # The radius of a central target, or 0 if the target is on a surface:
    surface: float  # that of this radius,
    angle: float  # up to this angle
    axis: np.ndarray  # from this axis.
    strength: float  # The reactivity or the rate.

    @property
    def dimension(self) -> int:
        return self.scenario.layout.dimension

    @property
    def diffuses(self) -> bool:
        return not only_flies(self.scenario.searcher)

    @property
    def has_cap(self) -> bool:
        return not self.ball and self.angle < math.pi

    @property
    def bounces(self) -> bool:
        return self.scenario.searcher.wall == "BB"

    @property
    def core(self) -> float:
        return 0.0 if core_ends_on_obstacle(self.scenario) else core_radius(self.scenario)

    @property
    def layer(self) -> float:
        """How far a searcher diffuses between flights."""
        if not self.diffuses or not self.scenario.attach_rate:
            return 1.0
        return min(math.sqrt(self.scenario.diffusivity / self.scenario.attach_rate), 1.0)


class NotCoveredError(ValueError):
    """The solver does not cover a scenario."""


def cap_of(layout: Layout, target: Target) -> tuple[float, np.ndarray]:
    """The angle and axis of any region of a sphere or a disk."""
    host, north = layout.host(target), np.eye(layout.dimension)[-1]
    if isinstance(target, Cap):
        return target.angle, target._axis
    offset = np.subtract(getattr(target, "center", host._center), host._center)
    if not isinstance(target, Patch) or not (away := float(norms(offset))):
        return math.pi, north
    radius = host._extent
    haversine = (target.distance**2 - (away - radius) ** 2) / (4 * away * radius)
    return 2 * math.asin(math.sqrt(min(haversine, 1))), offset / away


def _varies(table: object, axis: str) -> bool:
    if not isinstance(table, TabulatedRate | TabulatedDirections) or axis not in table._axes:
        return False
    return bool(np.ptp(table._grid(), axis=table._axes.index(axis)).any())


def radial(scenario: Scenario) -> Radial:
    layout, searcher = scenario.layout, scenario.searcher
    cell, (target, *others) = layout.cell, layout.targets

    def central(center: np.ndarray | tuple[float, ...]) -> bool:
        return bool(norms(center - cell._center) <= 1e-12 * layout.scale)

    reasons = {
        "the partner moves": isinstance(scenario.problem, ReactionEscape),
        "motors carry the searcher": scenario.motor_rate,
        "the space is open": layout.is_open,
        "there are compartments": layout.compartments,
        "the target is at a random place": has_random_target(scenario.problem),
        "the cell is no sphere or disk": not is_ball(cell),
        "there are several targets": others,
        "there are obstacles other than one concentric nucleus": len(layout.obstacles) > 1
        or not all(is_ball(shape) and central(shape._center) for shape in layout.obstacles),
        "the ball is off the centre": isinstance(target, Ball) and not central(target.center),
        "attach_rate varies with the polar angle": _varies(searcher.attach_rate, "polar"),
        "it does not know this law": not isinstance(searcher.directions, _KNOWN_LAWS),
        "a table varies with time": _varies(searcher.attach_rate, "time")
        or _varies(searcher.directions, "time"),
    }
    for reason, holds in reasons.items():
        if holds:
            raise NotCoveredError(
                f"The solver does not cover this: {reason}. Use simulate, which does; in a sweep, "
                'an optimisation or a command, that is method = "star".'
            )
    nucleus = layout.obstacles[0]._extent / layout.scale if layout.obstacles else 0.0
    strength = target._strength * scenario.time_unit
    if isinstance(target, Ball):
        ball = min(target.distance / layout.scale, 1.0)
        return Radial(scenario, nucleus, ball, 1.0, math.pi, np.eye(layout.dimension)[-1], strength)
    strength = math.inf if only_flies(searcher) else strength / layout.scale
    surface = 1.0 if target.on == "cell" else nucleus
    return Radial(scenario, nucleus, 0.0, surface, *cap_of(layout, target), strength)
