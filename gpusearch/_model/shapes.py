"""The shapes of cells and obstacles. Lengths are in the user's units.

Private methods take points as rows, relative to the shape's centre. They use only operations
that round alike on every platform, since kernels' tables are built from them.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._geometry import tessellation
from .._geometry.facets import norms
from . import checks
from .checks import Point, refusal, settle

ORIGIN, NORTH = (0.0, 0.0, 0.0), (0.0, 0.0, 1.0)


Facets = tuple[np.ndarray, np.ndarray, list[str] | None]  # Vertices, faces and labels.


def ball_volume(dimension: int) -> float:
    return math.pi if dimension == 2 else 4 * math.pi / 3


class Shape:
    """What the model asks of any shape."""

    dimension: ClassVar[int] = 3
    _may_obstruct: ClassVar[bool] = False

    @property
    def _center(self) -> np.ndarray:
        return np.array(getattr(self, "center", ORIGIN[: self.dimension]))

    @property
    def _half(self) -> np.ndarray:
        """Half the sides of its bounding box."""
        raise NotImplementedError

    @property
    def _extent(self) -> float:
        """The radius of its bounding ball."""
        return float(self._half.max())

    @property
    def _thickness(self) -> float:
        return float(self._half.min())

    @property
    def _curvature_radius(self) -> float:
        """The least one, or the thickness of what is flat."""
        return self._thickness

    @property
    def _labels(self) -> tuple[str, ...]:
        return ()

    @property
    def volume(self) -> float:
        """In two dimensions, the area within it."""
        raise NotImplementedError

    def _depth(self, points: np.ndarray) -> np.ndarray:
        """Positive inside. Its size is at most the distance to the surface, and tends to that."""
        raise NotImplementedError

    def _distance(self, point: np.ndarray) -> float:
        """To the surface, exactly."""
        return abs(float(self._depth(point)))

    def _side_depth(self, points: np.ndarray, label: str) -> np.ndarray:
        """Like `_depth`, for the faces with that label."""
        axis, sign = "xyz".index(label[1]), 1 if label[0] == "+" else -1
        return self._half[axis] - sign * points[..., axis]

    def _side_box(self, label: str | None) -> tuple[np.ndarray, np.ndarray]:
        """The centre and half the sides of the box around the faces with that label."""
        middle, half = np.zeros(self.dimension), self._half.copy()
        if label not in (None, "side"):
            axis = "xyz".index(str(label)[1])
            middle[axis], half[axis] = half[axis] * (1 if str(label)[0] == "+" else -1), 0.0
        return middle, half

    def _normal(self, points: np.ndarray) -> np.ndarray:
        """Outward, of any length, where the surface is nearest."""
        raise NotImplementedError

    def _farthest(self, directions: np.ndarray) -> np.ndarray:
        """The points of a convex shape that lie farthest along ``directions``."""
        raise NotImplementedError

    def _facets(self, count: int) -> Facets:
        """About so many that stand for it. In two dimensions its vertices are in order."""
        raise NotImplementedError


def _lengths(key: str, value: Any, dimension: int) -> Point:
    lengths = checks.point(key, value, dimension)
    if min(lengths) <= 0:
        raise refusal(key, value, "give lengths above 0.")
    return lengths


def _distance_from_edges(depths: np.ndarray) -> np.ndarray:
    """The signed distance within an intersection of slabs that meet at right angles."""
    return np.maximum(depths.min(axis=-1), 0) - norms(np.minimum(depths, 0))


class Round(Shape):
    """An ellipsoid in two or three dimensions, with its axes along those of space."""

    _may_obstruct = True

    @property
    def _curvature_radius(self) -> float:
        return self._thickness * self._thickness / self._extent

    @property
    def volume(self) -> float:
        return ball_volume(self.dimension) * math.prod(self._half.tolist())

    def _depth(self, points: np.ndarray) -> np.ndarray:
        scaled = points / self._half
        level, slope = norms(scaled), norms(scaled / self._half)
        room = np.maximum(1 - level * level, 0)
        least = self._half.min()
        inside = room / (slope + np.sqrt(slope * slope + room / (least * least)))
        return np.where(level <= 1, inside, (1 - level) * level / np.maximum(slope, 1e-300))

    def _distance(self, point: np.ndarray) -> float:
        """By bisection for the multiplier of the nearest point."""
        axes = (self._half / self._extent).tolist()
        given = np.maximum(np.abs(point) / self._extent, 1e-30).tolist()
        least = min(axes)
        terms = [(a * p, a * a - least * least) for a, p in zip(axes, given, strict=True)]
        low, high = least * given[axes.index(least)], sum(top for top, _ in terms)
        for _ in range(64):
            middle = math.sqrt(low * high)
            ratios = [top / (middle + excess) for top, excess in terms]
            low, high = (middle, high) if sum(r * r for r in ratios) > 1 else (low, middle)
        return float(norms(np.multiply(ratios, axes) - given)) * self._extent

    def _normal(self, points: np.ndarray) -> np.ndarray:
        return points / self._half / self._half

    def _farthest(self, directions: np.ndarray) -> np.ndarray:
        stretched = directions * self._half
        return self._half * stretched / np.maximum(norms(stretched), 1e-300)[..., None]

    def _facets(self, count: int) -> Facets:
        if self.dimension == 2:
            return tessellation.circle(count) * self._half, np.zeros(0), None
        points, faces = tessellation.ball(count)
        return points * self._half, faces, None


@dataclass(frozen=True)
class _Ball(Round):
    radius: float = 1.0
    center: Point = ORIGIN

    def __post_init__(self) -> None:
        center = checks.point("center", self.center, self.dimension)
        settle(self, radius=checks.positive("radius", self.radius), center=center)

    @property
    def _half(self) -> np.ndarray:
        return np.full(self.dimension, self.radius)

    def _depth(self, points: np.ndarray) -> np.ndarray:
        return self.radius - norms(points)

    _distance = Shape._distance


@dataclass(frozen=True)
class Sphere(_Ball):
    """A spherical cell or obstacle, of ``radius`` around ``center``."""


@dataclass(frozen=True)
class Disk(_Ball):
    """A round cell or obstacle in two dimensions, of ``radius`` around ``center``."""

    center: Point = (0.0, 0.0)
    dimension = 2


@dataclass(frozen=True)
class _Oval(Round):
    semi_axes: Point
    center: Point = ORIGIN

    def __post_init__(self) -> None:
        center = checks.point("center", self.center, self.dimension)
        settle(self, semi_axes=_lengths("semi_axes", self.semi_axes, self.dimension), center=center)

    @property
    def _half(self) -> np.ndarray:
        return np.array(self.semi_axes)


@dataclass(frozen=True)
class Ellipsoid(_Oval):
    """A cell or obstacle around ``center``, with ``semi_axes`` along x, y and z."""


@dataclass(frozen=True)
class Ellipse(_Oval):
    """A cell or obstacle in two dimensions around ``center``, with ``semi_axes`` along x and y."""

    center: Point = (0.0, 0.0)
    dimension = 2


@dataclass(frozen=True)
class _Cuboid(Shape):
    sides: Point

    def __post_init__(self) -> None:
        settle(self, sides=_lengths("sides", self.sides, self.dimension))

    @property
    def _half(self) -> np.ndarray:
        return np.array(self.sides) / 2

    @property
    def _extent(self) -> float:
        return float(norms(self._half))

    @property
    def _labels(self) -> tuple[str, ...]:
        return tuple(sign + axis for axis in "xyz"[: self.dimension] for sign in "+-")

    @property
    def volume(self) -> float:
        return math.prod(self.sides)

    def _depth(self, points: np.ndarray) -> np.ndarray:
        return _distance_from_edges(self._half - np.abs(points))

    def _normal(self, points: np.ndarray) -> np.ndarray:
        nearest = np.argmin(self._half - np.abs(points), axis=-1)
        return np.eye(self.dimension)[nearest] * np.copysign(1, points)

    def _farthest(self, directions: np.ndarray) -> np.ndarray:
        return np.copysign(self._half, directions)

    def _facets(self, count: int) -> Facets:
        points, faces = tessellation.cuboid(self._half)
        if self.dimension == 2:
            return points[[2, 3, 1, 0]], faces, ["+x", "+y", "-x", "-y"]
        return points, faces, [label for label in self._labels for _ in range(2)]


@dataclass(frozen=True)
class Box(_Cuboid):
    """A cell with ``sides`` along x, y and z. Its labels are ``"+x"``, ``"-x"`` and so on."""


@dataclass(frozen=True)
class Rectangle(_Cuboid):
    """A cell in two dimensions, with ``sides`` along x and y, labelled like those of `Box`."""

    dimension = 2


@dataclass(frozen=True)
class _Rod(Shape):
    radius: float
    length: float

    def __post_init__(self) -> None:
        radius = checks.positive("radius", self.radius)
        settle(self, radius=radius, length=checks.positive("length", self.length))

    @property
    def _half(self) -> np.ndarray:
        return np.array([self.radius, self.radius, self.length / 2])


@dataclass(frozen=True)
class Cylinder(_Rod):
    """A cell along z. Its ends are labelled ``"+z"`` and ``"-z"``, and the rest ``"side"``."""

    @property
    def _extent(self) -> float:
        return float(norms(self._half[1:]))

    @property
    def _labels(self) -> tuple[str, ...]:
        return "side", "+z", "-z"

    @property
    def volume(self) -> float:
        return math.pi * self.radius * self.radius * self.length

    def _depths(self, points: np.ndarray) -> np.ndarray:
        return self._half[1:] - np.stack([norms(points[..., :2]), np.abs(points[..., 2])], -1)

    def _depth(self, points: np.ndarray) -> np.ndarray:
        return _distance_from_edges(self._depths(points))

    def _side_depth(self, points: np.ndarray, label: str) -> np.ndarray:
        return (
            self._depths(points)[..., 0] if label == "side" else super()._side_depth(points, label)
        )

    def _normal(self, points: np.ndarray) -> np.ndarray:
        return points * np.array([[1, 1, 0], [0, 0, 1]])[np.argmin(self._depths(points), axis=-1)]

    def _farthest(self, directions: np.ndarray) -> np.ndarray:
        across = directions * [1, 1, 0]
        rim = self.radius * across / np.maximum(norms(across), 1e-300)[..., None]
        return rim + np.copysign([0, 0, self.length / 2], directions)

    def _facets(self, count: int) -> Facets:
        sections = max(math.isqrt(2 * count), 3)
        heights = np.linspace(-1, 1, max(count // (2 * sections), 2))
        profile = np.array([(0, -1), *((1, z) for z in heights), (0, 1)]) * self._half[1:]
        labels = np.repeat(["-z", *["side"] * (len(heights) - 1), "+z"], 2 * sections).tolist()
        return *tessellation.revolved(profile, sections), labels


@dataclass(frozen=True)
class Capsule(_Rod):
    """A rod with round ends along z, as many bacteria are. ``length`` is from tip to tip."""

    def __post_init__(self) -> None:
        length = self.length
        super().__post_init__()
        settle(self, length=checks.snapped("length", length, 2 * self.radius, math.inf))
        if self.length < 2 * self.radius:
            remedy = f"it is from tip to tip, so give at least 2 × radius = {2 * self.radius:g}."
            raise refusal("length", length, remedy)

    @property
    def _straight(self) -> np.ndarray:
        """From the centre to that of the upper end."""
        return np.array([0, 0, self.length / 2 - self.radius])

    @property
    def volume(self) -> float:
        return math.pi * self.radius * self.radius * (self.length - 2 * self.radius / 3)

    def _depth(self, points: np.ndarray) -> np.ndarray:
        return self.radius - norms(self._normal(points))

    def _normal(self, points: np.ndarray) -> np.ndarray:
        return points - np.clip(points, -self._straight, self._straight)

    def _farthest(self, directions: np.ndarray) -> np.ndarray:
        ends = np.copysign(self._straight, directions)
        return ends + self.radius * directions / norms(directions)[..., None]

    def _facets(self, count: int) -> Facets:
        quarter = max(math.isqrt(count // 16), 1)
        arc = tessellation.circle(4 * quarter)[: quarter + 1]
        end = self.radius * arc / arc[0, 0] + self._straight[1:]
        side = np.linspace(end[0] * [1, -1], end[0], quarter + 1)[1:-1]
        profile = np.vstack([end[::-1] * [1, -1], side, end])
        profile[:, 0] *= math.sqrt(self.volume / tessellation.revolved_volume(profile))
        return *tessellation.revolved(profile, 4 * quarter), None


def is_ball(shape: Shape) -> bool:
    return isinstance(shape, _Ball)
