"""TIFF: plain, ImageJ's and OME."""

import contextlib
import logging
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

import numpy as np

from ..._model import checks
from .stored import (
    COARSEST_PRINT,
    COLOURS,
    UNNAMED,
    DamageError,
    Index,
    StoredImage,
    calibrated,
    decoding,
    in_microns,
)

if TYPE_CHECKING:
    from tifffile import TiffFile, TiffPageSeries

KIND = "a TIFF"
_RESOLUTION_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "µm"}
_LOSS = re.compile(r"missing \d+|invalid (page )?offset|corrupt|failed to (read|reshape)")


@contextlib.contextmanager
def _refusing_losses() -> Iterator[None]:
    """tifffile only logs that planes are missing, and goes on with fewer or with zeros."""
    losses = list[re.Match[str]]()

    def note(record: logging.LogRecord) -> bool:
        losses.extend(_LOSS.finditer(record.getMessage()))
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(note)
    try:
        with decoding(KIND):
            yield
    finally:
        logger.removeFilter(note)
    if losses:
        raise DamageError(KIND, "some of its planes are missing")


def _unescaped(unit: object) -> str:
    """ImageJ writes what is not ASCII as Java does."""
    return re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), str(unit))


def _ome_voxel(description: str, number: int) -> dict[str, float]:
    pixels = ElementTree.fromstring(description).findall("{*}Image/{*}Pixels")[number].attrib
    keys = {axis: f"PhysicalSize{axis.upper()}" for axis in "xyz"}
    return {
        axis: in_microns(float(pixels.get(key, 0)), pixels.get(f"{key}Unit", "µm"))
        for axis, key in keys.items()
    }


def _voxel(file: "TiffFile", series: "TiffPageSeries", number: int) -> dict[str, float]:
    if series.kind == "ome" and file.ome_metadata:
        return calibrated(_ome_voxel(file.ome_metadata, number))
    page, imagej = series.keyframe, file.imagej_metadata or {}
    # Each is a fraction of pixels per unit.
    fractions = {axis: page.tags.valueof(f"{axis.upper()}Resolution", (0, 0)) for axis in "xy"}
    sizes = {axis: units / pixels for axis, (pixels, units) in fractions.items() if pixels}
    if "unit" in imagej and in_microns(1, unit := _unescaped(imagej["unit"])):
        sizes["z"] = abs(float(imagej.get("spacing", 0)))
        units = {axis: _unescaped(imagej.get(f"{axis}unit", unit)) for axis in sizes}
        most = COARSEST_PRINT if unit.startswith("in") else math.inf
        return calibrated({axis: in_microns(sizes[axis], units[axis]) for axis in sizes}, most)
    unit = _RESOLUTION_UNITS.get(page.resolutionunit, "")
    return calibrated({axis: in_microns(sizes[axis], unit) for axis in sizes}, COARSEST_PRINT)


def _axes(series: "TiffPageSeries") -> str:
    axes = re.sub("[^tczyxs]", UNNAMED, series.axes.lower())
    if series.kind == "shaped" and axes.endswith("syx"):  # As a stack of 3 or 4 planes is saved.
        return axes.replace("s", UNNAMED)
    has_colours = series.keyframe.photometric == 2 or len(series.keyframe.extrasamples) == 1
    return axes if has_colours else axes.replace(COLOURS, "c")


def _read(file: "TiffFile", series: "TiffPageSeries", index: Index) -> np.ndarray:
    """Only the pages that ``index`` picks, since a film may not fit in memory."""
    shape = series.shape
    if series.dataoffset is not None:
        dtype = np.dtype(file.byteorder + series.dtype.char)
        mapped = np.memmap(file.filehandle.path, dtype, "r", series.dataoffset, shape)
        return np.array(mapped[index], series.dtype)
    outer = next(k for k in range(len(shape) + 1) if math.prod(shape[k:]) == series.keyframe.size)
    pages = np.arange(math.prod(shape[:outer])).reshape(shape[:outer])[index[:outer]]
    values = file.asarray(key=pages.ravel().tolist(), series=series)
    return values.reshape(pages.shape + shape[outer:])[(..., *index[outer:])]


def _full_size(file: "TiffFile") -> list[int]:
    """The numbers of the series that are no thumbnails."""
    return [number for number, own in enumerate(file.series) if not own.keyframe.is_reduced] or [0]


def _stack_of_series(file: "TiffFile") -> StoredImage | None:
    """Planes that were saved one by one each count as a series."""
    planes = [file.series[number] for number in _full_size(file)]
    first, count = planes[0], len(planes)
    if file.is_ome or count == 1 or any(own.shape != first.shape for own in planes):
        return None

    def read(index: Index) -> np.ndarray:
        with _refusing_losses():
            if isinstance(index[0], int):
                return _read(file, planes[index[0]], index[1:])
            return np.stack([_read(file, own, index[1:]) for own in planes])

    return StoredImage((count, *first.shape), UNNAMED + _axes(first), read, _voxel(file, first, 0))


@contextlib.contextmanager
def open_tiff(path: Path, series: object) -> Iterator[StoredImage]:
    import tifffile

    with contextlib.ExitStack() as stack:
        with _refusing_losses():
            file = stack.enter_context(tifffile.TiffFile(path))
            count = len(numbers := _full_size(file))
            stacked = _stack_of_series(file) if series is None else None
        if stacked:
            yield stacked
            return
        if series is None and count > 1:
            raise ValueError(f"It holds {count:,} images. Set series to one from 0 to {count - 1}.")
        number = numbers[checks.whole("series", series or 0, 0, count - 1)]

        def read(index: Index) -> np.ndarray:
            with _refusing_losses():
                return _read(file, chosen, index)

        with _refusing_losses():
            chosen = file.series[number]
            image = StoredImage(chosen.shape, _axes(chosen), read, _voxel(file, chosen, number))
        yield image
