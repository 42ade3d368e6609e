"""Pick one time and one channel of an image, and put its axes in the order z, y, x."""

import re
from typing import NamedTuple

import numpy as np

from ..._model import checks
from ..._model.checks import refusal
from ..._model.shapes.label_images import require_few_voxels
from .stored import COLOURS, UNNAMED, StoredImage

FEWEST_PLANES = 5  # An axis without a name that has fewer is as likely to hold channels.
_CHOICES = {"t": ("time", "time points"), "c": ("channel", "channels")}


class Frame(NamedTuple):
    values: np.ndarray  # Over z if it has several planes, y, x, and any colours.
    has_colours: bool
    guessed_z: bool


def _given_axes(image: StoredImage, given: object) -> str:
    """The user need not name axes of length 1. They get a blank."""
    letters = given.strip().lower() if isinstance(given, str) else ""
    if len(letters) == sum(size > 1 for size in image.shape):
        rest = iter(letters)
        letters = "".join(next(rest) if size > 1 else " " for size in image.shape)
    named = letters.replace(" ", "")
    is_sound = re.fullmatch("[tczyxs]+", named) and len(set(named)) == len(named)
    if len(letters) != len(image.shape) or not is_sound or not {"x", "y"} <= set(named):
        shape = tuple(size for size in image.shape if size > 1)
        raise refusal(
            "axes",
            given,
            f"the image has the shape {shape}. Give a letter for each axis: x, y, and any of z, "
            "t for time, c for channels and s for the red, green and blue of a colour.",
        )
    return letters


def _stored_axes(image: StoredImage) -> str:
    pairs = list(zip(image.axes, image.shape, strict=True))
    letters = "".join(axis if size > 1 or axis in "xy" else " " for axis, size in pairs)
    unnamed = [size for axis, size in pairs if axis == UNNAMED and size > 1]
    if unnamed and (len(unnamed) > 1 or "z" in letters or unnamed[0] < FEWEST_PLANES):
        shape = tuple(size for size in image.shape if size > 1)
        examples = {3: '"zyx", "tyx" or "cyx", or "yxs" for colours', 4: '"tzyx" or "zcyx"'}
        raise ValueError(
            f"Its axes are unclear: it has the shape {shape}, and does not say which are z, time "
            f"or channels. Set axes, such as {examples.get(len(shape), 'tzcyx')}."
        )
    return letters


def _picked(axis: str, size: int, given: object, letters: str) -> int:
    key, things = _CHOICES[axis]
    if given is None and size > 1:
        as_z = letters.replace(" ", "").replace(axis, "z")
        remedy = "" if "z" in letters else f' If they are planes of a stack, set axes = "{as_z}".'
        raise ValueError(
            f"It has {size:,} {things}. Set {key} to one from 0 to {size - 1:,}.{remedy}"
        )
    return checks.whole(key, given or 0, 0, size - 1)


def read_frame(image: StoredImage, axes: object, time: object, channel: object) -> Frame:
    letters = _stored_axes(image) if axes is None else _given_axes(image, axes)
    if UNNAMED in letters and (time or channel) and not {"t", "c"} & set(letters):
        raise ValueError(
            'It does not say what its first axis is. Set axes too, such as "tyx" or "cyx".'
        )
    guessed_z, letters = UNNAMED in letters, letters.replace(UNNAMED, "z")
    if channel is not None and "c" not in letters:
        letters = letters.replace(COLOURS, "c")
    sizes = dict(zip(letters, image.shape, strict=True))
    picks = {" ": 0} | {
        axis: _picked(axis, sizes.get(axis, 1), given, letters)
        for axis, given in (("t", time), ("c", channel))
    }
    if sizes.get("z") == 1:
        picks["z"] = 0
    if sizes.get(COLOURS, 3) not in (2, 3, 4):
        raise refusal("axes", axes, "s is for a colour's three or four parts. Use c for channels.")
    kept = [axis for axis in letters if axis not in picks]
    require_few_voxels(tuple(sizes[axis] for axis in "zyx" if axis in kept))
    values = image.read(tuple(picks.get(axis, slice(None)) for axis in letters))
    order = [kept.index(axis) for axis in f"zyx{COLOURS}" if axis in kept]
    return Frame(values.transpose(order), COLOURS in kept, guessed_z)
