"""Cells from label images: TIFF, PNG and NumPy's files."""

import functools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._geometry.mending.report import Report
from .._model import checks
from .._model.checks import refusal
from .._model.shapes.faceted import Faceted
from .._model.shapes.label_images import Window, window_around, windows_of_labels
from .._model.shapes.masks import checked_treatment, crop_of
from .._model.shapes.meshes import shape_of_voxels
from .._wording import counted
from .contents import Backdrop, Contents, Key
from .images import colours
from .images.axes import read_frame
from .images.colours import LabelImage
from .images.npy import open_npy
from .images.png import open_png
from .images.tiff import open_tiff

OPTIONS = ("axes", "time", "channel", "series", "background", "split", "smooth", "fill_holes")
MOST_LABELS = 1_000_000
MOST_CLASSES = 4  # More labels than this number cells, and not kinds of things.
LARGE_PIECE = 0.1  # Of a label's largest.
_MARKS = {"tiff": rb"II[*+]\0|MM\0[*+]", "png": rb"\x89PNG", "npy": rb"\x93NUMPY"}


class _Region(NamedTuple):
    """The voxels of ``values`` that have ``value``. ``values`` is what lies in ``window``."""

    window: Window
    values: np.ndarray
    value: int


def mask_format(head: bytes) -> str | None:
    return next((name for name, mark in _MARKS.items() if re.match(mark, head)), None)


def _read(
    path: Path, name: str, options: Mapping[str, object]
) -> tuple[LabelImage, dict[str, float], bool]:
    """Then its voxel's sides in µm, and whether an axis without a name was taken for z."""
    series, background = options.get("series"), options.get("background")
    if series is not None and name != "tiff":
        raise refusal("series", series, "only a TIFF holds several images. Leave it out.")
    opened = (
        open_tiff(path, series)
        if name == "tiff"
        else {"png": open_png, "npy": open_npy}[name](path)
    )
    with opened as image:
        frame = read_frame(image, *map(options.get, ("axes", "time", "channel")))
    if frame.has_colours:
        labels = colours.of_colours(frame.values, background)
    elif image.palette is not None:
        labels = colours.of_palette(frame.values, image.palette, background)
    else:
        labels = colours.of_numbers(frame.values, background)
    return labels, image.voxel, frame.guessed_z


def _voxel(stored: dict[str, float], axes: str, doubts: list[str]) -> np.ndarray:
    if not stored.keys() >= {"x", "y"}:
        noun = "voxel" if "z" in axes else "pixel"
        order = f", or its sides in the order {', '.join(axes)}"
        doubts.append(
            f"it gives no {noun} size, so lengths are in {noun}s. Set scale to it{order}."
        )
        return np.ones(len(axes))
    if "z" in axes and "z" not in stored:
        # ImageJ leaves the spacing out where it is 1, which is also what it starts with.
        doubts.append(
            "it gives no spacing of its planes, which is taken as 1 µm. Set scale to "
            f"[{stored['x']:g}, {stored['y']:g}, the spacing]."
        )
    return np.array([stored.get(axis, 1.0) for axis in axes])


def _regions(image: LabelImage, doubts: list[str]) -> dict[Key, _Region]:
    windows = windows_of_labels(image.values)
    if len(windows) > MOST_LABELS:
        raise ValueError(f"It has {len(windows):,} labels: use at most {MOST_LABELS:,}. Crop it.")
    windows.pop(image.background, None)
    if not windows:
        raise ValueError(
            f"It is empty: all of it is the background, {image.key(image.background)}. Check the "
            "segmentation, and any time or channel that you chose."
        )
    rim, counts = np.unique(colours.rim_of(image.values), return_counts=True)
    commonest = int(rim[counts.argmax()])
    is_alone = len(windows) == 1 and bool((image.values == commonest).all())
    if commonest in windows and counts.max() > 0.9 * counts.sum() and not is_alone:
        key = image.key(commonest)
        doubts.append(
            f"the label {key} lies all around the image, and is taken as a cell. If it is the "
            f"background, set background to {key}."
        )
    return {
        image.key(value): _Region(window, image.values[window], value)
        for value, window in windows.items()
    }


def _pieces(regions: dict[Key, _Region]) -> dict[Key, _Region]:
    """They are joined as their surfaces would be: by a side or an edge, but not by a corner."""
    from scipy import ndimage

    pieces: dict[Key, _Region] = {}
    for key, (window, values, value) in regions.items():
        joints = ndimage.generate_binary_structure(values.ndim, 2)
        numbers = ndimage.label(values == value, joints)[0]
        for number, box in enumerate(ndimage.find_objects(numbers), 1):
            shifted = (
                slice(outer.start + inner.start, outer.start + inner.stop)
                for outer, inner in zip(window, box, strict=True)
            )
            name = number if len(regions) == 1 else f"{key}_{number}"
            pieces[name] = _Region(tuple(shifted), numbers[box], number)
    return pieces


def _doubts_of_classes(regions: dict[Key, _Region]) -> Iterator[str]:
    """ilastik and thresholds give one label to all cells."""
    for key, region in regions.items():
        pieces = _pieces({key: region}).values()
        sizes = np.array([np.count_nonzero(own.values == own.value) for own in pieces])
        if (count := int((sizes > LARGE_PIECE * sizes.max()).sum())) > 1:
            yield (
                f"the label {key} has {counted(count, 'large piece')}, which are taken as one "
                "shape. Set split to true if each is a cell."
            )


def _united(regions: Sequence[_Region], shape: tuple[int, ...]) -> _Region:
    mask = np.zeros(shape, bool)
    for window, values, value in regions:
        mask[window] |= values == value
    return _Region(window := window_around(mask), mask[window], True)


def mask_contents(
    path: Path, name: str, scale: object, repair: bool, options: Mapping[str, object]
) -> Contents:
    image, stored_voxel, guessed_z = _read(path, name, options)
    shape, doubts = image.values.shape, list[str]()
    axes = "xyz"[: len(shape)]
    voxel = _voxel(stored_voxel, axes, doubts) if scale is None else checks.scale(scale, len(axes))
    if guessed_z and (scale is None or np.size(scale) == 1):  # type: ignore[arg-type]
        doubts.append(
            f"it does not say what its {shape[0]:,} planes are, and they are taken as z. Set axes "
            'to "zyx" if that is right, or else to "tyx" or "cyx".'
        )
    treatment = checked_treatment(
        voxel, options.get("smooth", True), options.get("fill_holes", False), repair
    )
    regions = _regions(image, doubts)
    if is_split := checks.flag("split", options.get("split", False)):
        regions = _pieces(regions)
    elif len(regions) <= MOST_CLASSES:
        doubts += _doubts_of_classes(regions)

    def build(region: _Region) -> Faceted:
        report = Report()
        if scale is None and "x" in stored_voxel:
            report.notes.append("took lengths in microns from the file")
        if isinstance(background := image.key(image.background), str):
            report.notes.append(f"took {background} as the background")
        crop = crop_of(region.values == region.value, region.window, shape)
        return shape_of_voxels(crop, treatment, report)

    def aliases() -> dict[Key, _Region]:
        return {} if is_split else {image.alias(own.value): own for own in regions.values()}

    def builders(named: Mapping[Key, _Region]) -> dict[Key, Callable[[], Faceted]]:
        return {key: functools.partial(build, region) for key, region in named.items()}

    return Contents(
        lambda: builders(regions),
        lambda: builders(aliases()),
        union=lambda keys: build(_united([regions[key] for key in keys], shape)),
        dimension=len(shape),
        doubts=doubts,
        backdrop=Backdrop(image.values, image.background, voxel),
    )
