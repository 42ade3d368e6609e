"""Targets. Lengths are in the user's units."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from . import checks
from .checks import Point, optional, refusal, set_frozen
from .scalars import is_number, rounding
from .shapes.base import NORTH, ORIGIN
from .trigonometry import cosine_and_sine

MAX_TARGETS, MAX_OBSTACLES = 10_000, 1_000


def _settle_surface(target: Any) -> None:
    if is_number(target.on):
        on: str | int = checks.whole("on", target.on, 0, MAX_OBSTACLES - 1)
    elif str(target.on).strip().lower() == "cell":
        on = "cell"
    else:
        raise refusal("on", target.on, 'give "cell", or the number of an obstacle, counted from 0.')
    set_frozen(target, on=on, reactivity=checks.strength("reactivity", target.reactivity))


@dataclass(frozen=True)
class Cap:
    """A round window in a sphere, or an arc of a disk.

    Parameters
    ----------
    angle
        From the window's middle to its rim, seen from the centre, in radians: (0, π].
    direction
        From the centre to the window's middle. Its length does not matter. The default is along
        the last axis.
    on
        ``"cell"``, or the number of an obstacle.
    reactivity
        κ, a length per time. The default reacts at first touch.
    """

    angle: float
    direction: Point = NORTH
    _: KW_ONLY
    on: str | int = optional("cell")
    reactivity: float = optional(math.inf)

    def __post_init__(self) -> None:
        direction = checks.point("direction", self.direction)
        if not any(direction):
            raise refusal("direction", self.direction, "give a vector other than zero.")
        set_frozen(self, angle=checks.cap_angle("angle", self.angle), direction=direction)
        _settle_surface(self)


@dataclass(frozen=True)
class Patch:
    """The part of a surface within ``distance`` of ``center``, which need not lie on it.

    ``on`` and ``reactivity`` are as in `Cap`.
    """

    center: Point
    distance: float
    _: KW_ONLY
    on: str | int = optional("cell")
    reactivity: float = optional(math.inf)

    def __post_init__(self) -> None:
        center = checks.point("center", self.center)
        set_frozen(self, center=center, distance=checks.positive("distance", self.distance))
        _settle_surface(self)


@dataclass(frozen=True)
class Surface:
    """All of a surface, or its faces with that ``label``. The rest is as in `Cap`."""

    on: str | int = "cell"
    _: KW_ONLY
    label: str | None = None
    reactivity: float = optional(math.inf)

    def __post_init__(self) -> None:
        if self.label is not None:
            set_frozen(self, label=checks.label("label", self.label))
        _settle_surface(self)


@dataclass(frozen=True)
class Ball:
    """An immobile target, found within ``distance`` of ``center``. It may reach past the wall.

    Searchers pass through it. With a finite ``rate``, one that diffuses inside reacts at that rate.
    """

    distance: float
    center: Point = ORIGIN
    _: KW_ONLY
    rate: float = optional(math.inf)

    def __post_init__(self) -> None:
        center, rounded = self.center, rounding(self.distance, self.center)
        if isinstance(center, str) and checks.choice("center", center, ["center"]):
            center = ORIGIN
        distance = checks.positive("distance", self.distance)
        set_frozen(self, distance=distance, center=checks.point("center", center))
        set_frozen(self, rate=checks.strength("rate", self.rate))
        set_frozen(self, _rounding=rounded)  # So that `Search` can tell what is on its wall.


Target = Cap | Patch | Surface | Ball


def strength(target: Target) -> float:
    return target.rate if isinstance(target, Ball) else target.reactivity


def even_caps(
    count: int,
    angle: float,
    *,
    on: str | int = "cell",
    reactivity: float = math.inf,
    dimension: int = 3,
) -> list[Cap]:
    """``count`` caps of one ``angle``, spread evenly over a sphere or, in two dimensions, a disk.

    On a sphere they sit on a Fibonacci lattice, except that 2, 3, 4, 6, 8 and 12 caps take the
    corners of a regular figure, where all are exactly equivalent.
    """
    count = checks.whole("count", count, 1, MAX_TARGETS)
    golden, signs = (1 + math.sqrt(5)) / 2, (1.0, -1.0)
    cube: list[Point] = [(x, y, z) for z in signs for y in signs for x in signs]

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

    directions = regular.get(count, map(on_spiral, range(count)))
    if checks.whole("dimension", dimension, 2, 3) == 2:
        directions = [cosine_and_sine(2 * math.pi * i / count)[::-1] for i in range(count)]
    return [Cap(angle, direction, on=on, reactivity=reactivity) for direction in directions]
