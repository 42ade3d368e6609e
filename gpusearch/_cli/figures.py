"""What ``--plot`` draws. No figure here needs a screen."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._model.checks import refusal
from .._model.problems import Problem, layout_of
from .._model.shapes.faceted import Faceted
from .._results.files import as_path, replacing
from .._results.optimum import Optimum
from .._results.result import Result
from .._solver.solution import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")


def require_format(path: str) -> None:
    if Path(path).suffix.lower() not in FORMATS:
        raise refusal("--plot", path, f"end the name in one of {', '.join(FORMATS)}.")


def save(figure: "Figure", path: Any) -> None:
    with replacing(as_path("--plot", path)) as draft:
        figure.savefig(draft, dpi=130, format=Path(path).suffix[1:].lower())


def overview(outcome: Any) -> "Figure":
    from matplotlib.figure import Figure

    from .. import plot

    panels: list[Any]
    if isinstance(outcome, Result):
        panels = [(plot.survival, outcome), (plot.density, outcome)]
        panels += [] if outcome.end_points is None else [(plot.end_points, outcome)]
    elif isinstance(outcome, Solution):
        panels = [(plot.time_map, outcome)]
    elif isinstance(outcome, Optimum) and outcome.predicted:
        panels = [(plot.directions, outcome.searcher)]
        panels.append((plot.trajectories, outcome.problem, outcome.searcher, 3))
    elif isinstance(outcome, Optimum):
        panels = [(plot.history, outcome, name) for name in outcome.parameters]
    else:
        panels = _sweep_panels(outcome)
    figure = Figure(figsize=(5.5 * len(panels), 4), layout="constrained")
    for (draw, *arguments), axes in zip(
        panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True
    ):
        draw(*arguments, ax=axes)
    return figure


def _sweep_panels(grid: Any) -> list[Any]:
    """Curves for one parameter and a map for two. For more, cuts through the best point."""
    from .. import plot

    varied = [name for name in grid["mfpt"].dims if grid.sizes[name] > 1]
    if len(varied) <= 2:
        return [(plot.heatmap, grid)] * (len(varied) == 2) + [(plot.curves, grid)]
    best = grid["mfpt"].fillna(float("inf")).argmin(...)
    return [
        (plot.curves, grid.isel({k: v for k, v in best.items() if k != name})) for name in varied
    ]


def set_up(subject: Problem | list[Faceted]) -> "Figure":
    from matplotlib.figure import Figure

    from .._plots.cells import draw_labels, draw_shapes, draw_views

    shape = subject[0] if isinstance(subject, list) else layout_of(subject).cell
    views = 3 if shape.dimension == 3 else 1
    figure = Figure(figsize=(4 * views + 2, 4.5), layout="constrained")
    panels = figure.subplots(1, views, squeeze=False)[0]
    if isinstance(subject, list) and len(subject) > 1:
        draw_shapes(subject, panels)
    elif isinstance(subject, list):
        draw_labels(subject[0], panels)
    else:
        draw_views(subject, panels)
    return figure
