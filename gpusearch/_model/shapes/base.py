"""What the model asks of the shape of a cell or an obstacle. Lengths are in the user's units.

Private methods take points as rows, relative to the shape's centre. They use only operations
that round alike on every platform, since kernels' tables are built from them.
"""

import math
from typing import Any, ClassVar

import numpy as np

from ..._geometry.facets import norms
from .. import checks
from ..checks import Point, refusal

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

    @property
    def area(self) -> float:
        """Of its surface. In two dimensions, its perimeter."""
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


def checked_lengths(key: str, value: Any, dimension: int) -> Point:
    lengths = checks.point(key, value, dimension)
    if min(lengths) <= 0:
        raise refusal(key, value, "give lengths above 0.")
    return lengths


def distance_from_edges(depths: np.ndarray) -> np.ndarray:
    """The signed distance within an intersection of slabs that meet at right angles."""
    return np.maximum(depths.min(axis=-1), 0) - norms(np.minimum(depths, 0))
