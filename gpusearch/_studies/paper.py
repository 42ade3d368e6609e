"""Run the paper's studies, which ``paper.toml`` describes."""

import functools
import tomllib
from importlib import resources
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import theory
from .._ensemble.jobs import derived_seed
from .._ensemble.simulate import simulate
from .._files.scenario_file import sweep_values
from .._model.description import build
from .._model.parameters import Parameters
from .._model.problems import Problem
from .._model.searchers import Searcher
from .._model.written import leaf
from .._results.formatting import with_error
from .sweep import sweep

if TYPE_CHECKING:
    import xarray
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Entry(NamedTuple):
    diffusivity: float
    name: str
    paper: float
    mfpt: float
    stderr: float

    @property
    def deviation(self) -> float:
        return self.mfpt / self.paper - 1


@functools.cache
def studies() -> dict[str, Any]:
    return tomllib.loads(resources.files(__package__).joinpath("paper.toml").read_text("utf-8"))


def _setting(study: dict[str, Any], values: dict[str, Any]) -> tuple[Problem, Searcher]:
    problem, searcher = (build(key, study[key], leaf) for key in ("problem", "searcher"))
    return Parameters(problem, searcher, list(values)).at(
        {k: leaf(k, v) for k, v in values.items()}
    )


def _options(study: dict[str, Any], options: dict[str, Any], *labels: object) -> dict[str, Any]:
    precision = {} if "walkers" in options else {"rel_error": study["rel_error"]}
    return precision | options | {"seed": derived_seed(options.get("seed", 1), *labels)}


def table(name: str, **options: Any) -> list[Entry]:
    """Our MFPT at each set of parameters in one of the paper's tables."""
    study, entries = studies()["tables"][name], []
    for number, cells in enumerate(study["rows"]):
        row = dict(zip(study["columns"], cells, strict=True))
        for entry, columns in study["entries"].items():
            values = {key: row[column] for key, column in columns.items()}
            problem, searcher = _setting(study, values | {"diffusivity": row["diffusivity"]})
            own = _options(study, options, name, number, entry)
            result = simulate(problem, searcher, keep_times=False, **own)
            entries.append(
                Entry(searcher.diffusivity, entry, row[entry], result.mfpt, result.stderr)
            )
    return entries


def table_text(name: str, entries: list[Entry]) -> str:
    lines = [
        studies()["tables"][name]["title"],
        f"{'D':>9}  {'entry':<7}{'paper':>7}{'gpusearch':>18}{'deviation':>11}",
    ]
    lines += [
        f"{e.diffusivity:9.4g}  {e.name:<7}{e.paper:7g}"
        f"{with_error(e.mfpt, e.stderr):>18}{e.deviation:+11.2%}"
        for e in entries
    ]
    return "\n".join(lines)


def figure(name: str, **options: Any) -> "Figure":
    from matplotlib.figure import Figure

    study = studies()["figures"][name]
    panels = [{"show": ["mfpt"], "series": [{}]} | study | panel for panel in study["panels"]]
    count = sum(len(panel["show"]) for panel in panels)
    rows, columns = -(-count // 3), min(count, 3)
    canvas = Figure(figsize=(5 * columns, 4 * rows + 0.3), layout="constrained")
    canvas.suptitle(study["title"])
    spare = iter(canvas.subplots(rows, columns, squeeze=False).flat)
    for number, panel in enumerate(panels):
        over = {key: sweep_values(key, values) for key, values in panel["over"].items()}
        views = {view: next(spare) for view in panel["show"]}
        for position, values in enumerate(panel["series"]):
            grid = sweep(
                *_setting(panel, values), over, **_options(study, options, name, number, position)
            )
            if "minimise" in panel:
                grid = grid.isel(grid["mfpt"].argmin([panel["minimise"]]), drop=True)
            label = ", ".join(f"{key} = {value}" for key, value in list(values.items())[:1])
            for view, axes in views.items():
                _draw(grid, view, axes, label or "simulation", panel)
    return canvas


def _draw(
    grid: "xarray.Dataset", view: str, axes: "Axes", label: str, panel: dict[str, Any]
) -> None:
    from .. import plot

    axes.set_title(panel["title"], fontsize="medium")
    if view == "break-even":
        axes.plot(grid["angle"], [break_even(grid.sel(angle=a)) for a in grid["angle"]], "o-")
        axes.set(
            xlabel="angle", ylabel="break-even diffusivity", title="Flights help below this line"
        )
    elif grid["mfpt"].ndim == 2:
        plot.heatmap(grid, view, ax=axes)
    else:
        plot.curves(grid, view, ax=axes, label=label)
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
