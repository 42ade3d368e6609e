"""Targets. Lengths are in the user's units."""

import dataclasses
import math
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Self

import numpy as np

from .._geometry.facets import norms
from . import checks
from .checks import Point, length, optional, refusal, set_frozen
from .scalars import is_number, rounding
from .shapes.base import NORTH, ORIGIN, Shape
from .shapes.faceted import Faceted
from .trigonometry import cosine_and_sine

MAX_TARGETS, MAX_OBSTACLES = 10_000, 1_000


class Target:
    """What the model asks of any target.

    ``host`` is the shape that it lies on, or for a target in the volume the cell.
    """

    _strength_key: ClassVar[str]  # The field that says how readily it reacts.
    on: str | int = "cell"

    @property
    def _strength(self) -> float:
        return getattr(self, self._strength_key)

    @property
    def _label(self) -> str | None:
        """Of the faces that it is confined to."""
        return None

    def _perfect(self) -> Self:
        """The same place, reacting at first touch."""
        return self if self._strength == math.inf else self._with(self._strength_key, math.inf)

    def _with(self, key: str, value: object) -> Self:
        return dataclasses.replace(self, **{key: value})  # type: ignore[type-var]

    def _in_dimension(self, dimension: int) -> Self:
        """Its default direction or centre serves in two dimensions too."""
        return self

    def _bounds(self, host: Shape) -> tuple[np.ndarray, float]:
        """The centre and radius of a ball around it."""
        raise NotImplementedError(f"A {type(self).__name__} is no known kind of target.")

    def _gap(self, host: Shape, points: np.ndarray) -> np.ndarray:
        """A lower bound of the distance from ``points`` to it, which is 0 on it alone."""
        raise NotImplementedError(f"A {type(self).__name__} is no known kind of target.")


class SurfaceTarget(Target):
    """A part of the cell's wall, or of an obstacle's surface."""

    _strength_key = "reactivity"
    reactivity: float

    def _check_surface(self) -> None:
        if is_number(self.on):
            on: str | int = checks.whole("on", self.on, 0, MAX_OBSTACLES - 1)
        elif str(self.on).strip().lower() == "cell":
            on = "cell"
        else:
            raise refusal(
                "on", self.on, 'give "cell", or the number of an obstacle, counted from 0.'
            )
        set_frozen(self, on=on, reactivity=checks.strength("reactivity", self.reactivity))

    def _size(self, host: Shape, unit: float) -> float:
        """The length that tolerances are a share of."""
        return min(host._thickness, float(host._side_box(self._label)[1].max())) / unit

    def _bounds(self, host: Shape) -> tuple[np.ndarray, float]:
        middle, half = host._side_box(self._label)
        if middle.any():
            return host._center + middle, float(norms(half))
        return host._center, host._extent

    def _faces(self, host: Faceted) -> np.ndarray:
        """Those that it covers, wholly or in part."""
        return host._with_label(self._label)


@dataclass(frozen=True)
class Cap(SurfaceTarget):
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
        self._check_surface()

    @property
    def _axis(self) -> np.ndarray:
        return np.divide(self.direction, length(self.direction))

    @property
    def _rim(self) -> tuple[float, float]:
        """Its height along the axis and its radius, on the unit sphere."""
        return (-1.0, 0.0) if self.angle == math.pi else cosine_and_sine(self.angle)

    def _in_dimension(self, dimension: int) -> Self:
        is_default = dimension == 2 and self.direction == NORTH
        return self._with("direction", NORTH[1:]) if is_default else self

    def _size(self, host: Shape, unit: float) -> float:
        return min(self.angle, 1.0) * (host._extent / unit)

    def _bounds(self, host: Shape) -> tuple[np.ndarray, float]:
        if self.angle >= 1:
            return super()._bounds(host)
        return host._center + host._extent * self._axis, host._extent * self.angle

    def _gap(self, host: Shape, points: np.ndarray) -> np.ndarray:
        """To the surface from within the cap's cone, and otherwise to its rim."""
        local, axis, (height, width) = points - host._center, self._axis, self._rim
        along = sum(local[..., k] * axis[k] for k in range(len(axis)))
        across = norms(local - np.multiply.outer(along, axis))
        from_rim = np.stack([across - host._extent * width, along - host._extent * height], -1)
        in_cone = along * width >= across * height
        return np.where(in_cone, np.abs(host._depth(local)), norms(from_rim))


