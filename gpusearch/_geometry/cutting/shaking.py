"""Move a mesh's vertices a little, so that faces which touch either cross or part."""

import numpy as np

from ..boundary import Boundary
from ..facets import inner, norms, unit_normals
from ..hinges import wedges_of
from ..topology import edges_of, groups, largest_of_each, numbered

LONGEST_PUSH = 3.0  # Of a vertex, over that of its faces.


def _following(sides: np.ndarray) -> np.ndarray:
    return sides - sides % 3 + (sides + 1) % 3


def unwelded(boundary: Boundary, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """New faces, in which each part that meets at one of the vertices has its own copy of it.

    Then the vertex that each new vertex is a copy of. The old ones come first.
    """
    points, faces, _ = boundary
    chosen = np.isin(faces, vertices)
    (about,) = np.nonzero(chosen.any(axis=1))
    local, chosen = faces[about], chosen[about]
    one, two, _ = wedges_of(points, local, edges_of(local))
    fans = groups(local.size, np.append(one, _following(one)), np.append(_following(two), two))
    firsts, copies = np.unique(fans[chosen.ravel()], return_inverse=True)
    origins = np.append(np.arange(len(points)), local.ravel()[firsts])
    local[chosen], faces = len(points) + copies, faces.copy()
    faces[about] = local
    return faces, origins


def outward_steps(
    points: np.ndarray, faces: np.ndarray, first: int, random: np.random.Generator
) -> np.ndarray:
    """For the vertices from ``first`` on: a step that lifts all their faces by 1 to 2.

    Each part has a lift of its own, so that faces which lie in one plane part without crossing.
    """
    face, corner = np.nonzero(faces >= first)
    vertex = faces[face, corner] - first
    normals = unit_normals(points[faces[face]])
    steps = np.zeros((len(points) - first, 3))
    for _ in range(12):
        lacking = (1 - inner(steps[vertex], normals)) * (norms(normals) > 0)
        worst = largest_of_each(vertex, lacking)
        steps += np.maximum(lacking[worst], 0)[:, None] * normals[worst]
    steps /= np.maximum(norms(steps) / LONGEST_PUSH, 1)[:, None]

    part = numbered(groups(len(steps), vertex, faces[face].max(axis=1) - first))
    lifts = 1 + random.random(part.max(initial=0) + 1)
    return steps * lifts[part, None]
