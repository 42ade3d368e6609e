"""Where walkers go, and where they end."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from .._analysis.coverage import covered_share, typical_length
from .._backends.trajectory import trace
from .._kernels.walker import DIFFUSING, FLYING, RUNNING
from .._model import checks
from .._model.problems import Problem, layout_of
from .._model.scenario import Scenario
from .._model.searchers import Searcher
from .._model.targets import Cap
from .._results.result import Result
from .._wording import counted
from .canvas import axes_or_new
from .cells import draw_layout, plane_of
from .filaments import draw_networks

PHASES = {
    (0, DIFFUSING): ("diffusion", "tab:blue"),
    (0, FLYING): ("flight", "tab:orange"),
    (1, DIFFUSING): ("partner's diffusion", "tab:gray"),
    (1, FLYING): ("partner's flight", "tab:olive"),
} | {
    (0, RUNNING + number): (f"motor {number}", colour)
    for number, colour in enumerate(("crimson", "black", "darkviolet", "lime", *"mcyb"))
}
MOST_POINTS = 20_000


def _typical_duration(scenario: Scenario) -> float:
    """Long enough to diffuse across the cell, or for some twenty flights or runs."""
    if motors := [motor for motor in scenario.searcher.motors if motor.attach_rate]:
        rate = sum(motor.attach_rate * covered_share(scenario, motor) for motor in motors)
        held = max(motor._holding_time(typical_length(scenario, motor)) for motor in motors)
        return 20 * held + min(20 / rate, 0.5 * scenario.time_unit / scenario.diffusivity)
    if not scenario.attach_rate:
        return 0.5 * scenario.time_unit
    flight = (
        1 / scenario.detach_rate
        if scenario.searcher.wall == "BB"
        else 1 / (1 + scenario.detach_rate)
    )
    cycles = 20 * (1 / scenario.attach_rate + flight)
    return min(cycles, 2 / (scenario.diffusivity or 1e-300) + 20 * flight) * scenario.time_unit


def trajectories(
    problem: Problem,
    searcher: Searcher,
    count: int = 1,
    *,
    duration: float | None = None,
    seed: checks.Seed = 0,
    view: str = "y",
    ax: Axes | None = None,
) -> Axes:
    """Sample paths seen along ``view``, coloured by phase, for ``duration`` at most.

    A dot marks each start. An end is a star if the target was found, and otherwise a cross.
    """
    scenario, ax = Scenario(problem, searcher), axes_or_new(ax)
    duration = (
        _typical_duration(scenario) if duration is None else checks.positive("duration", duration)
    )
    key = checks.seed(seed)
    paths = [
        trace(scenario, key, i, duration, 1500) for i in range(checks.whole("count", count, 1, 100))
    ]
    layout = scenario.layout
    plane = plane_of(layout, view)
    shifts = np.unique([path.shift for path in paths], axis=0)
    handles = draw_layout(ax, layout, plane, layout.scale * shifts)
    handles += draw_networks(ax, problem, plane, opacity=0.4)

    def place(points: Any) -> np.ndarray:
        return (layout.cell._center + layout.scale * np.array(points))[..., plane]

    for path in paths:
        for leg in path.legs:
            colour = PHASES[leg.particle, leg.state][1]
            ax.plot(
                *(place(leg.points).T),
                color=colour,
                lw=0.6 if leg.state == DIFFUSING else 1.1 if leg.state == FLYING else 1.6,
            )
        own = [leg for leg in path.legs if leg.particle == 0]
        for point, marker in (
            (own[0].points[0], "o"),
            (own[-1].points[-1], "*" if path.found else "X"),
        ):
            ax.plot(*place(point), marker, color="black", mec="white", ms=9)
    phases = sorted({(leg.particle, leg.state) for path in paths for leg in path.legs})
    handles[:0] = [Line2D([], [], label=PHASES[k][0], color=PHASES[k][1]) for k in phases]
    ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    ax.set_title(f"up to time {max(path.time for path in paths):.3g}", fontsize="medium")
    return ax


def end_points(result: Result, *, view: str = "y", ax: Axes | None = None) -> Axes:
    """Where the first 20,000 walkers ended, coloured by target. It needs ``keep_hits=True``.

    For caps on a spherical cell, it is an equal-area map of the wall. Otherwise the cell is seen
    along ``view``.
    """
    if result.end_points is None or result.hit_targets is None:
        raise ValueError("This result has no end points: simulate with keep_hits=True.")
    found = np.flatnonzero(result.hit_targets >= 0)[:MOST_POINTS]
    points = result.end_points[found]
    layout = layout_of(result.problem)
    ax = axes_or_new(ax)
    style: dict[str, Any] = {
        "c": result.hit_targets[found] % 10,
        "cmap": "tab10",
        "vmin": -0.5,
        "vmax": 9.5,
    }
    style |= {"s": 2, "lw": 0, "rasterized": True}
    if layout.dimension == 2 or not all(
        isinstance(t, Cap) and t.on == "cell" for t in layout.targets
    ):
        draw_layout(ax, layout, plane_of(layout, view), shifts=())
        ax.scatter(*points[:, plane_of(layout, view)].T, **style, zorder=3)
    else:
        x, y, z = (points - layout.cell._center).T
        # Lambert's azimuthal map about the north pole, whose edge is the south pole.
        polar, azimuth = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
        ax.scatter(
            np.sin(polar / 2) * np.cos(azimuth), np.sin(polar / 2) * np.sin(azimuth), **style
        )
        for ring, name in ((math.sqrt(0.5), "equator"), (1.0, "south pole")):
            ax.add_patch(Circle((0, 0), ring, fill=False, color="gray", lw=0.7))
            ax.text(0, -ring, name, ha="center", va="top", color="gray", fontsize="small")
        ax.set(xlim=(-1.08, 1.08), ylim=(-1.08, 1.08), aspect="equal")
        ax.set_axis_off()
    ax.set_title(f"end points of {counted(len(found), 'walker')}, by target", fontsize="medium")
    return ax