@dataclass(frozen=True)
class Patch(SurfaceTarget):
    """The part of a surface within ``distance`` of ``center``, which need not lie on it.

    Use it for a receptor cluster, a pore or a synapse, on a cell of any shape.

    Parameters
    ----------
    center, distance
        In the problem's unit of length.
    on
        ``"cell"``, or the number of an obstacle, counted from 0.
    reactivity
        κ, a length per time. The default reacts at first touch.

    Examples
    --------
    A synapse on top of a flat cell:

    >>> synapse = gs.Patch(center=(0, 0, 2), distance=0.5)
    >>> problem = gs.Search([synapse], start="uniform", cell=gs.Ellipsoid((5, 5, 2)))
    >>> problem.targets[0].reactivity
    inf
    """

    center: Point
    distance: float
    _: KW_ONLY
    on: str | int = optional("cell")
    reactivity: float = optional(math.inf)

    def __post_init__(self) -> None:
        center = checks.point("center", self.center)
        set_frozen(self, center=center, distance=checks.positive("distance", self.distance))
        self._check_surface()

    def _size(self, host: Shape, unit: float) -> float:
        away = host._distance(self.center - host._center)
        radius = math.sqrt((self.distance - away) * (self.distance + away))
        return min(super()._size(host, unit), radius / unit)

    def _bounds(self, host: Shape) -> tuple[np.ndarray, float]:
        if self.distance >= host._extent:
            return super()._bounds(host)
        return np.array(self.center), self.distance

    def _gap(self, host: Shape, points: np.ndarray) -> np.ndarray:
        to_surface = np.abs(host._depth(points - host._center))
        return np.maximum(to_surface, norms(points - self.center) - self.distance)

    def _faces(self, host: Faceted) -> np.ndarray:
        return host._within(self.center - host._center, self.distance)


@dataclass(frozen=True)
class Surface(SurfaceTarget):
    """All of a surface, or its faces with that ``label``. It may be a target or a start.

    Parameters
    ----------
    on
        ``"cell"``, or the number of an obstacle, counted from 0.
    label
        One of the shape's, such as ``"+z"`` on a `Box`, or the name of a group in a mesh.
    reactivity
        κ, a length per time. The default reacts at first touch.

    Examples
    --------
    A searcher that starts on a reactive wall returns after the volume over κ times the area:

    >>> wall = gs.Surface(reactivity=2)
    >>> print(f"{gs.solve(gs.Search([wall], start=wall, radius=3), gs.Searcher(1)).mfpt:.4f}")
    0.5000
    """

    on: str | int = "cell"
    _: KW_ONLY
    label: str | None = None
    reactivity: float = optional(math.inf)

    def __post_init__(self) -> None:
        if self.label is not None:
            set_frozen(self, label=checks.label("label", self.label))
        self._check_surface()

    @property
    def _label(self) -> str | None:
        return self.label

    def _gap(self, host: Shape, points: np.ndarray) -> np.ndarray:
        local = points - host._center
        if self.label is None:
            return np.abs(host._depth(local))
        return np.abs(host._side_depth(local, self.label))


@dataclass(frozen=True)
class Ball(Target):
    """An immobile target, found within ``distance`` of ``center``. It may reach past the wall.

    Searchers pass through it. With a finite ``rate``, one that diffuses inside reacts at that rate.
    """

    distance: float
    center: Point = ORIGIN
    _: KW_ONLY
    rate: float = optional(math.inf)

    _strength_key = "rate"

    def __post_init__(self) -> None:
        center, rounded = self.center, rounding(self.distance, self.center)
        if isinstance(center, str) and checks.choice("center", center, ["center"]):
            center = ORIGIN
        distance = checks.positive("distance", self.distance)
        set_frozen(self, distance=distance, center=checks.point("center", center))
        set_frozen(self, rate=checks.strength("rate", self.rate))
        set_frozen(self, _rounding=rounded)  # So that `Search` can tell what is on its wall.

    def _in_dimension(self, dimension: int) -> Self:
        is_default = dimension == 2 and self.center == ORIGIN
        return self._with("center", ORIGIN[1:]) if is_default else self

    def _bounds(self, host: Shape) -> tuple[np.ndarray, float]:
        return np.array(self.center), self.distance

    def _gap(self, host: Shape, points: np.ndarray) -> np.ndarray:
        return np.maximum(norms(points - self.center) - self.distance, 0)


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
