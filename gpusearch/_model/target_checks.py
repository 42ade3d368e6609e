"""Warn of a target that takes more or less of a surface than was probably meant."""

import functools
import warnings

import numpy as np

from .._geometry import facets, rays
from .._geometry.facets import inner, norms, unit
from .._geometry.lattices import directions
from .._geometry.topology import groups, members
from .checks import GeometryWarning
from .layout import Layout
from .shapes.base import Shape
from .shapes.faceted import Faceted
from .shapes.round import is_ball
from .targets import Patch

TOUCHING = 1 + 1e-6  # A patch that just reaches a wall catches walkers there, within the tolerance.
MOST_CHECKED = 64


@functools.cache
def _net(dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Directions, and the pairs of them that are neighbours."""
    count = 13 if dimension == 3 else 101
    ways = directions(dimension, count)
    lattice = ways / np.abs(ways).max(axis=1, keepdims=True) * (count - 1) / 2
    return ways, np.argwhere(np.abs(lattice[:, None] - lattice).max(axis=-1) < 1.5)


def _pieces_of_convex(host: Shape, center: np.ndarray, distance: float) -> int:
    """As many as the parts of the patch's sphere that stick out of the shape."""
    ways, neighbours = _net(host.dimension)
    outside = host._depth(center + TOUCHING * distance * ways) < 0
    linked = neighbours[outside[neighbours].all(axis=1)]
    return len(np.unique(groups(len(ways), *linked.T)[outside]))


def _has_second_piece(host: Faceted, center: np.ndarray, distance: float) -> bool:
    """One that faces the other way, or is large. The rim of a rough patch has harmless islands."""
    near = host._within(center, TOUCHING * distance)
    corners, faces = host._corners[near], host._faces[near]
    if host.dimension == 2:
        joints, within = faces, norms(corners - center) < TOUCHING * distance
    else:
        following = np.roll(faces, -1, axis=1)
        joints = np.minimum(faces, following) * len(host.vertices) + np.maximum(faces, following)
        within = norms(facets.nearest_on_sides(corners - center)) < TOUCHING * distance
    joint = np.unique(joints[within], return_inverse=True)[1]
    piece = groups(len(near) + len(joint), np.nonzero(within)[0], len(near) + joint)[: len(near)]
    gaps = norms(facets.nearest_points(corners, center) - center)
    normals = facets.unit_normals(corners)
    closest = sorted((own[gaps[own].argmin()] for own in members(piece)), key=gaps.__getitem__)
    return any(
        inner(normals[face], normals[closest[0]]) < -0.5 or gaps[face] < 0.8 * distance
        for face in closest[1:]
    )


def _reaches_through(host: Shape, center: np.ndarray, distance: float) -> bool:
    """To the far side of a flat shape. A patch as wide as the shape is meant to go around it."""
    if is_ball(host) or distance >= np.sort(host._half)[1]:
        return False
    beneath = center - distance * unit(host._normal(center))
    return bool(host._depth(beneath) < -0.05 * distance)


def _grazes(host: Shape, center: np.ndarray, distance: float, away: float) -> bool:
    """Steps measure the way to a patch's rim from its sphere, which may lie along the surface."""
    if is_ball(host) and norms(center) < 0.03 * host._extent:
        return bool(distance < host._extent + norms(center))
    return away > (1 - 5e-5) * distance  # The rim's radius is then below 1% of the sphere's.


def _doubt(layout: Layout, patch: Patch) -> str | None:
    host = layout.host(patch)
    center = patch.center - host._center
    away = host._distance(center)
    for index, shape in ((None, layout.cell), *layout.numbered_obstacles) if away else ():
        local = patch.center - shape._center
        if (
            shape is not layout.owner(patch)
            and away > 0.1 * patch.distance
            and (np.abs(local) < shape._half + away).all()
            and shape._distance(local) < 0.1 * away
        ):
            name, on = ("the wall", '"cell"') if index is None else (f"obstacles[{index}]", index)
            return (
                f"has its center on {name}, but lies on another surface. Set on = {on} to move it"
            )
    if _grazes(host, center, patch.distance, away):
        return (
            "meets its surface at so flat an angle that its rim is blurred, which may bias the run "
            "or slow it. Move center nearer to the surface, or on a sphere use a Cap"
        )
    if isinstance(host, Faceted):
        in_pieces = _has_second_piece(host, center, patch.distance)
    else:
        in_pieces = not is_ball(host) and _pieces_of_convex(host, center, patch.distance) > 1
    if not in_pieces and not _reaches_through(host, center, patch.distance):
        return None
    return (
        "also takes a wall that is opposite or nearby. To take one "
        "alone, move center straight away from the other by some h, and use √(distance² + h²)"
    )


def warn_of_patches(layout: Layout) -> None:
    named = [(f"targets[{index}]", target) for index, target in enumerate(layout.targets)]
    patches = [
        (key, own) for key, own in (*named, ("start", layout.start)) if isinstance(own, Patch)
    ]
    # A large one is the likeliest to reach too far.
    for key, patch in sorted(patches, key=lambda pair: -pair[1].distance)[:MOST_CHECKED]:
        if doubt := _doubt(layout, patch):
            warnings.warn(f"The patch {key} {doubt}.", GeometryWarning, stacklevel=4)
            return


def _share_taken(host: Faceted, other: Faceted) -> float:
    """Of the area of ``host``, what lies in the faces that are left of ``other``."""
    if (
        not len(other._faces)
        or (abs(host._center - other._center) > host._half + other._half).any()
    ):
        return 0.0
    corners = other._corners + (other._center - host._center)
    behind = facets.inner_points(corners) - 1e-5 * host._extent * facets.unit_normals(corners)
    return float(other._areas[rays.windings(host._corners, behind) > 0].sum() / host.area)


def warn_of_shared_faces(layout: Layout) -> None:
    """Where the faces of two obstacles coincide, only one of them keeps its own."""
    meshes = {k: shape for k, shape in layout.numbered_obstacles if isinstance(shape, Faceted)}
    if len(meshes) < 2 or not layout.free_space.is_cut:
        return
    named = {getattr(part, "on", None) for part in (*layout.targets, layout.start)}
    for host in [index for index in meshes if index in named][:MOST_CHECKED]:
        for index, other in meshes.items():
            exposed = layout.free_space.surfaces[layout.rank(other)]
            if index != host and _share_taken(meshes[host], exposed) > 1e-3:
                warnings.warn(
                    f"Faces of obstacles[{host}] coincide with faces of obstacles[{index}], and "
                    "count as that one's alone. Enlarge the one that should have them a little.",
                    GeometryWarning,
                    stacklevel=4,
                )
                return
