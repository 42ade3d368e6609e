"""The closed surface of a mask, with a flat lid where the image's border cuts it."""

from typing import NamedTuple

import numpy as np

from ..._wording import counted
from .. import facets
from ..boundary import Boundary
from ..mending.report import Report
from ..rooms import shells_of
from ..topology import first_copies
from .marching import halfway_surface, stepped_surface
from .smoothing import BLUR_REACH, smoothed

MEMBRANE, BORDER, HOLE = range(3)  # The tags of faces.
MOST_SIDES = {2: 190_000, 3: 600_000}  # Of voxels on the surface. Each makes an edge, or two faces.


class Crop(NamedTuple):
    """The box around a cell, within its image."""

    mask: np.ndarray
    corner: tuple[int, ...]  # Its first voxel.
    image_shape: tuple[int, ...]


def _exposed_sides(mask: np.ndarray) -> int:
    return sum(
        int(np.count_nonzero(np.diff(mask, axis=axis, prepend=False, append=False)))
        for axis in range(mask.ndim)
    )


def _strides(mask: np.ndarray, voxel: np.ndarray) -> np.ndarray:
    """At which to take voxels so that the faces are not too many. The finest axis goes first."""
    strides = np.ones(mask.ndim, int)
    while _exposed_sides(mask[_every(strides)]) > MOST_SIDES[mask.ndim]:
        strides[np.argmin(voxel * strides)] += 1
    return strides


def _every(strides: np.ndarray) -> tuple[slice, ...]:
    return tuple(slice(None, None, stride) for stride in strides)


def _with_surroundings(crop: Crop, strides: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """The mask with empty voxels around it as far as the image goes. Then where each layer lies."""
    mask, margins, layers = crop.mask[_every(strides)], [], []
    for axis, stride in enumerate(strides):
        first, size = crop.corner[axis], crop.image_shape[axis]
        rooms = first, size - first - crop.mask.shape[axis]
        before, after = (min(-(-room // stride), BLUR_REACH) for room in rooms)
        margins.append((before, after))
        places = first + stride * np.arange(-before, mask.shape[axis] + after)
        layers.append(np.clip(places, 0, size - 1))
    return np.pad(mask, margins), layers


def _moved(surface: Boundary, nodes: list[np.ndarray], places: list[np.ndarray]) -> Boundary:
    """Along each axis, what was at ``nodes`` goes to ``places``, and all beyond to their ends."""
    axes = zip(surface.points.T, nodes, places, strict=True)
    return surface._replace(points=np.column_stack([np.interp(*axis) for axis in axes]))


def _smooth_surface(mask: np.ndarray, layers: list[np.ndarray], ends: np.ndarray) -> Boundary:
    """The mask is continued by a layer, which is put on the border. What lies beyond is the lid."""
    continued = np.pad(mask, 2, "edge")
    halfway = halfway_surface(np.pad(continued[(slice(1, -1),) * mask.ndim], 1))
    is_beyond = np.any((halfway.points < 2) | (halfway.points > np.add(mask.shape, 1)), axis=1)
    surface = _moved(
        smoothed(halfway, continued, is_beyond),
        [np.arange(1, size + 3) for size in mask.shape],
        [np.array([-0.5, *own, end]) for own, end in zip(layers, ends, strict=True)],
    )
    if not is_beyond.any():
        return surface
    faces = first_copies(surface.points)[surface.faces]  # Where two lids meet.
    has_area = (faces != np.roll(faces, 1, axis=1)).all(axis=1)
    return surface._replace(faces=faces).only(has_area).without_spare_points()


def _stepped_surface(mask: np.ndarray, layers: list[np.ndarray], ends: np.ndarray) -> Boundary:
    return _moved(
        stepped_surface(np.pad(mask, 1)),
        [np.arange(size + 1) + 0.5 for size in mask.shape],
        [
            np.array([-0.5, *(own[1:] + own[:-1]) / 2, end])
            for own, end in zip(layers, ends, strict=True)
        ],
    )


def _tagged(surface: Boundary, ends: np.ndarray, report: Report) -> Boundary:
    shell = shells_of(surface)
    is_hole = np.bincount(shell, facets.cone_volumes(surface.corners())) < 0
    corners = surface.points[surface.faces]
    on_border = ((corners == -0.5).all(axis=1) | (corners == ends).all(axis=1)).any(axis=1)
    if (pieces := int((~is_hole).sum())) > 1:
        report.notes.append(f"kept {counted(pieces, 'separate piece')}")
    if is_hole.any():
        report.notes.append(f"kept {counted(int(is_hole.sum()), 'hole')}, with the label 'hole'")
    if on_border.any():
        report.notes.append("closed the cut at the image's border, with the label 'border'")
    return surface._replace(tags=np.select([on_border, is_hole[shell]], [BORDER, HOLE], MEMBRANE))


def surface_of(crop: Crop, voxel: np.ndarray, smooth: bool, report: Report) -> Boundary:
    """In the unit of ``voxel``, which has a voxel's sides. The centre of voxel 0 is the origin."""
    strides = _strides(crop.mask, voxel)
    if (strides > 1).any():
        report.doubts.append(
            f"only one voxel in {' × '.join(map(str, strides))} was taken, or its faces would be "
            "too many. Parts that are thinner than that may be lost: crop the mask to keep them"
        )
    mask, layers = _with_surroundings(crop, strides)
    ends = np.subtract(crop.image_shape, 0.5)
    surface = (_smooth_surface if smooth else _stepped_surface)(mask, layers, ends)
    surface = _tagged(surface, ends, report)
    return surface._replace(points=surface.points * voxel)
