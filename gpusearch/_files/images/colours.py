"""Labels that are colours, as numbers. Each gets a name such as "#00b900"."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._model import checks
from ..._model.checks import refusal
from ..._model.shapes.label_images import checked_values, distinct_values
from ..contents import Key, key_of

CLEAR = -1  # Where the opacity is 0.


class LabelImage(NamedTuple):
    values: np.ndarray
    background: int
    key: Callable[[int], Key] = int  # Of the label with that value.
    alias: Callable[[int], str] = str  # Another name that picks it.


def rim_of(values: np.ndarray) -> np.ndarray:
    """The voxels on the image's border. A stack's first and last planes are often full."""
    return np.concatenate([values[..., [0, -1], :].ravel(), values[..., [0, -1]].ravel()])


def _codes(colours: np.ndarray, bits: int) -> np.ndarray:
    codes = np.zeros(colours.shape[:-1], np.int32 if bits == 8 else np.int64)
    for part in range(3):
        codes = codes << bits | colours[..., part].astype(codes.dtype)
    return np.where(colours[..., 3] == 0, CLEAR, codes) if colours.shape[-1] == 4 else codes


def _name(code: int, bits: int = 8) -> str:
    return "clear" if code == CLEAR else f"#{code:0{3 * bits // 4}x}"


def _usual_background(codes: np.ndarray) -> int:
    """What is clear, or else black if that reaches the border, or else what covers most of it."""
    colours, counts = np.unique(rim_of(codes), return_counts=True)
    if codes.min() == CLEAR:
        return CLEAR
    return 0 if 0 in colours[counts > 0.02 * counts.sum()] else int(colours[counts.argmax()])


def _of_codes(codes: np.ndarray, bits: int, background: object) -> LabelImage:
    codes = checked_values(codes)
    if background is None:
        code = _usual_background(codes)
    elif re.fullmatch(rf"#[0-9a-f]{{{3 * bits // 4}}}", str(background).lower()):
        code = int(str(background)[1:], 16)
    else:
        raise refusal("background", background, 'give a colour, such as "#ffffff".')
    return LabelImage(codes, code, lambda own: _name(own, bits))


def of_numbers(values: np.ndarray, background: object) -> LabelImage:
    given = key_of(background) if isinstance(background, str) else background or 0
    return LabelImage(checked_values(values), checks.whole("background", given, -(2**63), 2**64))


def _shade_of(background: object) -> object:
    """A grey such as "#ffffff", as its number."""
    grey = re.fullmatch(r"#([0-9a-f]{2}|[0-9a-f]{4})\1\1", str(background).lower())
    return int(grey[1], 16) if grey else background


def of_colours(colours: np.ndarray, background: object) -> LabelImage:
    """The last axis has grey, or red, green and blue, and then perhaps the opacity."""
    parts = colours.shape[-1]
    if parts == 2 or (colours[..., :3] == colours[..., :1]).all():
        shades = colours[..., 0] if parts == 3 else np.where(colours[..., -1], colours[..., 0], 0)
        # Black on a clear ground is told apart by its opacity alone.
        if parts == 3 or not (colours[..., -1] == 0).any() or shades[colours[..., -1] != 0].all():
            return of_numbers(shades, _shade_of(background))
        colours = colours[..., [0, 0, 0, -1]]
    if colours.dtype.kind == "f":
        colours = np.rint(colours * (255 if colours.max() <= 1 else 1))
    if not 0 <= colours.min() <= colours.max() < 2**16:
        raise ValueError("Its colours are out of range. If they are channels, set channel.")
    bits = 8 if colours.max() < 2**8 else 16
    return _of_codes(_codes(colours, bits), bits, background)


def of_palette(entries: np.ndarray, palette: np.ndarray, background: object) -> LabelImage:
    """The entries are the labels, unless the background is not the first: then they are chance."""
    codes = _codes(palette, 8)
    as_colours = str(background).startswith("#") or (
        background is None
        and _usual_background(codes[entries]) != codes[0]
        and not (codes[distinct_values(entries)] % 0x010101 == 0).all()
        and codes[0] != 0
    )
    if as_colours:
        return _of_codes(codes[entries], 8, background)
    return of_numbers(entries, background)._replace(alias=lambda entry: _name(int(codes[entry])))
