"""Outlines that were drawn over an image, in its pixels."""

import collections
import functools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..._model.shapes.masks import MEMBRANE
from ..._model.shapes.meshes import MAX_OUTLINE, Polygon, require_few
from ..contents import Key, key_of

FEWEST_STEPS = 8  # Of one pixel, in an outline that was traced.


class Drawing(NamedTuple):
    name: str  # It may be empty, or that of another.
    rings: list[np.ndarray]
    trouble: str | None = None


def unique_keys(names: Iterable[str]) -> list[Key]:
    """One without a name gets its number from 1, and one with another's name gets that added."""
    texts = [name or str(number) for number, name in enumerate(names, 1)]
    counts = collections.Counter(map(key_of, texts))
    keys = []
    for number, text in enumerate(texts, 1):
        key = key_of(text)
        while counts[key] > (key == key_of(text)):
            key = f"{key}_{number}"
        keys.append(key)
    return keys


def follows_pixels(drawing: Drawing) -> bool:
    """As an outline from ImageJ's wand does. A few right angles are what the user drew."""
    if not drawing.rings:
        return False
    steps = np.abs(np.vstack([ring - np.roll(ring, 1, axis=0) for ring in drawing.rings]))
    steps = steps[steps.any(axis=1)]
    turns = (steps[:, 0] == 0) != np.roll(steps[:, 0] == 0, 1)
    is_at_pixel = turns & (steps.max(axis=1) == 1)
    return not steps.all(axis=1).any() and int(is_at_pixel.sum()) >= FEWEST_STEPS


def _build(drawing: Drawing, factors: np.ndarray, repair: bool) -> Polygon:
    if drawing.trouble:
        raise ValueError(drawing.trouble)
    # The last point of a ring may repeat its first.
    rings = [ring[:-1] if (ring[:1] == ring[-1:]).all() else ring for ring in drawing.rings]
    if not (rings := [ring for ring in rings if len(ring) > 2]):
        raise ValueError("It has fewer than three points, and so no inside. Leave it out.")
    sizes = list(map(len, rings))
    require_few(sum(sizes), MAX_OUTLINE, "vertices")
    return Polygon(np.vstack(rings) * factors, rings=sizes, repair=repair, groups=MEMBRANE)


def builders_of(
    drawings: Iterable[tuple[Key, Drawing]], factors: np.ndarray, repair: bool
) -> dict[Key, Callable[[], Polygon]]:
    return {key: functools.partial(_build, own, factors, repair) for key, own in drawings}
