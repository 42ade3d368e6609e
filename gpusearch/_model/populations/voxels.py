"""Fit a cell and its nuclei together voxel by voxel, where both come from masks of one image.

Surfaces that are smoothed one by one part by a fraction of a voxel where their voxels touch.
Searchers would find that crack, and its sides would count as a target.
"""

import functools
import operator
from collections.abc import Sequence

import numpy as np

from ..._geometry.masks.surfaces import Crop
from ..._geometry.mending.report import Report
from ..._wording import counted
from ..shapes.cavities import LEAST_SHARE
from ..shapes.faceted import Faceted
from ..shapes.label_images import window_around
from ..shapes.masks import Voxels
from ..shapes.meshes import shape_of_voxels


def shared_voxels(shapes: Sequence[Faceted]) -> list[Voxels] | None:
    """Those of each shape, if all lie in one lattice."""
    found = [shape._voxels for shape in shapes if shape._voxels]
    lattices = {(own.crop.image_shape, tuple(own.treatment.voxel)) for own in found}
    return found if len(found) == len(shapes) and len(lattices) == 1 else None


def _in_one_box(parts: Sequence[Voxels]) -> tuple[Crop, list[np.ndarray]]:
    """The box has a voxel to spare on each side, as far as the image goes. Then each one's mask."""
    crops = [own.crop for own in parts]
    image_shape = crops[0].image_shape
    low = np.maximum(np.min([own.corner for own in crops], axis=0) - 1, 0)
    ends = [np.add(own.corner, own.mask.shape) for own in crops]
    high = np.minimum(np.max(ends, axis=0) + 1, image_shape)
    masks = [
        np.pad(own.mask, np.column_stack([own.corner - low, high - end]))
        for own, end in zip(crops, ends, strict=True)
    ]
    return Crop(masks[0], tuple(low.tolist()), image_shape), masks


def _neighbours(mask: np.ndarray) -> np.ndarray:
    """The voxels outside it that share a side with one of its own."""
    from scipy import ndimage

    return ndimage.binary_dilation(mask) & ~mask


def share_bordered(cell: Faceted, nucleus: Faceted) -> float:
    """Of the voxels around the nucleus, that are the cell's."""
    if not (parts := shared_voxels([cell, nucleus])):
        return 0.0
    cytoplasm, own = _in_one_box(parts)[1]
    around = _neighbours(own)
    return float(cytoplasm[around].mean()) if around.any() else 0.0


def _cavities(mask: np.ndarray) -> np.ndarray:
    """They are numbered from 1. All else is 0."""
    from scipy import ndimage

    gaps = ndimage.label(np.pad(~mask, 1, constant_values=True))[0]
    return np.where(gaps == gaps.flat[0], 0, gaps)[(slice(1, -1),) * mask.ndim]


def _remade(like: Faceted, before: np.ndarray, box: Crop, notes: list[str]) -> Faceted:
    """The shape of the box's mask, treated as ``like`` was, whose mask is ``before``."""
    if not like._voxels or np.array_equal(box.mask, before):
        return like
    window = window_around(box.mask)
    corner = tuple(first + axis.start for first, axis in zip(box.corner, window, strict=True))
    report = Report()
    report.notes += [*like._voxels.notes, *notes]
    crop = box._replace(mask=box.mask[window], corner=corner)
    return shape_of_voxels(crop, like._voxels.treatment, report)


def _whole_cell(cytoplasm: np.ndarray, nuclei: list[np.ndarray], notes: list[str]) -> np.ndarray:
    """A mask of the cytoplasm leaves a hole for each nucleus, or a notch."""
    cavities, cell = _cavities(cytoplasm), cytoplasm.copy()
    for nucleus in nuclei:
        counts = np.bincount(cavities[nucleus])
        (taken,) = np.nonzero(counts[1:] >= LEAST_SHARE * counts.sum())
        if len(taken):
            cell |= np.isin(cavities, taken + 1)
            notes.append(f"filled {counted(len(taken), 'hole')} that the nucleus takes")
        elif cell[nucleus].mean() < LEAST_SHARE:
            cell |= nucleus
            notes.append("filled a notch that the nucleus takes")
    return cell


def _one_nucleus(nuclei: list[np.ndarray], notes: list[str]) -> np.ndarray:
    """A nucleolus that is a hole in the mask is no room for searchers."""
    if len(nuclei) > 1:
        notes.append(f"took {len(nuclei)} nuclei as one obstacle")
    united = functools.reduce(operator.or_, nuclei)
    cavities = _cavities(united)
    if count := len(np.unique(cavities[cavities > 0])):
        notes.append(f"filled {counted(count, 'hole')}")
    return united | (cavities > 0)


def united(nuclei: list[Faceted], parts: list[Voxels]) -> Faceted:
    box, masks = _in_one_box(parts)
    notes: list[str] = []
    return _remade(nuclei[0], masks[0], box._replace(mask=_one_nucleus(masks, notes)), notes)


def fitted(cell: Faceted, nuclei: list[Faceted], parts: list[Voxels]) -> tuple[Faceted, Faceted]:
    """The cell and its one obstacle. ``parts`` are the voxels of the cell and of each nucleus."""
    box, (cytoplasm, *masks) = _in_one_box(parts)
    of_cell, of_nucleus = list[str](), list[str]()
    whole, nucleus = _whole_cell(cytoplasm, masks, of_cell), _one_nucleus(masks, of_nucleus)
    beyond = _neighbours(nucleus & whole) & ~whole & ~nucleus
    if beyond.any():
        of_nucleus.append("let it reach through the cell's wall where it lies on it")
    return (
        _remade(cell, cytoplasm, box._replace(mask=whole), of_cell),
        _remade(nuclei[0], masks[0], box._replace(mask=nucleus | beyond), of_nucleus),
    )
