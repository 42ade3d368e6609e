"""Keep points a little way off a mesh, since a ray from one of its edges may slip past it."""

import numpy as np

from .. import facets
from ..box_pairs import Pairs, boxes_between, boxes_of

ROUNDS = 30  # Each clears one facet. In a sharp crease, that undoes part of the last.


def pairs_within(corners: np.ndarray, points: np.ndarray, distance: float) -> Pairs:
    """Each point and facet that are nearer than that."""
    found = [np.zeros((2, 0), int)]
    for point, facet in boxes_between((points - distance, points + distance), boxes_of(corners)):
        offsets = corners[facet] - points[point, None]
        gaps = facets.norms(facets.nearest_points(offsets, np.zeros(points.shape[1])))
        found.append(np.stack([point, facet])[:, gaps < distance])
    point, facet = np.hstack(found)
    return point, facet


def inset(corners: np.ndarray, points: np.ndarray, distance: float) -> np.ndarray:
    """Those nearer to facets than ``distance`` move that far back, against their normals."""
    point, facet = pairs_within(corners, points, distance)
    points, normals = points.copy(), facets.unit_normals(corners[facet])
    for _ in range(ROUNDS):
        lacking = distance + facets.inner(points[point] - corners[facet, 0], normals)
        order = np.lexsort((-lacking, point))
        worst = order[np.diff(point[order], prepend=-1) > 0]
        if not len(worst := worst[lacking[worst] > distance / 4]):
            break
        points[point[worst]] -= lacking[worst, None] * normals[worst]
    return points
