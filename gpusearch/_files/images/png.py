"""PNG, with shades, colours or a palette."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .stored import COARSEST_PRINT, COLOURS, Index, StoredImage, calibrated, decoding, in_microns

KIND = "a PNG"


@contextlib.contextmanager
def open_png(path: Path) -> Iterator[StoredImage]:
    from PIL.PngImagePlugin import PngImageFile  # Image.open has a lower limit of size than ours.

    with decoding(KIND):
        file = PngImageFile(path)
    with file:
        frames, samples = getattr(file, "n_frames", 1), len(file.getbands())

        def read(index: Index) -> np.ndarray:
            with decoding(KIND):
                if samples > 1 and frames == 1:  # Pillow would drop the low byte of 16 bits.
                    from imagecodecs import png_decode

                    return png_decode(path.read_bytes())[index[1:]]
                planes = []
                for frame in np.ravel(np.arange(frames)[index[0]]):
                    file.seek(int(frame))
                    planes.append(np.asarray(file)[index[1:]])
                return planes[0] if isinstance(index[0], int) else np.stack(planes)

        palette = None
        if file.mode == "P" and file.palette:
            colours = np.frombuffer(bytes(file.palette.palette), np.uint8).reshape(-1, 3)
            palette = np.full((256, 4), 255, np.uint8)
            palette[: len(colours), :3] = colours
            clear = file.info.get("transparency", b"")  # An entry, or the opacity of each.
            opacities = list(clear) if isinstance(clear, bytes) else [255] * clear + [0]
            palette[: len(opacities), 3] = opacities
        dots = dict(zip("xy", file.info.get("dpi", ()), strict=False))
        sizes = {axis: in_microns(1 / own, "inch") for axis, own in dots.items() if own}
        shape, axes = (frames, file.height, file.width), "tyx"
        yield StoredImage(
            (*shape, samples) if samples > 1 else shape,
            axes + COLOURS if samples > 1 else axes,
            read,
            calibrated(sizes, COARSEST_PRINT),
            palette,
        )
