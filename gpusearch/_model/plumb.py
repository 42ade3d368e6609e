"""Count the layers of a surface above a point."""

import numpy as np

from .._geometry.facets import area_vectors, inner

_SLANT = np.array([0.0123, 0.0234])  # Up is a little askew, to keep off the edges of a lattice.


def looks_up(corners: np.ndarray) -> np.ndarray:
    return inner(area_vectors(corners), np.append(_SLANT, 1)) > 0


class Plumb:
    """It sorts the faces once, so that each point needs a look at only a strip of them."""

    def __init__(self, points: np.ndarray, faces: np.ndarray) -> None:
        self.points, self.faces = points, faces
        self.shadows = points[:, :2] - points[:, 2:] * _SLANT
        corners = self.shadows[faces.T]
        low, high = corners.min(axis=0), corners.max(axis=0)
        self.order, self.widest = np.argsort(low[:, 0], kind="stable"), (high - low)[:, 0].max()
        self.low, self.high = low[self.order].T.copy(), high[self.order].T.copy()

    def above(self, point: np.ndarray, ignored: np.ndarray) -> np.ndarray:
        """The faces that a ray upward passes through."""
        x, y = spot = point[:2] - point[2] * _SLANT
        strip = slice(*np.searchsorted(self.low[0], [x - self.widest, x], side="right"))
        (low, high) = self.low[:, strip], self.high[:, strip]
        near = np.setdiff1d(
            self.order[strip][(high[0] >= x) & (low[1] <= y) & (high[1] >= y)], ignored
        )
        a = self.shadows[self.faces[near]] - spot
        b, corners = np.roll(a, -1, axis=1), self.points[self.faces[near]] - point
        heights = inner(corners[:, :1], area_vectors(corners)[:, None])
        return near[((a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]) * heights > 0).all(axis=1)]
