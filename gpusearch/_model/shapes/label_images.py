"""Arrays whose voxels say which cell they belong to. They are indexed z, y, x."""

import math

import numpy as np

from ..checks import refusal

MAX_VOXELS = 2**31
FEWEST_SHADES = 12  # With fewer values, an image is taken for labels whatever it shows.
SAMPLE_SIDE = 768  # Pixels, of the part that is looked at for that.

Window = tuple[slice, ...]


def require_few_voxels(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_VOXELS:
        raise ValueError(
            f"It has {' × '.join(f'{size:,}' for size in reversed(shape))} voxels: use at most "
            f"{MAX_VOXELS:,}. Crop it, or split it into tiles."
        )


def _whole_numbers(values: np.ndarray) -> np.ndarray:
    """NaN, which ImageJ may put for the background, becomes 0."""
    largest = max(np.fmax.reduce(values, None, initial=0), -np.fmin.reduce(values, None, initial=0))
    numbers = np.empty(values.shape, np.int32 if float(largest) < 2**31 else np.int64)
    for index, layer in enumerate(values):
        layer = np.where(np.isnan(layer), 0, layer)
        with np.errstate(invalid="ignore"):
            numbers[index] = layer
        if len(odd := layer[numbers[index] != layer]):
            raise ValueError(
                f"It has values such as {odd[0]:.6g}, and labels are whole numbers. If it is a "
                "photograph or a map of probabilities, segment or threshold it first."
            )
    return numbers


def _sample(values: np.ndarray) -> np.ndarray:
    """A square of the fullest plane, around its fullest row and column."""
    plane = values if values.ndim == 2 else max(values, key=np.count_nonzero)
    middles = (np.count_nonzero(plane, axis=axis).argmax() for axis in (1, 0))
    starts = (
        max(min(middle - SAMPLE_SIDE // 2, size - SAMPLE_SIDE), 0)
        for middle, size in zip(middles, plane.shape, strict=True)
    )
    return plane[tuple(slice(start, start + SAMPLE_SIDE) for start in starts)]


def _is_photograph(values: np.ndarray) -> bool:
    """A label is a compact region. A shade of grey is strewn about, or lies in thin rings."""
    from scipy import ndimage

    sample = _sample(values)
    shades, numbers, counts = np.unique(sample, return_inverse=True, return_counts=True)
    if len(shades) < FEWEST_SHADES:
        return False
    numbers = numbers.reshape(sample.shape) + 1
    first = np.concatenate([sample[1:].ravel(), sample[:, 1:].ravel()])
    second = np.concatenate([sample[:-1].ravel(), sample[:, :-1].ravel()])
    differs, between_shades = first != second, (first != 0) & (second != 0)
    # Cells that are thin or scattered, as neurons are, border mostly on the background.
    if (differs & between_shades).sum() < 0.6 * differs.sum():
        return False
    boxes = np.array([numbers[window].size for window in ndimage.find_objects(numbers)])
    return bool(np.median(counts / boxes) < 0.15 or differs[between_shades].mean() > 0.4)


def checked_values(values: np.ndarray) -> np.ndarray:
    """Of two or three axes. Floats become whole numbers."""
    if values.dtype.kind not in "biuf" or not values.size:
        raise ValueError("It holds no labels. Give an array of whole numbers or of booleans.")
    values = _whole_numbers(values) if values.dtype.kind == "f" else values
    if values.dtype.kind != "b" and _is_photograph(values):
        raise ValueError(
            "It looks like a photograph, or a mask that was blurred by resizing or by JPEG: its "
            "values do not form regions. Segment it first, as Cellpose, ilastik or StarDist can."
        )
    return values


def checked_array(array: object, dimension: int) -> np.ndarray:
    if isinstance(array, str) or hasattr(array, "__fspath__"):
        raise refusal("array", array, "to read a file, call read_shapes.")
    require_few_voxels(getattr(array, "shape", ()))
    try:
        values = np.ma.filled(array, 0) if np.ma.isMaskedArray(array) else np.asarray(array)  # type: ignore[call-overload]
    except ValueError:
        raise refusal("array", array, "give rows of equal length.") from None
    shape = values.shape
    while values.ndim > dimension and 1 in values.shape:
        values = values.squeeze(values.shape.index(1))
    has_colours = values.ndim == 3 and shape[-1] in (3, 4) and min(values.shape[:2]) > 16
    if values.ndim != dimension or has_colours:
        remedy = (
            "If the last holds colours, pick one, as in (array == (255, 0, 0)).all(axis=-1)."
            if has_colours
            else "Pick one time and one channel first, as in array[0]."
            if values.ndim > 3
            else "Mesh.from_mask takes a stack, and Polygon.from_mask one plane."
        )
        axes = "z, y and x" if dimension == 3 else "y and x"
        raise ValueError(f"The array has the shape {shape}, and its axes must be {axes}. {remedy}")
    try:
        return checked_values(values)
    except ValueError as error:
        raise ValueError(f"array: {error}") from None


def window_around(mask: np.ndarray) -> Window:
    """Of a mask that is not empty."""
    axes = range(mask.ndim)
    used = (np.flatnonzero(mask.any(axis=tuple(set(axes) - {axis}))) for axis in axes)
    return tuple(slice(int(own[0]), int(own[-1]) + 1) for own in used)


def distinct_values(values: np.ndarray) -> np.ndarray:
    """Only where a run of equal values begins, so that few need sorting."""
    starts = (
        layer[np.diff(layer, prepend=~layer[..., :1]) != 0]
        for layer in np.array_split(values, -(-values.size // 2**24))
    )
    return np.unique(np.concatenate([np.unique(own) for own in starts]))


def windows_of_labels(values: np.ndarray) -> dict[int, Window]:
    """The box around each value, in ascending order."""
    from scipy import ndimage

    labels = distinct_values(values)
    numbers = np.empty(values.shape, np.min_scalar_type(len(labels)))
    for index, layer in enumerate(values):
        numbers[index] = np.searchsorted(labels, layer) + 1
    return dict(zip(map(int, labels), ndimage.find_objects(numbers), strict=True))
