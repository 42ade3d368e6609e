"""Facets that share their vertices: what the functions of this folder take and give."""

import math
from typing import NamedTuple

import numpy as np

from . import facets

TOUCHING = 1e-6  # Surfaces touch if they are within this share of their size.


class Boundary(NamedTuple):
    """Triangles, or in two dimensions segments, wound so that their normals point out."""

    points: np.ndarray
    faces: np.ndarray
    tags: np.ndarray  # A whole number for each face, which its pieces inherit.

    def middle(self) -> np.ndarray:
        return (self.points.min(axis=0) + self.points.max(axis=0)) / 2

    def size(self) -> float:
        """Half the longest side of the box around it."""
        return float(np.ptp(self.points, axis=0).max() / 2)

    def corners(self) -> np.ndarray:
        """About its middle, so that nothing cancels far from the origin."""
        return (self.points - self.middle())[self.faces]

    def measures(self) -> tuple[float, float]:
        """Its volume and its area."""
        corners = self.corners()
        return math.fsum(facets.cone_volumes(corners)), math.fsum(facets.areas(corners))

    def tolerance(self) -> float:
        """The distance within which two of its parts touch."""
        sides = self.points[self.faces[:, 1]] - self.points[self.faces[:, 0]]
        return TOUCHING * min(self.size(), 200 * float(np.median(facets.norms(sides))))

    def only(self, kept: np.ndarray) -> "Boundary":
        return Boundary(self.points, self.faces[kept], self.tags[kept])

    def turned(self, which: np.ndarray | bool = True) -> "Boundary":
        return self._replace(
            faces=np.where(np.reshape(which, (-1, 1)), self.faces[:, ::-1], self.faces)
        )

    def without_spare_points(self) -> "Boundary":
        used = np.bincount(self.faces.ravel(), minlength=len(self.points)) > 0
        return Boundary(self.points[used], (np.cumsum(used) - 1)[self.faces], self.tags)


def joined(parts: list[Boundary]) -> Boundary:
    """All of them as one. They share no vertex."""
    firsts = np.cumsum([0, *(len(part.points) for part in parts)])
    shifted = (p._replace(faces=p.faces + n) for p, n in zip(parts, firsts[:-1], strict=True))
    return Boundary(*map(np.concatenate, zip(*shifted, strict=True)))
