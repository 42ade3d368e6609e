"""Keep the pieces of polylines that lie within a region."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .crossings import Crossings
from .polylines import Parts, Polylines


class Pieces(NamedTuple):
    lines: Polylines
    sources: np.ndarray  # The line that each is from.
    is_first: np.ndarray  # Whether it begins where that does.


def _changes(values: np.ndarray) -> np.ndarray:
    return np.diff(values, prepend=-1) != 0


def _parts(lengths: np.ndarray, crossings: Crossings, shortest: float) -> Parts:
    """All segments, parted at the crossings but not into crumbs."""
    segment = np.concatenate([np.arange(len(lengths)), crossings.segment])
    low = np.concatenate([np.zeros(len(lengths)), crossings.share])
    order = np.lexsort((low, segment))
    segment, low = segment[order], low[order]
    room = np.minimum(np.diff(low, prepend=0), 1 - low) * lengths[segment]
    kept = _changes(segment) | (room > shortest)
    segment, low = segment[kept], low[kept]
    return Parts(segment, low, np.where(np.roll(_changes(segment), -1), 1.0, np.roll(low, -1)))


def pieces_within(
    lines: Polylines,
    crossings: Crossings,
    holds: Callable[[np.ndarray], np.ndarray],
    shortest: float,
) -> Pieces:
    """``crossings`` are with the region's surface, and ``holds`` says which points are in it."""
    lengths = lines.lengths()
    parts = _parts(lengths, crossings, shortest)
    starts, ends = parts.ends(*lines.segment_ends())
    line = lines.segments()[0][parts.segment]
    # A line may also cross at one of its points, so each part is tried.
    kept = holds((starts + ends) / 2)
    begins = kept & (_changes(line) | ~np.roll(kept, 1))
    is_last = kept & (np.roll(_changes(line), -1) | ~np.roll(kept, -1))
    used = np.column_stack([kept, is_last])
    points = np.stack([starts, ends], axis=1)[used]
    sizes = np.flatnonzero(is_last) - np.flatnonzero(begins) + 2
    return Pieces(Polylines(points, sizes), line[begins], _changes(line)[begins])
