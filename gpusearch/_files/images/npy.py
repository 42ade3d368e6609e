"""NumPy's own files."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from .stored import UNNAMED, Index, StoredImage, decoding

KIND = "a NumPy array"


@contextlib.contextmanager
def open_npy(path: Path) -> Iterator[StoredImage]:
    with decoding(KIND), path.open("rb") as file:
        is_first_version = npy.read_magic(file) == (1, 0)
        header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = header(file)
    if dtype.hasobject:
        raise ValueError(
            "It holds pickled objects, as Cellpose's _seg.npy does, and opening those can run any "
            "code. Save the masks as TIFF or PNG. Or, if you trust the file, pass "
            "np.load(path, allow_pickle=True).item()['masks'] to from_mask."
        )
    if len(shape) < 2 or (len(shape) == 2 and shape[1] in (2, 3)):
        raise ValueError(
            f"It is a NumPy array of shape {shape}, which is no image. If it lists points, load "
            "it, and pass it to Mesh or Polygon."
        )

    def read(index: Index) -> np.ndarray:
        with decoding(KIND):
            return np.array(np.load(path, mmap_mode="r")[index], dtype.newbyteorder("="))

    last = shape[-1] if len(shape) > 2 else None
    named = "yxc" if last == 1 else "" if last in (2, 3, 4) else "yx"
    yield StoredImage(shape, named.rjust(len(shape), UNNAMED), read, {})
