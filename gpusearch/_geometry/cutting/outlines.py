"""Cut outlines where they cross or touch, and keep the edges that have the outside in front."""

import numpy as np

from .. import facets, rays
from ..boundary import Boundary
from ..box_pairs import boxes_between, boxes_of, overlapping_boxes
from ..facets import inner, norms, plane_cross
from ..hinges import successors
from ..topology import first_copies, groups, numbered

ROUNDS = 12
MOST_CROSSINGS = 200_000


def _welded(boundary: Boundary, tolerance: float) -> Boundary:
    points, edges, tags = boundary.without_spare_points()
    close = [np.zeros((2, 0), int), *map(np.array, overlapping_boxes(points, points + tolerance))]
    edges = groups(len(points), *np.hstack(close))[edges]
    return Boundary(points, edges, tags).only(edges[:, 0] != edges[:, 1]).without_spare_points()


def _touches(boundary: Boundary, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of an edge and a vertex that lies on it, between its ends."""
    points, edges, _ = boundary
    found = [np.zeros((2, 0), int)]
    for edge, vertex in boxes_between(boxes_of(points[edges], tolerance), (points, points)):
        start, end = points[edges[edge].T]
        along, offset = end - start, points[vertex] - start
        between = (inner(offset, along) > 0) & (inner(points[vertex] - end, along) < 0)
        on = between & (np.abs(plane_cross(along, offset)) <= tolerance / 2 * norms(along))
        found.append(np.array([edge[on], vertex[on]]))
    edge, vertex = np.hstack(found)
    return edge, vertex


def _crossings(boundary: Boundary) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of edges that cross, and where."""
    points, edges, _ = boundary
    pairs, spots = [np.zeros((0, 2), int)], [np.zeros((0, 2))]
    for i, j in overlapping_boxes(*boxes_of(points[edges])):
        one, two = points[edges[i]], points[edges[j]]
        first = plane_cross(two[:, 1:] - two[:, :1], one - two[:, :1])
        second = plane_cross(one[:, 1:] - one[:, :1], two - one[:, :1])
        meet = (np.sign(first).prod(axis=1) < 0) & (np.sign(second).prod(axis=1) < 0)
        (start, end), one = first[meet].T, one[meet]
        pairs.append(np.column_stack([i, j])[meet])
        spots.append(one[:, 0] + (start / (start - end))[:, None] * (one[:, 1] - one[:, 0]))
        if sum(map(len, pairs)) > MOST_CROSSINGS:
            raise ValueError(
                f"The outline crosses itself over {MOST_CROSSINGS:,} times. Put its points in "
                "order around the cell."
            )
    return np.concatenate(pairs), np.concatenate(spots)


def _split(boundary: Boundary, edge: np.ndarray, vertex: np.ndarray) -> Boundary:
    """Each ``edge`` is led through its ``vertex``."""
    points, edges, tags = boundary
    start, end = points[edges[edge].T]
    everyone, far = np.arange(len(edges)), np.full(len(edges), np.inf)
    lines = np.concatenate([everyone, edge, everyone])
    order = np.lexsort(
        (np.concatenate([-far, inner(points[vertex] - start, end - start), far]), lines)
    )
    stops = np.concatenate([edges[:, 0], vertex, edges[:, 1]])[order]
    lines = lines[order]
    return Boundary(points, np.column_stack([stops[:-1], stops[1:]]), tags[lines[1:]]).only(
        np.diff(lines) == 0
    )


def noded(boundary: Boundary, tolerance: float) -> tuple[Boundary, np.ndarray]:
    """With a common vertex wherever edges meet. Then the places where they crossed."""
    crossed = [np.zeros((0, 2))]
    for _ in range(ROUNDS):  # A split moves an edge a little, and it may then meet another.
        boundary = _welded(boundary, tolerance)
        if not len(boundary.faces):
            break
        edge, vertex = _touches(boundary, tolerance)
        if not len(edge):
            pairs, spots = _crossings(boundary)
            if not len(pairs):
                break
            edge = pairs.ravel()
            vertex = len(boundary.points) + np.arange(pairs.size) // 2
            boundary = boundary._replace(points=np.vstack([boundary.points, spots]))
            crossed.append(spots)
        boundary = _split(boundary, edge, vertex)
    else:
        raise ValueError("The outline could not be cut where it meets itself. Please report this.")
    return boundary, np.concatenate(crossed)


def outer_outline(boundary: Boundary, either_way: bool) -> Boundary:
    """Of a `noded` one. With ``either_way``, what it winds around backward is inside too."""
    points, edges, tags = boundary
    copy = first_copies(np.sort(edges, axis=1))
    way = np.sign(edges[:, 1] - edges[:, 0])
    times = np.bincount(copy, way, len(edges))[copy].astype(int) * way
    # One edge stands for all its copies. The last is taken, which is an obstacle's.
    (kept,) = np.nonzero(times > 0)
    kept = np.sort(kept[::-1][np.unique(copy[kept][::-1], return_index=True)[1]])
    if not len(kept):
        return boundary.only(kept)
    edges = edges[kept]
    tags = tags[kept]
    times = times[kept]

    # Along a stretch between junctions, the windings on either side stay the same.
    plain = np.bincount(edges.ravel(), minlength=len(points)) == 2
    edge, end = np.nonzero(plain[edges])
    stretch = numbered(
        groups(len(edges) + len(points), edge, len(edges) + edges[edge, end])[: len(edges)]
    )
    samples = np.unique(stretch, return_index=True)[1]
    corners = (points - boundary.middle())[edges]
    normals = facets.area_vectors(corners[samples])
    axes = np.abs(normals).argmax(axis=1)
    ray, met, sign = rays.passages(corners, facets.inner_points(corners[samples]), axes)
    ahead = np.bincount(ray, sign * times[met] * (met != samples[ray]), len(samples))
    front = (ahead - times[samples] * (normals[np.arange(len(axes)), axes] < 0))[stretch]
    before, behind = ((w != 0) if either_way else (w > 0) for w in (front, front + times))
    return Boundary(points, edges, tags).turned(before).only(before != behind)


def as_rings(boundary: Boundary) -> tuple[Boundary, list[int]]:
    """With the edges in order around each ring, each from its own vertex, and the rings' sizes."""
    following = successors(boundary.points, boundary.faces).tolist()
    order = list[int]()
    sizes = []
    seen = [False] * len(following)
    for edge in range(len(following)):
        count = len(order)
        while not seen[edge]:
            seen[edge] = True
            order.append(edge)
            edge = following[edge]
        sizes += [len(order) - count] * (len(order) > count)
    return Boundary(
        boundary.points[boundary.faces[order, 0]], ring_edges(sizes), boundary.tags[order]
    ), sizes


def ring_edges(sizes: list[int]) -> np.ndarray:
    """The edge from each vertex to the next in its ring."""
    ends = np.cumsum(sizes)
    following = np.arange(1, ends[-1] + 1)
    following[ends - 1] = ends - sizes
    return np.column_stack([np.arange(ends[-1]), following])
