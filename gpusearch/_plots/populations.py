"""Many cells, each in the colour of its result."""

import json
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize, to_hex
from matplotlib.patches import Patch, PathPatch, Polygon
from matplotlib.typing import ColorType

from .._geometry import facets
from .._model import checks
from .._model.checks import refusal, suggestion
from .._model.description import build
from .._model.shapes.base import Shape
from .._model.shapes.faceted import Faceted
from .canvas import axes_or_new
from .cells import VIEWS, outline_path, silhouette
from .grids import label_of

if TYPE_CHECKING:
    import xarray

NO_VALUE = "0.85"


def _values(table: "xarray.Dataset", value: str) -> np.ndarray:
    if "problem" not in getattr(table, "dims", ()) or "scenario" not in table.attrs:
        raise refusal("table", type(table), "give what sweep returned for several problems.")
    numbers = [str(name) for name, own in table.data_vars.items() if own.dtype.kind in "biuf"]
    if value not in numbers:
        raise refusal("value", value, suggestion(value, numbers))
    if others := [
        name for name, size in table[value].sizes.items() if name != "problem" and size > 1
    ]:
        raise ValueError(f"{value} also varies over {others[0]}. Pick one with table.sel(...).")
    return table[value].values.astype(float).ravel()


def _fill(ax: Axes, shape: Shape, plane: list[int], colour: ColorType) -> None:
    if not isinstance(shape, Faceted):
        ax.add_patch(Polygon(silhouette(shape, plane), fc=colour, ec="white", lw=0.5))
    elif shape.dimension == 2:
        ax.add_patch(PathPatch(outline_path(shape), fc=colour, ec="white", lw=0.5))
    else:
        is_far = facets.area_vectors(shape._corners)[:, 3 - sum(plane)] > 0
        shadows = shape.vertices[shape._faces[is_far]][..., plane]
        ax.add_collection(PolyCollection(shadows, color=colour, lw=0.3, rasterized=True, zorder=1))


def by_cell(
    table: "xarray.Dataset", value: str = "mfpt", *, view: str = "z", ax: Axes | None = None
) -> Axes:
    """The cells of a `sweep` over problems, each coloured by its ``value``. Grey has none.

    y runs downward, as in an image. Cells in three dimensions are seen along ``view``.
    """
    if "capture_rate" in table:
        raise ValueError("Problems in open space have no cell to draw. Use curves instead.")
    values, ax = _values(table, value), axes_or_new(ax)
    view = checks.choice("view", view, VIEWS)
    stored = json.loads(table.attrs["scenario"])["problems"]
    described = [stored[str(name)] for name in table["problem"].values]
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0, 1)
    colours = ScalarMappable((LogNorm if 0 < 30 * low < high else Normalize)(low, high), "viridis")

    cells = [
        (build("cell", own["cell"]), own.get("obstacles", []), number)
        for own, number in zip(described, values, strict=True)
        if own.get("cell")
    ]
    if not cells:
        raise ValueError("None of these problems has a cell to draw. Use curves instead.")
    depth = "xyz".index(view)
    plane = VIEWS[view if cells[0][0].dimension == 3 else "z"]
    cells.sort(key=lambda entry: -np.append(entry[0]._center, 0)[depth])
    for cell, obstacles, number in cells:
        colour = to_hex(colours.to_rgba(number)) if np.isfinite(number) else NO_VALUE  # type: ignore[arg-type]
        _fill(ax, cell, plane if cell.dimension == 3 else VIEWS["z"], colour)
        for obstacle in build("obstacles", obstacles) if cell.dimension == 2 else ():
            _fill(ax, getattr(obstacle, "shape", obstacle), VIEWS["z"], (1, 1, 1, 0.45))
    ax.autoscale_view()
    ax.set(aspect="equal", xlabel="xyz"[plane[0]], ylabel="xyz"[plane[1]])
    ax.yaxis.set_inverted(True)
    ax.figure.colorbar(colours, ax=ax, label=label_of(value))
    if any(not np.isfinite(number) for *_, number in cells):
        ax.legend(handles=[Patch(color=NO_VALUE, label="no value")], fontsize="small")
    return ax
