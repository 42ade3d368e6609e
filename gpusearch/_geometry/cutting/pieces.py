"""Cut faces along their seams, and fill each piece with triangles.

Each face is worked on in a chart of its own, where its corners are (0, 0), (1, 0) and (0, 1).
"""

from typing import NamedTuple

import numpy as np

from ..box_pairs import boxes_of, overlapping_boxes
from ..facets import plane_cross
from ..topology import first_copies
from .piercings import Degenerate, Piercings, Seams

_CORNERS = np.array([(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)])


class Junctions(NamedTuple):
    """Where three faces cross. They are new vertices, numbered after the piercings."""

    faces: np.ndarray
    weights: np.ndarray  # Of the first face's second and third corner.


class Pieces(NamedTuple):
    faces: np.ndarray
    sources: np.ndarray  # The face that each is a piece of.
    junctions: Junctions


class _Marks(NamedTuple):
    """Vertices on lines. A line is a side of a face or a seam, as that face sees it."""

    lines: np.ndarray
    shares: np.ndarray  # How far along its line each lies.
    vertices: np.ndarray
    spots: np.ndarray  # In the chart.


def _keys(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first.astype(np.int64) << 32 | second


def _marks_on_sides(faces: np.ndarray, piercings: Piercings, first: int) -> _Marks:
    """Side k of face f is line 3f + k."""
    starts, ends = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    # The piercings are sorted by their edges.
    edges = _keys(*piercings.edges.T)
    wanted = _keys(np.minimum(starts, ends), np.maximum(starts, ends))
    low = np.searchsorted(edges, wanted)
    high = np.searchsorted(edges, wanted, "right")
    lines = np.repeat(sides := np.arange(len(starts)), high - low)
    piercing = np.arange(len(lines)) + (high - np.cumsum(high - low))[lines]
    shares = piercings.shares[piercing]
    shares = np.where(starts[lines] < ends[lines], shares, 1 - shares)

    lines = np.concatenate([sides, lines, sides])
    shares = np.concatenate([np.zeros(len(sides)), shares, np.ones(len(sides))])
    start, end = _CORNERS[lines % 3], _CORNERS[(lines + 1) % 3]
    vertices = np.concatenate([starts, first + piercing, ends])
    return _Marks(lines, shares, vertices, start + shares[:, None] * (end - start))


def _meetings(
    owners: np.ndarray, ends: np.ndarray, spots: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of seams that cross within a face, and how far along each."""
    low, high = (np.column_stack([bound, 2.0 * owners]) for bound in boxes_of(spots))
    pairs, shares = [np.zeros((0, 2), int)], [np.zeros((0, 2))]
    for i, j in overlapping_boxes(low, high):
        one = spots[i, 1] - spots[i, 0]
        two = spots[j, 1] - spots[j, 0]
        offset = spots[j, 0] - spots[i, 0]
        with np.errstate(all="ignore"):
            along = np.transpose(
                [plane_cross(offset, two), plane_cross(offset, one)] / plane_cross(one, two)
            )
        apart = (ends[i, :, None] != ends[j, None]).all(axis=(1, 2))
        meet = apart & ((along > 0) & (along < 1)).all(axis=1)
        pairs.append(np.column_stack([i, j])[meet])
        shares.append(along[meet])
    return np.concatenate(pairs), np.concatenate(shares)


def _filled(
    owners: np.ndarray, vertices: np.ndarray, spots: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Triangles between segments, and the face of each. The arguments have a row for a segment."""
    import shapely

    drawings = shapely.multilinestrings(shapely.linestrings(spots), indices=owners)
    regions, owner = shapely.get_parts(shapely.polygonize(drawings[:, None]), return_index=True)
    try:
        triangles = shapely.constrained_delaunay_triangles(regions)
    except shapely.errors.GEOSException:
        raise Degenerate from None
    found, region = shapely.get_coordinates(triangles, return_index=True)
    # A sliver's own area is too small to tell which way round it is, so its region's tells.
    corners, region = found.reshape(-1, 4, 2)[:, :3], region[::4]
    areas = plane_cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    clockwise = np.bincount(region, areas)[region] < 0

    known = np.column_stack([np.repeat(owners, 2), spots.reshape(-1, 2)])
    asked = np.column_stack([np.repeat(owner[region], 3), corners.reshape(-1, 2)])
    faces = vertices.ravel()[first_copies(np.vstack([known, asked]))[len(known) :]].reshape(-1, 3)
    faces = np.where(clockwise[:, None], faces[:, ::-1], faces)
    # In an order that does not depend on the library's.
    order = np.lexsort((*np.sort(faces, axis=1).T, owner[region]))
    return faces[order], owner[region][order]


def pieces_of(faces: np.ndarray, piercings: Piercings, seams: Seams, first: int) -> Pieces:
    """Of the faces that have seams. ``first`` is the number of the first piercing."""
    cut, owners = np.unique(seams.faces.ravel(), return_inverse=True)
    if not len(cut):
        return Pieces(faces[:0], cut, Junctions(faces[:0], np.zeros((0, 2))))
    on_sides = _marks_on_sides(faces[cut], piercings, first)
    keys = np.append(
        _keys(cut[on_sides.lines // 3], on_sides.vertices),
        _keys(piercings.faces, first + np.arange(len(piercings.faces))),
    )
    order = np.argsort(keys, kind="stable")
    ends = np.repeat(seams.ends, 2, axis=0)
    places = order[np.searchsorted(keys[order], _keys(cut[owners, None], ends))]
    spots = np.vstack([on_sides.spots, piercings.weights])[places]

    pairs, shares = _meetings(owners, ends, spots)
    (one, _), others = pairs.T, seams.faces[:, ::-1].ravel()
    meetings = spots[one, 0] + shares[:, :1] * (spots[one, 1] - spots[one, 0])
    triples = np.sort(np.column_stack([cut[owners[one]], others[pairs]]), axis=1)
    distinct, junction = np.unique(triples, axis=0, return_inverse=True)
    if (np.bincount(junction) != 3).any():
        raise Degenerate
    weights = np.zeros((len(distinct), 2))
    in_first = cut[owners[one]] == triples[:, 0]
    weights[junction[in_first]] = meetings[in_first]

    lines = 3 * len(cut) + np.arange(len(owners))
    tips = _Marks(
        np.repeat(lines, 2), np.tile([0.0, 1.0], len(lines)), ends.ravel(), spots.reshape(-1, 2)
    )
    numbers = first + len(piercings.faces) + np.repeat(junction, 2)
    on_seams = _Marks(lines[pairs.ravel()], shares.ravel(), numbers, np.repeat(meetings, 2, axis=0))
    marks = _Marks(*map(np.concatenate, zip(on_sides, tips, on_seams, strict=True)))
    owner = np.append(np.repeat(np.arange(len(cut)), 3), owners)[marks.lines]
    order = np.lexsort((marks.shares, marks.lines, owner))
    segments = np.column_stack([order[:-1], order[1:]])[np.diff(marks.lines[order]) == 0]
    filled, source = _filled(owner[segments[:, 0]], marks.vertices[segments], marks.spots[segments])
    return Pieces(filled, cut[source], Junctions(distinct, weights))
