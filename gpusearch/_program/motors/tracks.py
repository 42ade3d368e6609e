"""A network's filaments, with all that kernels look them up in. The points of a sweep share it."""

import functools
import math
from typing import Any

import numpy as np

from ..._geometry.curves.inset import inset
from ..._geometry.curves.polylines import Polylines
from ..._kernels.lookup.tracks import Listing, Tracks
from ..._kernels.shapes.facet import MARGINS
from ..._model.cytoskeleton.networks import Network, laid
from ..._model.cytoskeleton.region import drawn_inside, mesh_corners
from ..._model.layout import Layout
from ..bundles import aligned
from ..cells import to_cell
from .clearances import clearances
from .fans import fan_of, is_fan
from .segment_tree import segment_tree


@functools.lru_cache(maxsize=4)
def _in_cell(network: Network, geometry: Layout, dtype: np.dtype) -> Polylines:
    lines = laid(network, geometry).lines
    lines = lines._replace(points=to_cell(geometry, drawn_inside(geometry, lines.points)))
    if geometry.meshes:
        corners = to_cell(geometry, mesh_corners(geometry))
        lines = lines._replace(points=inset(corners, lines.points, 3 * MARGINS[dtype.itemsize]))
    return lines


@functools.lru_cache(maxsize=4)
def _indexed(
    network: Network, geometry: Layout, reach: float, dtype: np.dtype
) -> tuple[Tracks, Listing]:
    """Without clearances."""
    lines = _in_cell(network, geometry, dtype)
    volume = geometry.free_volume / math.prod([geometry.scale] * geometry.dimension)
    tree, listing = segment_tree(lines, volume, reach, dtype, has_fan := is_fan(lines))
    arrays: Any = None, _knots(lines, dtype), (fan_of(lines, dtype),) if has_fan else ()
    return Tracks(tree, *arrays), listing


def _knots(lines: Polylines, dtype: np.dtype) -> np.ndarray:
    knots = np.column_stack([lines.arcs(), lines.points])
    knots[lines.firsts, 0] = -lines.sizes
    return aligned(knots, dtype)


@functools.lru_cache(maxsize=4)
def _clearances(network: Network, geometry: Layout, least: float, dtype: np.dtype) -> Any:
    return clearances(_in_cell(network, geometry, dtype), least)


def tracks_of(
    network: Network, geometry: Layout, reach: float, near: float, dtype: np.dtype
) -> tuple[Tracks, Listing]:
    """Its `least_distance` may be 0 where that is less than ``near`` beyond the reach."""
    tracks, listing = _indexed(network, geometry, reach, dtype)
    # It is rounded down to two bits, so that the points of a sweep share a few octrees.
    fraction, exponent = math.frexp(min(reach + near, 4.0))
    least = math.ldexp(math.floor(4 * fraction) / 4, exponent)
    return tracks._replace(clearances=_clearances(network, geometry, least, dtype)), listing
