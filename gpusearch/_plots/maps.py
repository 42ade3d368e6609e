"""Maps of where searchers are, and their mean squared displacement."""

import json
import warnings
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize

from .._geometry.display import section, thinned
from .._model import checks
from .._model.checks import refusal
from .._model.description import build
from .._model.problems import Problem, layout_of
from .._model.shapes.faceted import Faceted
from .canvas import axes_or_new
from .cells import plane_of, silhouette
from .surfaces import facets_of, surfaces_of

if TYPE_CHECKING:
    import xarray

_CAPTIONS = {
    "residence": "time spent",
    "residence_stderr": "error of the time spent",
    "remaining": "MFPT from here",
    "remaining_stderr": "error of the MFPT from here",
}


def stored_problem(dataset: "xarray.Dataset") -> Problem:
    with warnings.catch_warnings(action="ignore", category=checks.GeometryWarning):
        return build("problem", json.loads(dataset.attrs["scenario"])["problem"])


def _projected(maps: "xarray.Dataset", quantity: str, along: str) -> "xarray.DataArray":
    """Times are summed. Times left are averaged over where the searcher is."""
    if quantity.endswith("_stderr"):
        remedy = "neighbours' errors are not independent, so they have no projection. Give at."
        raise refusal("quantity", quantity, remedy)
    if "residence" not in maps:
        raise ValueError("A projection is weighted by the variable residence. Keep it, or give at.")
    spent = maps["residence"].fillna(0)
    return (
        spent.sum(along) if quantity == "residence" else maps[quantity].weighted(spent).mean(along)
    )


def _edges(middles: np.ndarray, side: float) -> np.ndarray:
    """A map may have been coarsened."""
    halves = np.diff(middles) / 2 if len(middles) > 1 else np.array([side / 2])
    return np.append(
        middles - np.append(halves[0], halves)[: len(middles)], middles[-1] + halves[-1]
    )


def _outlines(problem: Problem, plane: list[int], at: float | None) -> list[np.ndarray]:
    import shapely

    lines: list[np.ndarray] = []
    layout = layout_of(problem)
    for shape in (*surfaces_of(layout), *(own for _, own in layout.compartments)):
        mesh = facets_of(shape)[0]
        if shape.dimension == 2:
            lines += list(mesh.points[mesh.faces])
        elif at is not None:
            lines += list(section(mesh, 3 - sum(plane), at)[..., plane])
        elif not isinstance(shape, Faceted):
            lines.append(np.vstack([ring := silhouette(shape, plane), ring[:1]]))
        elif len(mesh.faces):
            mesh = thinned(mesh, 20_000)
            shadows = shapely.polygons(mesh.points[mesh.faces][..., plane])
            shadow = shapely.union_all(shadows[shapely.area(shadows) > 0])
            rings = shapely.get_rings(shapely.get_parts(shadow.buffer(1e-9 * shape._extent)))
            lines += map(shapely.get_coordinates, rings)
    return lines


def residence(
    maps: "xarray.Dataset",
    quantity: str = "residence",
    *,
    view: str | None = None,
    at: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map from `gpusearch.residence`, within the outlines of the cell and its obstacles.

    ``quantity`` is ``"residence"``, ``"remaining"`` or the ``_stderr`` of either. A cell in three
    dimensions is projected along ``view``, by default y, or
    sliced where that coordinate is ``at``.
    """
    if getattr(maps, "attrs", {}).get("format") != "gpusearch residence":
        raise refusal("maps", maps, "give what residence returned.")
    quantity, problem = checks.choice("quantity", quantity, _CAPTIONS), stored_problem(maps)
    if quantity not in maps or maps[quantity].ndim < 2 or not maps[quantity].size:
        raise ValueError(f"This selection has no {quantity} over two axes. Select more of the map.")
    side, missing = maps.attrs["voxel_side"], [own for own in "xyz" if own not in maps.dims]
    plane = plane_of(layout_of(problem), view or (*missing, "y")[0])
    across, up = ("xyz"[axis] for axis in plane)
    along, title = "xyz"[3 - sum(plane)], ""
    if missing:
        if at is not None or missing != [along]:
            raise ValueError("This map is flat, or a slice already. Leave at and view out.")
        values, at = maps[quantity], maps[along].item() if along in maps.coords else None
    elif at is None:
        values, title = _projected(maps, quantity, along), f"projected along {along}"
    else:
        ends = np.sort(_edges(maps[along].values, side)[[0, -1]]) + (-1e-3 * side, 1e-3 * side)
        values = maps[quantity].sel({along: checks.between("at", at, *ends)}, method="nearest")
        title = f"the slice at {along} = {(at := values[along].item()):.4g}"

    ax, values = axes_or_new(ax), values.transpose(up, across)
    shown = np.where(values > 0, values, np.nan)
    # A start at a point would otherwise take up the whole scale.
    low, high = np.nanquantile(shown, (0.005, 0.995)) if (shown > 0).any() else (0, 1)
    is_spent = quantity.startswith("residence")
    edges = [_edges(values[axis].values, side) for axis in (across, up)]
    image = ax.pcolormesh(
        *edges,
        shown,
        norm=Normalize(0 if is_spent else low, high),
        cmap="magma_r" if is_spent else "viridis",
        rasterized=True,
    )
    ax.figure.colorbar(
        image, ax=ax, label=_CAPTIONS[quantity], extend="max" if is_spent else "both"
    )
    ax.add_collection(LineCollection(_outlines(problem, plane, at), colors="black", lw=1))
    ax.use_sticky_edges = False
    ax.margins(0.03)
    ax.set(aspect="equal", xlabel=across, ylabel=up)
    ax.set_title(title, fontsize="medium")
    return ax


def msd(tracks: "xarray.Dataset", *, ax: Axes | None = None) -> Axes:
    """The mean squared displacement of `gpusearch.tracks`, in a band of two standard errors.

    For a selection of the walkers, it is that of those alone.
    """
    if "msd" not in getattr(tracks, "data_vars", ()) or "time" not in tracks.dims:
        raise refusal("tracks", tracks, "give what tracks returned, with its dimension time.")
    tracks, ax = tracks.sortby("time"), axes_or_new(ax)
    times, mean, error = tracks["time"].values, tracks["msd"], tracks.get("msd_stderr", 0)
    if "walker" in tracks.coords and tracks["walker"].size != tracks.attrs.get("walkers"):
        some = tracks if "walker" in tracks.dims else tracks.expand_dims("walker")
        squares = ((some["position"] - some["start"]) ** 2).sum("axis", skipna=False)
        mean, count = squares.mean("walker"), squares.count("walker")
        error = (((squares - mean) ** 2).mean("walker") / (count - 1).where(count > 1)) ** 0.5
    (line,) = ax.plot(times, mean, marker="." if len(times) < 50 else "")
    ax.fill_between(
        times, mean - 2 * error, mean + 2 * error, color=line.get_color(), alpha=0.3, lw=0
    )
    ax.set(xlabel="time", ylabel="mean squared displacement")
    return ax
