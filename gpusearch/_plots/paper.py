"""The figures of the paper's studies."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import theory
from .grids import curves, heatmap

if TYPE_CHECKING:
    import xarray


def figure(title: str, panels: Sequence[dict[str, Any]]) -> Figure:
    """Each panel has ``grids`` by label, and ``show``, the values to draw from them."""
    views = [(panel, view) for panel in panels for view in panel["show"]]
    rows, columns = -(-len(views) // 3), min(len(views), 3)
    canvas = Figure(figsize=(5 * columns, 4 * rows + 0.3), layout="constrained")
    canvas.suptitle(title)
    spare = canvas.subplots(rows, columns, squeeze=False).flat
    for (panel, view), axes in zip(views, spare, strict=False):
        for label, grid in panel["grids"]:
            _draw(grid, view, axes, label, panel)
    return canvas


def _draw(grid: "xarray.Dataset", view: str, axes: Axes, label: str, panel: dict[str, Any]) -> None:
    axes.set_title(panel["title"], fontsize="medium")
    if view == "break-even":
        axes.plot(grid["angle"], [break_even(grid.sel(angle=a)) for a in grid["angle"]], "o-")
        axes.set(
            xlabel="angle", ylabel="break-even diffusivity", title="Flights help below this line"
        )
    elif grid["mfpt"].ndim == 2:
        heatmap(grid, view, ax=axes)
    else:
        curves(grid, view, ax=axes, label=label)
        for formula in panel.get("theory", []):
            angles = np.geomspace(grid["angle"].values[0], grid["angle"].values[-1], 40)
            axes.plot(
                angles,
                [getattr(theory, formula)(a) for a in angles],
                "--",
                label=f"theory.{formula}",
            )
            axes.set_yscale("log")
        axes.legend()


def break_even(grid: "xarray.Dataset") -> float:
    """The diffusivity at which the gain first reaches 1, or NaN if the grid does not span it."""
    gains, diffusivities = grid["gain"].values, grid["diffusivity"].values
    if not (above := int(np.argmax(gains >= 1))):
        return np.nan
    return float(np.interp(1, gains[above - 1 : above + 1], diffusivities[above - 1 : above + 1]))
