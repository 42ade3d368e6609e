"""What meshes and outlines share: their measures, their labels, and where a point is in them."""

import functools
import hashlib
import math
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import numpy as np

from .._geometry import facets
from .._geometry.facets import norms
from .._geometry.topology import edges_of, groups, members
from .._wording import counted
from .checks import settle
from .shapes import Shape

T = TypeVar("T")


class Faceted(Shape):
    """A shape of flat facets. It is equal to another with the same facets and labels."""

    _may_obstruct = True
    _read: ClassVar[Callable[..., Any]]  # `_files` supplies it.
    vertices: Any
    labels: Any
    _faces: np.ndarray  # The vertices of each facet, wound so that its normal points out.
    mended: tuple[str, ...]

    def _settle(self, labels: np.ndarray, **arrays: np.ndarray) -> None:
        for array in (labels, *arrays.values()):
            array.flags.writeable = False
        settle(self, labels=labels if (labels != "").any() else None, **arrays)
        if not self.volume > 1e-12 * self._extent**self.dimension:
            raise ValueError(
                f"This {type(self).__name__} encloses nothing. Give one with an inside."
            )

    @functools.cached_property
    def _digest(self) -> bytes:
        parts = (self.vertices, self._faces, self._label_numbers)
        return hashlib.sha256(
            b"".join([*(p.tobytes() for p in parts), repr(self._names).encode()])
        ).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Faceted) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        noun = "face" if self.dimension == 3 else "edge"
        return f"{type(self).__name__}(<{counted(len(self._faces), noun)}>)"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_corners"}

    @functools.cached_property
    def _center(self) -> np.ndarray:  # type: ignore[override]
        return (self.vertices.min(axis=0) + self.vertices.max(axis=0)) / 2

    @functools.cached_property
    def _half(self) -> np.ndarray:  # type: ignore[override]
        return np.ptp(self.vertices, axis=0) / 2

    @functools.cached_property
    def _extent(self) -> float:  # type: ignore[override]
        return float(norms(self.vertices - self._center).max())

    @functools.cached_property
    def _corners(self) -> np.ndarray:
        return (self.vertices - self._center)[self._faces]

    @functools.cached_property
    def _areas(self) -> np.ndarray:
        return norms(facets.area_vectors(self._corners))

    @functools.cached_property
    def volume(self) -> float:  # type: ignore[override]
        """In two dimensions, the area within it."""
        return math.fsum(facets.cone_volumes(self._corners))

    @functools.cached_property
    def area(self) -> float:
        """Of its surface. In two dimensions, its perimeter."""
        return math.fsum(self._areas)

    @property
    def _thickness(self) -> float:
        return min(self.dimension * self.volume / self.area, float(self._half.min()))

    @functools.cached_property
    def _names(self) -> tuple[str, ...]:
        """The labels, among which "" stands for none."""
        return ("",) if self.labels is None else tuple(np.unique(self.labels).tolist())

    @functools.cached_property
    def _label_numbers(self) -> np.ndarray:
        if self.labels is None:
            return np.zeros(len(self._faces), np.int64)
        return np.searchsorted(self._names, self.labels)

    @property
    def _labels(self) -> tuple[str, ...]:
        return tuple(filter(None, self._names))

    def _walked(self, as_cell: bool) -> np.ndarray:
        """The vertices that walkers meet: smoothed where they would be trapped."""
        return self.vertices

    def _with_label(self, label: str | None) -> np.ndarray:
        return (
            np.arange(len(self._faces)) if label is None else np.flatnonzero(self.labels == label)
        )

    def _side_box(self, label: str | None) -> tuple[np.ndarray, np.ndarray]:
        if label is None:
            return np.zeros(self.dimension), self._half
        points = self._corners[self._with_label(label)].reshape(-1, self.dimension)
        return (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0) / 2

    def _near(self, point: np.ndarray, distance: float | None = None) -> np.ndarray:
        """Facets among which are all within ``distance``, or else the nearest."""
        away = norms(self.vertices - self._center - point)[self._faces].min(axis=1)
        return np.flatnonzero(away - self._spans <= (away.min() if distance is None else distance))

    @functools.cached_property
    def _spans(self) -> np.ndarray:
        return norms(self._corners - np.roll(self._corners, 1, axis=1)).max(axis=1)

    def _nearest(
        self, point: np.ndarray, among: np.ndarray | None = None
    ) -> tuple[int, np.ndarray]:
        """The nearest facet, and its nearest point."""
        if among is None:
            return self._remembered(self._nearest_of_all, point)
        points = facets.nearest_points(self._corners[among], point)
        best = norms(points - point).argmin()
        return int(among[best]), points[best]

    def _nearest_of_all(self, point: np.ndarray) -> tuple[int, np.ndarray]:
        return self._nearest(point, self._near(point))

    @functools.cached_property
    def _answers(self) -> dict[tuple[str, bytes], Any]:
        return {}

    def _remembered(self, ask: Callable[[np.ndarray], T], point: np.ndarray) -> T:
        """These take a look at every face, and each point of a sweep asks the same again."""
        if (key := (ask.__name__, np.asarray(point, float).tobytes())) not in self._answers:
            self._answers[key] = ask(point)
        return self._answers[key]

    def _distance(self, point: np.ndarray) -> float:
        return float(norms(self._nearest(point)[1] - point))

    def _holds(self, point: np.ndarray) -> bool:
        return bool(
            (np.abs(point) < self._half).all() and facets.windings(self._corners, point).sum() > 0.5
        )

    def _each(self, function: Callable[[np.ndarray], Any], points: np.ndarray) -> np.ndarray:
        return np.apply_along_axis(function, -1, points) if points.size else np.zeros(0)

    def _depth(self, points: np.ndarray) -> np.ndarray:
        return self._each(
            lambda p: self._distance(p) * (1 if self._remembered(self._holds, p) else -1), points
        )

    def _side_depth(self, points: np.ndarray, label: str) -> np.ndarray:
        among = self._with_label(label)
        return self._each(lambda point: norms(self._nearest(point, among)[1] - point), points)

    def _normal(self, points: np.ndarray) -> np.ndarray:
        return self._each(
            lambda p: facets.area_vectors(self._corners[[self._nearest(p)[0]]])[0], points
        )

    @functools.cached_property
    def _parts(self) -> list[np.ndarray]:
        """The facets of each closed surface that it consists of, if there are several."""
        if self.dimension == 2:
            return []
        edges = edges_of(self._faces)
        parts = groups(
            len(self._faces),
            edges.sides // 3,
            np.repeat(edges.sides[edges.first], edges.counts) // 3,
        )
        return members(parts) if parts.any() else []
