"""Voxels that spare a random start most of its tries, in a mesh that fills little of its box."""

import functools
import math

import numpy as np

from .._geometry.voxel_cover import ever_finer_covers
from .._kernels.starts import ANYWHERE, FILTERED, LISTED, MASK_LEVELS, StartVoxels
from .._model.free_space import FreeSpace
from .._model.layout import Layout
from .._tracing.kinds import real, word
from .packer import Packer

ROOMY = 0.05  # A cell that fills this share of its box needs none.
MOST_VOXELS = 400_000
FINEST_LEVEL = 16
MARGIN = 2e-5  # Far beyond what rounding in single precision can count as inside.


@functools.lru_cache(maxsize=2)
def _voxels(
    space: FreeSpace, low: tuple[float, ...], sides: tuple[float, ...], scale: float, listed: bool
) -> tuple[int, np.ndarray]:
    """Their level, and the voxels as a kernel takes them."""
    corners = ((space.boundary.points - low) / sides)[space.boundary.faces]
    n = len(low)
    for cover in ever_finer_covers(corners, MARGIN * scale / np.array(sides)):
        if listed:
            tight = cover.total() * 0.5 ** (n * cover.level) < 3 * cover.filled
            if tight or cover.total() * 2 ** (n - 1) > MOST_VOXELS or cover.level == FINEST_LEVEL:
                break
        elif cover.level == MASK_LEVELS[n]:
            mask = np.zeros((2**cover.level,) * n, bool)
            mask[tuple(cover.voxels().T)] = True
            return cover.level, np.packbits(mask.ravel(), bitorder="little").view("<u4")
    return cover.level, cover.voxels()


def start_voxels(
    layout: Layout, middle: np.ndarray, half: np.ndarray, indices: Packer
) -> StartVoxels:
    """For starts in the box around ``middle``, which is in the kernel's units as ``half`` is."""
    if not layout.starts_in_volume_of_mesh or layout.filled_share >= ROOMY:
        return StartVoxels(word(ANYWHERE), word(0), word(0), real(1))
    low = layout.cell._center + layout.scale * (middle - half)
    sides = 2 * layout.scale * half
    listed = layout.has_sparse_start
    level, voxels = _voxels(layout.free_space, tuple(low), tuple(sides), layout.scale, listed)
    mode = word(LISTED if listed else FILTERED)
    return StartVoxels(mode, indices.add(voxels), word(len(voxels)), real(math.ldexp(1, -level)))
