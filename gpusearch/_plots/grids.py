"""Sweeps and optimisations."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._model.checks import refusal, suggestion
from .._results.capture import main_variable
from .._results.optimum import Optimum
from .._wording import counted
from .canvas import as_text, axes_or_new

if TYPE_CHECKING:
    import xarray

_LABELS = {
    "mfpt": "MFPT",
    "capture_rate": "capture rate",
    "molar": "k_on (/M/s)",
    "gain": "MFPT / diffusive MFPT",
    "reaction_mfpt": "reaction time",
    "escape_mfpt": "escape time",
}
_ERRORS = {"gain": "gain_stderr", "hit_probabilities": "hit_stderrs"}
_ERRORS |= {"capture_rate": "stderr", "molar": "molar_stderr", "shares": "share_stderrs"}
MOST_NAMES = 20


def label_of(value: str) -> str:
    return _LABELS.get(value, value)


def _finite(grid: "xarray.Dataset", value: str, dimensions: tuple[int, ...]) -> "xarray.Dataset":
    """The grid without single-valued dimensions, sorted, and with gaps for what is infinite."""
    if value not in grid:
        raise refusal("value", value, suggestion(value, map(str, grid.data_vars)))
    for name in grid[value].dims:
        if grid.sizes[name] == 1 and grid[value].ndim > min(dimensions):
            grid = grid.squeeze(name)
        elif name in grid.coords and name != "problem":
            grid = grid.isel({name: np.isfinite(grid[name].values)}).sortby(name)
    if grid[value].ndim not in dimensions:
        raise ValueError(
            f"{value} varies over {counted(grid[value].ndim, 'parameter')}, and this plot shows "
            f"{' or '.join(map(str, dimensions))}. Pick values of the others with grid.sel(...)."
        )
    grid = grid.transpose(..., "problem", missing_dims="ignore")  # It makes curves, not an axis.
    return grid.assign({value: grid[value].where(np.isfinite(grid[value]))})


def _scale(values: np.ndarray) -> str:
    """Log if the values are spaced more evenly so."""
    if len(values) < 3 or values.min() <= 0 or values.max() < 8 * values.min():
        return "linear"
    linear, logarithmic = (
        np.std(d) / np.mean(d) for d in (np.diff(values), np.diff(np.log(values)))
    )
    return "log" if logarithmic < linear / 2 else "linear"


def curves(
    grid: "xarray.Dataset", value: str = "mfpt", *, ax: Axes | None = None, label: str | None = None
) -> Axes:
    """``value`` against a sweep's first parameter, with error bars. A second gives more curves."""
    value = main_variable(grid) if value == "mfpt" else value
    grid, ax = _finite(grid, value, (1, 2)), axes_or_new(ax)
    across, *others = grid[value].dims
    error = _ERRORS.get(value, value.replace("mfpt", "stderr") if "mfpt" in value else "")
    parts: list[Any] = [(label, grid)]
    for name in others:
        texts = [as_text(v) if name == "problem" else f"{name} = {v:g}" for v in grid[name].values]
        parts = [(text, grid.isel({name: i})) for i, text in enumerate(texts)]
    by_name = across == "problem"
    places = np.arange(grid.sizes[across]) if by_name else grid[across].values
    style: dict[str, Any] = {"fmt": "o" if by_name else "o-", "ms": 3, "lw": 1, "capsize": 2}
    for text, part in parts:
        ax.errorbar(places, part[value], part.get(error), label=text, **style)
    ax.set(xlabel=across, ylabel=label_of(value), xscale=_scale(places))
    if by_name:
        ticks = places[:: len(places) // MOST_NAMES + 1]
        ax.set_xticks(ticks, list(map(as_text, grid[across].values[ticks])), rotation=90)
    if others and (others != ["problem"] or len(parts) <= MOST_NAMES):
        ax.legend()
    return ax


def heatmap(grid: "xarray.Dataset", value: str = "mfpt", *, ax: Axes | None = None) -> Axes:
    """``value`` over a sweep's two parameters, with isolines and the fastest point marked."""
    value = main_variable(grid) if value == "mfpt" else value
    grid, ax = _finite(grid, value, (2,)), axes_or_new(ax)
    across, up = grid[value].dims
    if up == "problem":
        raise ValueError(
            "A map needs two parameters. Pick one problem with grid.sel, or use curves."
        )
    x = grid[across].values
    y = grid[up].values
    heights = grid[value].values.T
    ax.set(xlabel=across, ylabel=up, xscale=_scale(x), yscale=_scale(y))
    if np.isnan(heights).all():
        ax.text(0.5, 0.5, "no finite values", ha="center", transform=ax.transAxes)
        return ax
    # The top tenth shares one colour, which leaves the others to the valley.
    lowest, ceiling = np.nanmin(heights), np.nanquantile(heights, 0.9)
    mesh = ax.pcolormesh(
        x, y, heights, shading="gouraud", cmap="viridis", vmax=ceiling, rasterized=True
    )
    ax.figure.colorbar(mesh, ax=ax, label=label_of(value), extend="max")
    if min(heights.shape) > 1 and ceiling > lowest:
        levels = np.array(MaxNLocator(8).tick_values(lowest, ceiling))
        colours = ["white" if level < 0.4 * lowest + 0.6 * ceiling else "black" for level in levels]
        ax.clabel(ax.contour(x, y, heights, levels, colors=colours, linewidths=0.7), fontsize=7)
    best = "highest" if value in ("capture_rate", "molar") else "lowest"
    place = np.nanargmax(heights) if best == "highest" else np.nanargmin(heights)
    row, column = np.unravel_index(place, heights.shape)
    ax.plot(
        x[column],
        y[row],
        "*",
        color="red",
        mec="white",
        ms=13,
        clip_on=False,
        zorder=5,
        label=f"{best}: {heights[row, column]:.4g}",
    )
    ax.legend(loc="upper right", fontsize="small")
    return ax


def history(optimum: Optimum, name: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The points that an optimisation tried, along one parameter, with its 1% range shaded."""
    name = name or next(iter(optimum.parameters), "")
    if name not in optimum.parameters:
        raise refusal("name", name, suggestion(name, optimum.parameters))
    ax, tried, best = axes_or_new(ax), optimum.history, optimum.result.mfpt
    tried = tried.isel(evaluation=(tried["mfpt"] < 1.5 * best).values)
    ax.axvspan(*optimum.ranges[name], color="tab:green", alpha=0.15, lw=0, label="within 1%")
    if "walkers" in tried and tried.sizes["evaluation"]:
        dots = ax.scatter(
            tried[name], tried["mfpt"], 10, tried["walkers"], norm="log", cmap="viridis_r"
        )
        ax.figure.colorbar(dots, ax=ax, label="walkers")
    else:
        ax.scatter(tried[name], tried["mfpt"], 10)
    ax.plot(
        optimum.parameters[name],
        best,
        "*",
        color="red",
        mec="white",
        ms=13,
        label=f"best: {best:.4g}",
    )
    ax.set(xlabel=name, ylabel="MFPT")
    if name.endswith("_rate"):
        ax.set_xscale("symlog", linthresh=optimum.bounds[name][1] / 100)
    ax.legend()
    return ax
