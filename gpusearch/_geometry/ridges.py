"""The edges of a boundary that may hide one face from another. In an outline, they are vertices."""

from typing import NamedTuple

import numpy as np

from . import facets
from .facets import norms
from .topology import edges_of


class Ridges(NamedTuple):
    ends: np.ndarray  # The numbers of both vertices.
    normals: np.ndarray  # Of both faces.
    irregular: np.ndarray  # Whether more than two faces meet there, or one has no area.


def jutting_ridges(points: np.ndarray, faces: np.ndarray) -> Ridges:
    """Those that jut into the inside, and the irregular ones."""
    normals = facets.unit_normals(points[faces])
    if points.shape[1] == 2:  # Each vertex begins one edge and ends another.
        one, two = np.argsort(faces[:, 1]), np.argsort(faces[:, 0])
        ends, beyond = faces[one][:, [1, 1]], faces[two, 1]
        irregular = np.zeros(len(faces), bool)
    else:
        edges = edges_of(faces)
        first, second = (edges.sides[edges.first + k] for k in (0, 1))
        one = first // 3
        two = second // 3
        irregular = edges.counts > 2
        ends, beyond = edges.ends[first], faces[two, (second + 2) % 3]
    has_area, across = norms(normals) > 0, points[beyond] - points[ends[:, 0]]
    irregular |= ~(has_area[one] & has_area[two])
    juts = irregular | (facets.inner(across, normals[one]) > 1e-9 * norms(across))
    return Ridges(ends[juts], normals[np.column_stack([one, two])[juts]], irregular[juts])
