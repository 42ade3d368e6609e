"""Cut polygons in space into triangles: the larger faces of a mesh, and the rims of its holes."""

import numpy as np

from .facets import area_vectors, inner


def cut_into_triangles(
    vertices: np.ndarray, corners: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The triangles, and the face that each came from. ``corners`` has all faces end to end."""
    starts, counts = np.cumsum(sizes) - sizes, np.maximum(sizes - 2, 0)
    source, firsts = np.repeat(np.arange(len(sizes)), counts), np.cumsum(counts) - counts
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


def lid(vertices: np.ndarray, rim: np.ndarray, middle: np.ndarray) -> np.ndarray | None:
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
