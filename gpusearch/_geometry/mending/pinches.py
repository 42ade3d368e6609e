"""Join a twig to its branch where the neck between them has been pinched to an edge."""

import numpy as np

from .. import facets
from ..boundary import Boundary, joined
from ..contacts import contacts_of
from ..cutting.meshes import outer_surface
from ..facets import norms
from ..rooms import rooms_of
from ..tessellation import cuboid
from ..topology import edges_of, largest_of_each, numbered
from .report import Report

LARGEST_TWIG, SMALLEST_TWIG = 0.05, 1e-5  # Of the largest room's volume.
NECK = 0.2  # Half its width, over the length of the edge.
_ASKEW = np.array([(2, 3, 6), (3, -6, 2), (6, 2, -3)]) / 7  # A rotation, off the axes of a lattice.


def with_open_necks(boundary: Boundary, tolerance: float, report: Report) -> Boundary:
    """With a small cube added on the longest edge that each two such rooms share."""
    edges = edges_of(boundary.faces)
    if edges.counts.max() <= 2:
        return boundary
    room, volumes = rooms_of(boundary)
    about = room[edges.sides // 3]
    one = np.minimum.reduceat(about, edges.first)
    two = np.maximum.reduceat(about, edges.first)
    sizes = np.append(volumes / volumes.max(initial=0.0), 0)
    twig = np.minimum(sizes[one], sizes[two])
    (pinches,) = np.nonzero((one != two) & (twig > SMALLEST_TWIG) & (twig < LARGEST_TWIG))
    if not len(pinches):
        return boundary
    sides = edges.sides[edges.first[pinches]]
    start, end = boundary.points[edges.ends[sides].T]
    chosen = largest_of_each(numbered(one[pinches] << 32 | two[pinches]), norms(end - start))
    halves = NECK * np.minimum(
        norms(end - start), np.cbrt(twig[pinches] * volumes.max()).astype("f4")
    )

    corners, faces = cuboid(np.ones(3))
    corners = facets.inner(corners[:, None], _ASKEW)
    cubes = [
        Boundary(
            (start[k] + end[k]) / 2 + halves[k] * corners,
            faces,
            boundary.tags[sides[k] // 3].repeat(12),
        )
        for k in chosen
    ]
    whole = joined([boundary, *cubes])
    contacts = contacts_of(whole, tolerance, np.arange(len(boundary.faces), len(whole.faces)))
    report.count("opened", len(cubes), "pinched neck", reshapes=True)
    return outer_surface(whole, contacts, tolerance, 1)
