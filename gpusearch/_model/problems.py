"""Search problems: the sphere, its targets and the start. Lengths are in the user's units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import checks
from .checks import Point, refusal, settle
from .scalars import rounding
from .trigonometry import cosine_and_sine

MAX_TARGETS = 10_000
ORIGIN, NORTH = (0.0, 0.0, 0.0), (0.0, 0.0, 1.0)


@dataclass(frozen=True)
class Cap:
    """An absorbing window in the wall.

    Parameters
    ----------
    angle
        From the window's middle to its rim, seen from the centre, in radians: (0, π].
    direction
        From the centre to the window's middle. Its length does not matter.
    """

    angle: float
    direction: Point = NORTH

    def __post_init__(self) -> None:
        direction = checks.point("direction", self.direction)
        if not any(direction):
            raise refusal("direction", self.direction, "give a vector other than zero.")
        settle(self, angle=checks.cap_angle("angle", self.angle), direction=direction)


@dataclass(frozen=True)
class Ball:
    """An immobile target, found within ``distance`` of ``center``. It may reach past the wall."""

    distance: float
    center: Point = ORIGIN

    def __post_init__(self) -> None:
        center, rounded = self.center, rounding(self.distance, self.center)
        if isinstance(center, str) and checks.choice("center", center, ["center"]):
            center = ORIGIN
        distance = checks.positive("distance", self.distance)
        settle(self, distance=distance, center=checks.point("center", center))
        settle(self, _rounding=rounded)  # So that `Search` can tell what is on its wall.


@dataclass(frozen=True)
class CoreBiased:
    """A random target: within half the radius with probability ``w``, otherwise further out."""

    w: float

    def __post_init__(self) -> None:
        settle(self, w=checks.between("w", self.w))


def _distance(value: Any, radius: Any, slack: float = 0.0) -> float:
    slack, radius = max(slack, rounding(radius)), checks.real("radius", radius)
    checks.positive("distance", value)
    distance = checks.snapped("distance", value, 0, 0.999 * radius, slack)
    if distance > 0.999 * radius:
        raise refusal(
            "distance", value, f"that leaves no room. Keep it below 0.999 of radius = {radius:g}."
        )
    return distance


@dataclass(frozen=True)
class NarrowEscape:
    """Find a cap around the north pole.

    Parameters
    ----------
    angle
        The cap's polar angle in radians: (0, π].
    start
        ``"center"``, ``"uniform"`` or a point.
    radius
        Of the sphere.
    """

    angle: float
    start: str | Point = "center"
    radius: float = 1.0

    def __post_init__(self) -> None:
        radius = checks.positive("radius", self.radius)
        start = checks.place("start", self.start, self.radius)
        settle(self, angle=checks.cap_angle("angle", self.angle), start=start, radius=radius)


@dataclass(frozen=True)
class Reaction:
    """Find an immobile target inside the sphere.

    Parameters
    ----------
    distance
        The target is found within this distance of its position.
    target
        ``"center"``, a point, ``"uniform"`` or ``CoreBiased(w)``. A random target lies within
        ``radius - distance`` of the centre, and each walker draws its own.
    start
        ``"uniform"`` (outside the target), ``"center"`` or a point.
    radius
        Of the sphere.
    """

    distance: float
    target: str | Point | CoreBiased = "center"
    start: str | Point = "uniform"
    radius: float = 1.0

    def __post_init__(self) -> None:
        radius = checks.positive("radius", self.radius)
        distance, target = _distance(self.distance, self.radius), self.target
        if not isinstance(target, CoreBiased):
            target = checks.place("target", target, self.radius)
        elif (
            distance := checks.snapped(
                "distance", self.distance, 0, radius / 2, rounding(self.radius)
            )
        ) > radius / 2:
            raise refusal("distance", distance, "a core-biased target needs at most radius / 2.")
        start = checks.place("start", self.start, self.radius)
        settle(self, distance=distance, target=target, start=start, radius=radius)


@dataclass(frozen=True)
class ReactionEscape:
    """Find a moving partner, then carry it to a cap around the north pole.

    Parameters
    ----------
    distance
        The two react within this distance, while both diffuse.
    angle
        The cap's polar angle in radians.
    partner
        ``"diffusive"`` (the paper's case A) or ``"intermittent"``, like the searcher (case B).
    radius
        Of the sphere.
    """

    distance: float
    angle: float
    partner: str = "diffusive"
    radius: float = 1.0

    def __post_init__(self) -> None:
        radius = checks.positive("radius", self.radius)
        settle(
            self,
            distance=_distance(self.distance, self.radius),
            angle=checks.cap_angle("angle", self.angle),
            partner=checks.choice("partner", self.partner, ("diffusive", "intermittent")),
            radius=radius,
        )


@dataclass(frozen=True)
class Search:
    """Find any of several targets.

    Parameters
    ----------
    targets
        Up to 10,000 of `Cap` and `Ball`. Where they overlap, the first listed gets the hit.
    start
        ``"center"``, ``"uniform"`` (outside all balls) or a point.
    radius
        Of the sphere.
    """

    targets: Sequence[Cap | Ball]
    start: str | Point = "center"
    radius: float = 1.0

    def __post_init__(self) -> None:
        radius = checks.positive("radius", self.radius)
        try:
            targets = tuple(self.targets)
        except TypeError:
            targets = ()
        if not targets or not all(isinstance(target, Cap | Ball) for target in targets):
            raise refusal("targets", self.targets, "give a list of one or more Cap and Ball.")
        if len(targets) > MAX_TARGETS:
            raise ValueError(f"targets has {len(targets):,} entries: use at most {MAX_TARGETS:,}.")
        targets = tuple(_fitted(t, self.radius) if isinstance(t, Ball) else t for t in targets)
        balls = [target for target in targets if isinstance(target, Ball)]
        start = checks.place("start", self.start, self.radius)
        if start == "uniform" and _fills_sphere(balls, radius):
            raise refusal("start", start, "the balls fill the sphere. Shrink them or give a point.")
        settle(self, targets=targets, start=start, radius=radius)


Problem = NarrowEscape | Reaction | ReactionEscape | Search


def _fitted(ball: Ball, radius: Any) -> Ball:
    slack = max(vars(ball).get("_rounding", 0.0), rounding(radius))
    radius = checks.real("radius", radius)
    return Ball(
        _distance(ball.distance, radius, slack), checks.inside("center", ball.center, radius, slack)
    )


def _fills_sphere(balls: list[Ball], radius: float) -> bool:
    """Whether less than about a thousandth of the volume is free."""
    if sum((ball.distance / radius) ** 3 for ball in balls) < 0.999:
        return False
    free = np.random.default_rng(0).uniform(-1, 1, (40_000, 3))
    free = free[(free**2).sum(axis=1) < 1]
    for ball in balls:
        offsets = free - np.divide(ball.center, radius)
        free = free[(offsets**2).sum(axis=1) > (ball.distance / radius) ** 2]
    return len(free) < 20


def targets_of(problem: Problem) -> tuple[Cap | Ball, ...]:
    """The immobile targets of any problem. A random one is listed at the centre."""
    if isinstance(problem, Search):
        return tuple(problem.targets)
    if isinstance(problem, Reaction):
        center = problem.target if isinstance(problem.target, tuple) else ORIGIN
        return (Ball(problem.distance, center),)
    return (Cap(problem.angle),)


def relative_size(target: Cap | Ball, radius: float) -> float:
    """The length that tolerances are a share of, in units of the radius."""
    if isinstance(target, Cap):
        return min(target.angle, 1.0)
    return min(target.distance / radius, 1 - target.distance / radius)


def even_caps(count: int, angle: float) -> list[Cap]:
    """``count`` caps of one ``angle``, spread evenly over the wall.

    They sit on a Fibonacci lattice, except that 2, 3, 4, 6, 8 and 12 caps take the corners of a
    regular figure, where all are exactly equivalent.
    """
    count = checks.whole("count", count, 1, MAX_TARGETS)
    golden, signs = (1 + math.sqrt(5)) / 2, (1.0, -1.0)
    cube = [(x, y, z) for z in signs for y in signs for x in signs]

    def cycled(points: list[Point]) -> list[Point]:
        return [(p[i], p[i - 2], p[i - 1]) for i in range(3) for p in points]

    regular: dict[int, list[Point]] = {
        1: [NORTH],
        2: [NORTH, (0.0, 0.0, -1.0)],
        3: [NORTH, (math.sqrt(3), 0.0, -1.0), (-math.sqrt(3), 0.0, -1.0)],
        4: [corner for corner in cube if math.prod(corner) > 0],
        6: cycled([(0.0, 0.0, z) for z in signs]),
        8: cube,
        12: cycled([(0.0, y, golden * z) for y in signs for z in signs]),
    }

    def on_spiral(index: int) -> Point:
        height = 1 - (2 * index + 1) / count
        cosine, sine = cosine_and_sine(2 * math.pi * (index / golden % 1))
        ring = math.sqrt(1 - height * height)
        return ring * cosine, ring * sine, height

    return [Cap(angle, direction) for direction in regular.get(count, map(on_spiral, range(count)))]
