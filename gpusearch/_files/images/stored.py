"""An image as its file describes it."""

import contextlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._wording import shortened

Index = tuple[int | slice, ...]
UNNAMED, COLOURS = "?", "s"  # Beside the axes t, c, z, y and x.
MICRONS = {
    **dict.fromkeys(("µm", "μm", "um", "micron", "micrometer", "micrometre"), 1.0),
    **dict.fromkeys(("nm", "nanometer", "nanometre"), 1e-3),
    **dict.fromkeys(("mm", "millimeter", "millimetre"), 1e3),
    **dict.fromkeys(("cm", "centimeter", "centimetre"), 1e4),
    **dict.fromkeys(("m", "meter", "metre"), 1e6),
    **dict.fromkeys(("å", "angstrom"), 1e-4),
    **dict.fromkeys(("in", "inch", "inche"), 25_400.0),
    "pm": 1e-6,
}
COARSEST_PRINT = 10.0  # µm. A larger pixel in dots per inch is a screen's or a printer's.


class StoredImage(NamedTuple):
    shape: tuple[int, ...]
    axes: str  # A letter for each.
    read: Callable[[Index], np.ndarray]
    voxel: dict[str, float]  # In µm, along those of x, y and z for which the file says it.
    palette: np.ndarray | None = None  # Rows of red, green, blue and opacity, if it has one.


def in_microns(size: float, unit: str) -> float:
    """0 if the unit is no length, as "pixel" is."""
    return float(f"{size * MICRONS.get(unit.strip().lower().removesuffix('s'), 0):.12g}")


def calibrated(sizes: dict[str, float], most: float = np.inf) -> dict[str, float]:
    """Those that mean something."""
    return {axis: size for axis, size in sizes.items() if 0 < size < most}


class DamageError(ValueError):
    """A file does not follow its format."""

    def __init__(self, kind: str, cause: object) -> None:
        super().__init__(
            f"It is {kind} that is cut off or damaged ({shortened(cause)}). Export or copy it "
            "again."
        )


@contextlib.contextmanager
def decoding(kind: str) -> Iterator[None]:
    """Damage surfaces as almost any error of a library."""
    try:
        yield
    except (MemoryError, ImportError, DamageError):
        raise
    except Exception as error:
        raise DamageError(kind, error) from error
