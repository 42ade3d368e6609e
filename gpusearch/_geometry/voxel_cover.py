"""Voxels that cover the inside of a closed surface, and little else."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from . import rays
from .box_pairs import boxes_of
from .facets import area_vectors, inner


class Cover(NamedTuple):
    """Of the unit cube, which is halved ``level`` times. A voxel is a row of whole numbers."""

    level: int
    crossed: np.ndarray  # By the surface.
    within: list[np.ndarray]  # For each level so far, those that lie wholly inside.
    filled: float  # About the share of the cube that is inside.

    def total(self) -> int:
        halves = 2 ** self.crossed.shape[1]
        whole = (len(own) * halves**finer for finer, own in enumerate(reversed(self.within)))
        return len(self.crossed) + sum(whole)

    def voxels(self) -> np.ndarray:
        """All of them, at the finest level."""
        voxels = self.within[0]
        for own in self.within[1:]:
            voxels = np.vstack([_children(voxels), own])
        return np.vstack([voxels, self.crossed])


def _children(voxels: np.ndarray) -> np.ndarray:
    offsets = np.array([*itertools.product((0, 1), repeat=voxels.shape[1])])
    return (2 * voxels[:, None] + offsets).reshape(-1, voxels.shape[1])


def _reach_cube(corners: np.ndarray, half: np.ndarray) -> np.ndarray:
    """Whether no slanted plane parts each facet from a box about the origin."""
    axes = [area_vectors(corners)]
    if corners.shape[-1] == 3:
        sides = np.moveaxis(np.roll(corners, -1, axis=1) - corners, 1, 0)
        axes += [np.cross(side, axis) for side in sides for axis in np.eye(3)]
    meets = np.ones(len(corners), bool)
    for axis in axes:
        shadows = inner(corners, axis[:, None])
        reach = inner(np.abs(axis), half)
        meets &= (shadows.min(axis=1) <= reach) & (shadows.max(axis=1) >= -reach)
    return meets


def ever_finer_covers(corners: np.ndarray, margin: np.ndarray) -> Iterator[Cover]:
    """They include all within ``margin`` of the surface, which is a length for each axis."""
    n, (low, high) = corners.shape[-1], boxes_of(corners)
    low, high, spans = low - margin, high + margin, (high - low).max(axis=1)
    (facet,) = np.nonzero(((low <= 1) & (high >= 0)).all(axis=1))
    crossed = np.zeros((1, n), np.int64)
    voxel = np.zeros(len(facet), np.int64)
    within, filled = [crossed[:0]], 0.0
    for level in itertools.count(1):
        side = 0.5**level
        middles = (2 * crossed[voxel] + 1) * side
        halves = np.stack([low[facet] <= middles, high[facet] >= middles], axis=-1)
        meets = halves[:, 0]
        for axis in range(1, n):
            meets = (meets[:, :, None] & halves[:, axis, None]).reshape(len(facet), 2 ** (axis + 1))
        pair, child = np.nonzero(meets)
        voxel = voxel[pair] * 2**n + child
        facet = facet[pair]
        children = _children(crossed)

        keep = np.ones(len(facet), bool)
        (large,) = np.nonzero(spans[facet] > side)
        for some in np.array_split(large, len(large) // 2**17 + 1):
            offsets = corners[facet[some]] - ((children[voxel[some]] + 0.5) * side)[:, None]
            keep[some] = _reach_cube(offsets, side / 2 + margin)
        voxel, facet = voxel[keep], facet[keep]

        is_crossed = np.bincount(voxel, minlength=len(children)) > 0
        inside = rays.windings(corners, (children + 0.5) * side) > 0
        within = [*within, children[inside & ~is_crossed]]
        crossed = children[is_crossed]
        voxel = (np.cumsum(is_crossed) - 1)[voxel]
        filled += len(within[-1]) * side**n
        yield Cover(level, crossed, within, filled + (inside & is_crossed).sum() * side**n)
