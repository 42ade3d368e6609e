"""The outlines of cells over the label image that they came from."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from .._model.layout import Layout
from .._model.shapes.faceted import Faceted
from .._model.shapes.label_images import distinct_values
from .canvas import as_text
from .cells import VIEWS

MOST_PIXELS = 2000  # Along a side of the picture.
MOST_NAMED = 300


def _section(shape: Faceted, plane: list[int], height: float) -> np.ndarray:
    """The segments in which it meets the plane at that height."""
    corners = shape.vertices[shape._faces]
    if shape.dimension == 2:
        return corners
    above = corners[..., 3 - sum(plane)] - height
    following = np.roll(above, -1, axis=1)
    face, side = np.nonzero((above > 0) != (following > 0))  # Two sides of each face that it cuts.
    share = (above[face, side] / (above - following)[face, side])[:, None]
    points = (1 - share) * corners[face, side] + share * corners[face, (side + 1) % 3]
    return points[:, plane].reshape(-1, 2, 2)


def _draw_labels(
    ax: Axes, labels: np.ndarray, known: np.ndarray, background: int, sides: np.ndarray
) -> None:
    """A label's colour follows from its place among those ``known``, and so is that of any view."""
    stride = -(-max(labels.shape) // MOST_PIXELS)
    shown = labels[::stride, ::stride]
    numbers = np.searchsorted(known, shown)
    colours = colormaps["Set3"](numbers * 5 % 12, bytes=True)
    colours[shown == background] = 255
    left, top = -sides / 2 * stride
    right, bottom = (np.array(shown.shape[::-1]) - 0.5) * stride * sides
    ax.imshow(colours, extent=(left, right, bottom, top), interpolation="nearest")


def draw_over_mask(
    values: np.ndarray,
    background: int,
    voxel: np.ndarray,
    layouts: Mapping[Hashable, Layout],
    panels: Iterable[Axes],
) -> None:
    """A stack is cut along each axis, through the plane that meets most of the cells."""
    cells = [layout.cell for layout in layouts.values()]
    known = distinct_values(values)
    for ax, view in zip(panels, "zyx", strict=False):
        plane, labels, height = VIEWS[view], values, 0.0
        if values.ndim == 3:
            axis = "xyz".index(view)
            heights = np.arange(values.shape[2 - axis]) * voxel[axis]
            cover = sum(
                np.maximum(1 - ((heights - c._center[axis]) / c._half[axis]) ** 2, 0) for c in cells
            )
            layer = int(np.argmax(cover))
            labels, height = values.take(layer, 2 - axis), heights[layer]
            ax.set_title(f"at {view} = {height:.4g}", fontsize="medium")
        _draw_labels(ax, labels, known, background, voxel[plane])
        for key, layout in layouts.items():
            for shape in layout.all_meshes:
                segments, is_cell = _section(shape, plane, height), shape is layout.cell
                colour = "black" if is_cell else "tab:blue"
                ax.add_collection(
                    LineCollection(list(segments), colors=colour, lw=0.8), autolim=False
                )
                if is_cell and len(segments) and len(layouts) <= MOST_NAMED:
                    x, y = segments.mean(axis=(0, 1))
                    ax.text(x, y, as_text(key), ha="center", va="center", fontsize=7)
        ax.set(xlabel="xyz"[plane[0]], ylabel="xyz"[plane[1]])
