"""Cut polygons in space into triangles: the larger faces of a mesh, and the rims of its holes."""

import functools
from dataclasses import dataclass

import numpy as np

from .facets import area_vectors, inner, plane_cross
from .rays import passages
from .topology import edges_of, first_copies


@dataclass(frozen=True)
class Polygons:
    """Faces of any number of corners."""

    corners: np.ndarray  # Those of all faces, end to end.
    sizes: np.ndarray

    def __len__(self) -> int:
        return len(self.sizes)

    @functools.cached_property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.sizes) - self.sizes

    def following(self) -> np.ndarray:
        """For each corner, the place of the next in its face."""
        places, filled = np.arange(1, len(self.corners) + 1), self.sizes > 0
        places[(self.starts + self.sizes - 1)[filled]] = self.starts[filled]
        return places

    def only(self, chosen: np.ndarray) -> "Polygons":
        sizes = self.sizes[chosen]
        shifts = np.repeat(self.starts[chosen] - (np.cumsum(sizes) - sizes), sizes)
        return Polygons(self.corners[np.arange(len(shifts)) + shifts], sizes)


def cut_into_triangles(vertices: np.ndarray, faces: Polygons) -> tuple[np.ndarray, np.ndarray]:
    """The triangles, and the face that each came from."""
    corners, sizes = faces.corners, faces.sizes
    starts, counts = faces.starts, np.maximum(sizes - 2, 0)
    source = np.repeat(np.arange(len(sizes)), counts)
    firsts = np.cumsum(counts) - counts
    step = np.arange(len(source)) - firsts[source]
    triangles = corners[starts[source, None] + np.stack([0 * step, step + 1, step + 2], axis=1)]
    if counts.max() < 2:
        return triangles, source
    # These are fans. One that folds back on itself reaches beyond its face.
    folded = _folded(vertices[triangles], source)
    quads = folded[sizes[folded] == 4, None]
    triangles[firsts[quads] + [0, 1]] = corners[starts[quads, None] + [[1, 2, 3], [1, 3, 0]]]
    for face in folded[sizes[folded] > 4]:
        if (better := _filling(vertices, corners[starts[face] :][: sizes[face]])) is not None:
            triangles[firsts[face] :][: counts[face]] = better
    return triangles, source


def unfolded_lid(vertices: np.ndarray, rim: np.ndarray, middle: np.ndarray) -> np.ndarray | None:
    """Triangles across a hole, if a fan about its middle would fold and another way is found.

    ``rim`` has the ends of its edges, in any order.
    """
    neighbours: dict[int, list[int]] = {}
    for one, two in rim.tolist():
        neighbours.setdefault(one, []).append(two)
        neighbours.setdefault(two, []).append(one)
    if len(neighbours) < len(rim):  # It touches itself.
        return None
    loop = rim[0, ::-1].tolist()
    while len(loop) < len(rim):
        loop.append(sum(neighbours[loop[-1]]) - loop[-2])
    points = vertices[loop]
    fan = np.stack([points, np.roll(points, -1, axis=0), middle + 0 * points], axis=1)
    return (
        _filling(vertices, np.array(loop)) if len(_folded(fan, np.zeros(len(fan), int))) else None
    )


def _folded(corners: np.ndarray, source: np.ndarray) -> np.ndarray:
    """The polygons of which some triangle faces against the whole."""
    areas = area_vectors(corners)
    wholes = np.transpose([np.bincount(source, column) for column in areas.T])[source]
    return np.unique(source[inner(areas, wholes) < -1e-12 * inner(wholes, wholes)])


def _filling(vertices: np.ndarray, loop: np.ndarray) -> np.ndarray | None:
    """Triangles between the loop's own vertices, unless it crosses itself as seen from above."""
    import shapely

    points = vertices[loop] - vertices[loop[0]]
    normal = np.cross(points, np.roll(points, -1, axis=0)).sum(axis=0)
    axis = int(np.abs(normal).argmax())
    if not normal[axis]:
        return None
    shadows = np.delete(
        points - np.outer(inner(points, normal), normal / inner(normal, normal)), axis, 1
    )
    numbers = {tuple(shadow): place for place, shadow in enumerate(shadows.tolist())}
    if len(numbers) < len(loop) or not (outline := shapely.Polygon(shadows)).is_valid:
        return None
    pieces = shapely.get_coordinates(shapely.constrained_delaunay_triangles(outline))
    places = np.reshape([numbers[tuple(point)] for point in pieces.tolist()], (-1, 4))[:, :3]
    # In the loop's order, each is wound as the loop is.
    return (
        loop[np.unique(np.sort(places, axis=1), axis=0)] if len(places) == len(loop) - 2 else None
    )


def flat_filling(segments: np.ndarray, edges: np.ndarray) -> np.ndarray | None:
    """Triangles over what closed lines in a plane enclose an odd number of times.

    ``edges`` has the numbers of the segments' ends. None if they cross, or do not close.
    """
    import shapely

    if not len(edges):
        return np.zeros((0, 3), int)
    regions = shapely.get_parts(shapely.polygonize(shapely.linestrings(segments)))
    spots = shapely.get_coordinates(shapely.point_on_surface(regions))
    inside = np.bincount(passages(segments, spots).ray, minlength=len(regions)) % 2 == 1
    try:
        triangles = shapely.constrained_delaunay_triangles(regions[inside])
    except shapely.errors.GEOSException:
        return None
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
    places = first_copies(np.vstack([segments.reshape(-1, 2), corners]))[edges.size :]
    faces = np.unique(np.sort(edges.ravel()[places].reshape(-1, 3), axis=1), axis=0)
    own = edges_of(faces)
    rim = np.sort(own.ends[own.sides[own.first[own.counts == 1]]], axis=1)
    return faces if np.array_equal(rim, np.unique(np.sort(edges, axis=1), axis=0)) else None


def crosses_itself(loop: np.ndarray) -> bool:
    import shapely

    return not shapely.LinearRing(loop).is_simple


def ears(loop: np.ndarray) -> np.ndarray:
    """Triangles over a loop in a plane that may cross itself, with little overlap.

    It cuts off the shortest corner that holds no other vertex, or failing that the smallest.
    """
    loop = loop - loop[0]
    loop = loop if plane_cross(loop, np.roll(loop, -1, axis=0)).sum() > 0 else loop[:, ::-1]
    left, triangles = np.arange(len(loop)), []
    while len(left) > 2:
        corners = np.column_stack([np.roll(left, 1), left, np.roll(left, -1)])
        sides = np.roll(loop[corners], -1, axis=1) - loop[corners]
        areas = plane_cross(sides[:, 0], sides[:, 1])
        (convex,) = np.nonzero(areas > 0)
        empty = (
            k
            for k in convex[np.argsort(inner(sides[convex, 2], sides[convex, 2]), kind="stable")]
            if not (plane_cross(sides[k], loop[left, None] - loop[corners[k]]) > 0)
            .all(axis=1)
            .any()
        )
        ear = next(empty, np.abs(areas).argmin())
        triangles.append(corners[ear])
        left = np.delete(left, ear)
    return np.array(triangles)
