"""What ``--plot`` draws. No figure here needs a screen."""

from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from .._files.contents import Backdrop
from .._model.checks import refusal
from .._model.problems import Problem, layout_of
from .._model.shapes.faceted import Faceted
from .._results.capture import Capture, main_variable
from .._results.files import as_path, replacing
from .._results.optimum import Optimum
from .._results.result import Result
from .._solver.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")
PAGES = (".html", ".htm")


def is_page(path: str | None) -> bool:
    return path is not None and Path(path).suffix.lower() in PAGES


def require_format(path: str, shows_cell: bool = True) -> None:
    """Only a cell can be shown on a page."""
    formats = FORMATS + PAGES * shows_cell
    if Path(path).suffix.lower() not in formats:
        raise refusal("--plot", path, f"end the name in one of {', '.join(formats)}.")
    if is_page(path):
        from .._plots.interactive import import_plotly

        try:
            import_plotly()
        except ImportError as error:
            raise ValueError(str(error)) from None


def save(figure: "Figure", path: Any) -> None:
    with replacing(as_path("--plot", path)) as draft:
        figure.savefig(draft, dpi=130, format=Path(path).suffix[1:].lower())


def save_page(path: str, subject: Any, **additions: Any) -> None:
    from .. import plot

    page = plot.interactive(subject, **additions).to_html(
        config={"displaylogo": False, "showSendToCloud": False}
    )
    with replacing(as_path("--plot", path)) as draft:
        draft.write_text(page, "utf-8")


def overview(outcome: Any) -> "Figure":
    from matplotlib.figure import Figure

    from .. import plot

    panels: list[Any]
    if isinstance(outcome, Result):
        panels = [(plot.survival, outcome), (plot.density, outcome)]
        panels += [] if outcome.end_points is None else [(plot.end_points, outcome)]
    elif isinstance(outcome, Capture):
        return set_up(cast(Problem, outcome.problem))
    elif isinstance(outcome, Solution):
        panels = [(plot.time_map, outcome)]
    elif isinstance(outcome, Optimum) and outcome.predicted:
        panels = [(plot.directions, outcome.searcher)]
        panels.append((plot.trajectories, outcome.problem, outcome.searcher, 3))
    elif isinstance(outcome, Optimum):
        panels = [(plot.history, outcome, name) for name in outcome.parameters]
    elif "position" in outcome:
        panels = [(plot.msd, outcome)]
    elif "residence" in outcome:
        panels = [(plot.residence, outcome, name) for name in ("residence", "remaining")]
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

    main = grid[main_variable(grid)]
    varied = [name for name in main.dims if grid.sizes[name] > 1]
    if "problem" in grid.dims:
        return _panels_of_cells(grid, [name for name in varied if name != "problem"])
    if len(varied) <= 2:
        return [(plot.heatmap, grid)] * (len(varied) == 2) + [(plot.curves, grid)]
    best = main.fillna(float("inf")).argmin(...)
    return [
        (plot.curves, grid.isel({k: v for k, v in best.items() if k != name})) for name in varied
    ]


def _panels_of_cells(grid: Any, varied: list[str]) -> list[Any]:
    """Each cell in the colour of its time, or a curve for each along every parameter."""
    from .. import plot

    if not varied:
        return [(plot.by_cell, grid)]
    return [(plot.curves, grid.isel({k: 0 for k in varied if k != name})) for name in varied]


def _views(dimension: int, height: float) -> tuple["Figure", list["Axes"]]:
    from matplotlib.figure import Figure

    views = 3 if dimension == 3 else 1
    figure = Figure(figsize=((height - 0.5) * views + 2, height), layout="constrained")
    return figure, list(figure.subplots(1, views, squeeze=False)[0])


def set_up(subject: Problem | Faceted) -> "Figure":
    from .._plots.cells import draw_labels, draw_views

    shape = subject if isinstance(subject, Faceted) else layout_of(subject).cell
    figure, panels = _views(shape.dimension, 4.5)
    if isinstance(subject, Faceted):
        draw_labels(subject, panels)
    else:
        draw_views(subject, panels)
    return figure


def many_cells(problems: Mapping[Hashable, Problem], backdrop: Backdrop | None) -> "Figure":
    from .._plots.cells import draw_shapes
    from .._plots.masks import draw_over_mask

    layouts = {key: layout_of(problem) for key, problem in problems.items()}
    dimension = next(iter(layouts.values())).dimension
    figure, panels = _views(dimension, 7.5 if backdrop and dimension == 2 else 4.5)
    if backdrop:
        draw_over_mask(*backdrop, layouts, panels)
    else:
        draw_shapes([shape for own in layouts.values() for shape in own.meshes], panels)
    return figure
