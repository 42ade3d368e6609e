"""The voxels of one cell, as the boundary of a mesh or an outline."""

from typing import NamedTuple

import numpy as np

from ..._geometry.boundary import Boundary
from ..._geometry.masks.surfaces import Crop, surface_of
from ..._geometry.mending.report import Report, without_crumbs
from ..._wording import counted, listed
from .. import checks
from ..checks import refusal
from .label_images import Window, checked_array, distinct_values, window_around

LABELS = ("", "border", "hole")  # By the tags of `surface_of`.
MEMBRANE = {"membrane": ("",)}  # A name for all faces that have no other.


class Treatment(NamedTuple):
    voxel: np.ndarray  # Its sides along x, y and z.
    smooth: bool
    fill_holes: bool
    repair: bool


class Voxels(NamedTuple):
    """What a shape was made of."""

    crop: Crop
    treatment: Treatment
    notes: tuple[str, ...]  # On how its file was read.


def checked_treatment(
    voxel: np.ndarray, smooth: object, fill_holes: object, repair: object
) -> Treatment:
    flags = {"smooth": smooth, "fill_holes": fill_holes, "repair": repair}
    return Treatment(voxel, *(checks.flag(key, value) for key, value in flags.items()))


def crop_of(mask: np.ndarray, window: Window, image_shape: tuple[int, ...]) -> Crop:
    """``mask`` is what lies in ``window``. The axes turn from z, y, x to x, y, z."""
    return Crop(mask.T, tuple(axis.start for axis in reversed(window)), image_shape[::-1])


def chosen_voxels(array: object, label: object, dimension: int) -> Crop:
    values = checked_array(array, dimension)
    if label is None:
        mask = values != 0
        if not mask.any():
            raise ValueError("The mask is empty: all its voxels are 0. Check the segmentation.")
    else:
        mask = np.zeros(values.shape, bool)
        for own in label if np.iterable(label) and np.ndim(label) != 0 else [label]:  # type: ignore[arg-type]
            number = own if isinstance(own, bool | np.bool_) else _label_number(own)
            if not (found := values == number).any():
                known = listed([int(value) for value in distinct_values(values)])
                raise refusal("label", own, f"no voxel has it. Use one of: {known}.")
            mask |= found
        if not mask.any():
            raise refusal("label", label, "this is empty. Give one label or more.")
    window = window_around(mask)
    return crop_of(mask[window].copy(), window, values.shape)


def _label_number(label: object) -> int:
    return checks.whole("label", label, -(2**63), 2**64 - 1)


def _filled(mask: np.ndarray, report: Report) -> np.ndarray:
    from scipy import ndimage

    gaps, count = ndimage.label(np.pad(~mask, 1, constant_values=True))
    report.count("filled", count - 1, "hole")
    return gaps[(slice(1, -1),) * mask.ndim] != gaps.flat[0]


def boundary_of(crop: Crop, treatment: Treatment, report: Report) -> Boundary:
    """It is sound, and needs no mending."""
    dimension, (voxel, smooth, fill_holes, repair) = crop.mask.ndim, treatment
    noun = "voxel" if dimension == 3 else "pixel"
    if fill_holes:
        crop = crop._replace(mask=_filled(crop.mask, report))
    count = int(np.count_nonzero(crop.mask))
    if smooth and count < 2**dimension:
        raise ValueError(
            f"The label has only {counted(count, noun)}, too few to have a shape. It is probably "
            "a speck: leave it out, or set smooth to false."
        )
    sides = " x ".join(f"{side:g}" for side in voxel)
    report.notes.insert(0, f"{'smoothed' if smooth else 'took'} {counted(count, noun)} of {sides}")
    surface = surface_of(crop, voxel, smooth, report)
    if repair:
        surface = without_crumbs(surface, surface, report, repair).without_spare_points()
    return surface
