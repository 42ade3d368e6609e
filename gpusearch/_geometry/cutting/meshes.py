"""Cut a mesh along its crossings, and keep the faces that have the outside in front.

The cut is made on shaken vertices, where nothing coincides. They are then put back, so that the
result has the faces' own planes, and what the shake had opened up is welded shut.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._wording import place
from .. import facets, rays
from ..boundary import Boundary
from ..box_pairs import boxes_of, near_to
from ..contacts import Contacts, contacts_of
from ..facets import inner, norms
from ..hinges import wedges_of
from ..topology import edges_of, largest_of_each, patches_of
from .pieces import Junctions, pieces_of
from .piercings import Degenerate, Piercings, crossings_among
from .shaking import outward_steps, unwelded
from .slivers import tidied

# For each round, by how many tolerances faces that touch are pushed. Outward closes a crack, and
# inward removes a fin. Welding may leave tiny crossings, which the finer rounds take away.
PUSHES = (1.0, -1.0, 1.0, -0.3, 0.1, -0.03, 0.01)
SHAKE, WELD = 1e-3, 8.0  # Of the push.
ATTEMPTS = (1, 1, 1, 1, 2, 4, 8, 16, 32)  # Each shakes otherwise, and pushes so much further.


class _Cut(NamedTuple):
    kept: Boundary
    involved: np.ndarray  # The vertices that took part.
    shaken: np.ndarray  # All vertices, before they were put back.
    push: float


def _on_faces(corners: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return corners[:, 0] + inner(
        np.moveaxis(corners[:, 1:] - corners[:, :1], 1, -1), weights[:, None]
    )


def _on_edges(ends: np.ndarray, shares: np.ndarray) -> np.ndarray:
    return ends[:, 0] + shares[:, None] * (ends[:, 1] - ends[:, 0])


def _all_points(
    points: np.ndarray, faces: np.ndarray, piercings: Piercings, junctions: Junctions
) -> np.ndarray:
    pierced = _on_edges(points[piercings.edges], piercings.shares)
    return np.vstack(
        [points, pierced, _on_faces(points[faces[junctions.faces[:, 0]]], junctions.weights)]
    )


def _unshaken(
    points: np.ndarray, faces: np.ndarray, piercings: Piercings, junctions: Junctions, push: float
) -> np.ndarray:
    """All vertices, with the new ones where the given faces cross, unless those are parallel."""
    corners = points[faces[piercings.faces]]
    start, end = inner(
        points[piercings.edges] - corners[:, :1], facets.unit_normals(corners)[:, None]
    ).T
    through = np.abs(start - end) > WELD * push
    shares = np.where(through, start / np.where(through, start - end, 1), piercings.shares)
    points = _all_points(points, faces, piercings._replace(shares=np.clip(shares, 0, 1)), junctions)

    moving = points[len(points) - len(junctions.faces) :]
    fixed = list[np.ndarray]()
    for face in junctions.faces.T:  # Onto each plane in turn, within the planes before it.
        corners = points[faces[face]]
        normal = way = facets.unit_normals(corners)
        for direction in fixed:
            way = way - inner(way, direction)[:, None] * direction
        height, slope = inner(corners[:, 0] - moving, normal), norms(way)
        steep = slope * norms(corners[:, 1] - corners[:, 0]) > WELD * push
        fixed.append(facets.unit(way) * steep[:, None])
        moving += fixed[-1] * (height / np.where(steep, slope, 1))[:, None]
    return points


def _cut(
    boundary: Boundary, crossing: np.ndarray, touching: np.ndarray, push: float, seed: int
) -> _Cut:
    random, given = np.random.default_rng(seed), len(boundary.points)
    pushed = np.unique(boundary.faces[touching])
    faces, origins = unwelded(boundary.turned(push < 0), pushed)
    faces = faces[:, ::-1] if push < 0 else faces
    points = boundary.points[origins]
    steps = SHAKE * min(2**seed, 16) * (random.random(points.shape) - 0.5)
    steps[given:] *= 30
    steps[given:] += outward_steps(points, faces[:, ::-1] if push < 0 else faces, given, random)
    middle = boundary.middle()
    unit = math.ldexp(1, math.frexp(boundary.size())[1] - 50)
    shaken = np.rint((points - middle + abs(push) * steps) / unit)

    suspects = np.union1d(crossing, np.flatnonzero((faces >= given).any(axis=1)))
    corners = shaken[faces]
    piercings, seams = crossings_among(shaken, faces, near_to(boxes_of(corners), suspects))
    pieces = pieces_of(faces, piercings, seams, len(points))
    whole = np.setdiff1d(np.arange(len(faces)), seams.faces)
    parts = np.vstack([faces[whole], pieces.faces])
    sources = np.append(whole, pieces.sources)

    shaken = _all_points(shaken, faces, piercings, pieces.junctions)
    patch = patches_of(edges := edges_of(parts))
    samples = largest_of_each(patch, facets.areas(shaken[parts]))
    starts = facets.inner_points(shaken[parts[samples]])
    kept = (rays.windings_in_front(corners, sources[samples], starts) == 0)[patch]
    if edges.imbalance(kept).any():
        raise Degenerate

    points = _unshaken(points, faces, piercings, pieces.junctions, abs(push))
    involved = np.union1d(pieces.faces, faces[suspects])
    outer = Boundary(points, parts[kept], boundary.tags[sources[kept]])
    return _Cut(outer, involved, shaken * unit + middle, abs(push))


def _cut_until_closed(
    boundary: Boundary, crossing: np.ndarray, touching: np.ndarray, push: float
) -> _Cut:
    for seed, factor in enumerate(ATTEMPTS):
        try:
            return _cut(boundary, crossing, touching, factor * push, seed)
        except Degenerate:  # A seam may also have led out of the faces that were looked at.
            suspects = np.union1d(crossing, touching)
            crossing = near_to(boxes_of(boundary.corners()), suspects)
    raise ValueError(
        f"The surfaces meet near {place(boundary.points[boundary.faces[suspects[0], 0]])} in a way "
        "that could not be cut. Move one part by a hair, or smooth the mesh there, and please "
        "report this."
    )


def crossed_at_edges(boundary: Boundary) -> np.ndarray:
    """The faces that pass through others along an edge that they share."""
    return np.unique(
        wedges_of(boundary.points, boundary.faces, edges_of(boundary.faces)).crossed // 3
    )


def outer_surface(boundary: Boundary, contacts: Contacts, tolerance: float, sign: int) -> Boundary:
    """What touches is joined if ``sign`` is 1, and parted if it is -1."""
    for push in (*PUSHES, None):
        crossing = np.unique(contacts.pairs[contacts.crosses])
        crossed = crossed_at_edges(boundary)
        touching = np.union1d(contacts.pairs[contacts.grazes], crossed)
        if not len(crossing) + len(crossed if push is None else touching):
            break
        if push is None:  # Welding keeps making crossings, so the shake stays in.
            cut = _cut_until_closed(boundary, crossing, crossed, sign * 0.01 * tolerance)
            return cut.kept._replace(points=cut.shaken).without_spare_points()
        cut = _cut_until_closed(boundary, crossing, touching, sign * push * tolerance)
        boundary, changed = tidied(cut.kept, cut.involved, WELD * cut.push)
        if not len(boundary.faces):
            break
        boundary = boundary.without_spare_points()
        contacts = contacts_of(boundary, min(abs(push), 1) * tolerance, changed)
    return boundary
