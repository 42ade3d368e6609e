"""Where surfaces of facets meet each other, or an outline meets itself."""

import numpy as np

from .._geometry.box_pairs import overlapping_boxes
from .._geometry.facets import area_vectors, inner


def _pierces(segments: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Whether each segment meets the facet in the same row."""
    heights = inner(segments - corners[:, :1], area_vectors(corners)[:, None])
    straddles = (heights[:, 0] * heights[:, 1] <= 0) & heights.any(axis=1)
    offsets, way = corners - segments[:, :1], segments[:, 1] - segments[:, 0]
    if corners.shape[-1] == 2:
        sides = inner(offsets, way[:, None, ::-1] * [1, -1]) * [1, -1]
    else:
        sides = inner(np.cross(offsets, np.roll(offsets, -1, axis=1)), way[:, None])
    return straddles & ((sides >= 0).all(axis=1) | (sides <= 0).all(axis=1))


def first_crossing(first: np.ndarray, second: np.ndarray | None = None) -> np.ndarray | None:
    """A place where facets of the two sets meet, or where an outline meets itself."""
    if second is not None:
        first = _reaching(first, second)
        second = _reaching(second, first)
    corners = first if second is None else np.concatenate([first, second])
    for i, j in overlapping_boxes(corners.min(axis=1), corners.max(axis=1)):
        counts = (
            (i - j + 1) % len(first) > 2 if second is None else (i < len(first)) ^ (j < len(first))
        )
        one, two = corners[i[counts]], corners[j[counts]]
        for a, b in ((one, two), (two, one)):
            for side in ([0, 1], [1, 2], [2, 0])[: 1 if a.shape[-1] == 2 else 3]:
                if (meets := _pierces(a[:, side], b)).any():
                    return _meeting(a[meets.argmax(), side], b[meets.argmax()])
    return None


def _meeting(segment: np.ndarray, corners: np.ndarray) -> np.ndarray:
    start, end = inner(segment - corners[0], area_vectors(corners[None]))
    return segment[0] + start / (start - end) * (segment[1] - segment[0])


def _reaching(corners: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The facets that reach into the box around the others."""
    low, high = others.min(axis=(0, 1), initial=np.inf), others.max(axis=(0, 1), initial=-np.inf)
    return corners[((corners.max(axis=1) >= low) & (corners.min(axis=1) <= high)).all(axis=1)]
