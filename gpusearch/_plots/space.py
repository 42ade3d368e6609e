"""Where walkers go, and where they end."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from .._backends.trajectory import trace
from .._model import checks
from .._model.problems import Ball, Cap, Problem, targets_of
from .._model.scenario import Scenario
from .._model.searchers import Searcher
from .._model.wording import counted
from .._results.result import Result
from .canvas import axes_or_new

_PHASES = {
    (0, False): ("diffusion", "tab:blue"),
    (0, True): ("flight", "tab:orange"),
    (1, False): ("partner's diffusion", "tab:gray"),
    (1, True): ("partner's flight", "tab:olive"),
}
MOST_POINTS = 20_000


def _rim(cap: Cap) -> np.ndarray:
    axis = np.divide(cap.direction, checks.length(cap.direction))
    first = np.cross(axis, np.eye(3)[np.argmin(np.abs(axis))])
    first /= np.linalg.norm(first)
    turn = np.linspace(0, 2 * math.pi, 100)[:, None]
    ring = np.cos(turn) * first + np.sin(turn) * np.cross(axis, first)
    return math.cos(cap.angle) * axis + math.sin(cap.angle) * ring


def _sphere(ax: Axes, radius: float) -> None:
    ax.add_patch(Circle((0, 0), radius, fill=False, color="black"))
    limits = (-1.05 * radius, 1.05 * radius)
    ax.set(xlim=limits, ylim=limits, aspect="equal", xlabel="x", ylabel="z")


def _typical_duration(scenario: Scenario) -> float:
    """Long enough to diffuse across the sphere, or for some twenty flights."""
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
    seed: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """Sample paths seen along the y axis, coloured by phase, for ``duration`` at most.

    A dot marks each start. An end is a star if the target was found, and otherwise a cross.
    """
    scenario, ax, radius = Scenario(problem, searcher), axes_or_new(ax), problem.radius
    duration = (
        _typical_duration(scenario) if duration is None else checks.positive("duration", duration)
    )
    seed = checks.seed(seed)
    paths = [
        trace(scenario, seed, i, duration, 1500)
        for i in range(checks.whole("count", count, 1, 100))
    ]
    _sphere(ax, radius)
    for target in targets_of(problem):
        if isinstance(target, Cap):
            ax.plot(*(radius * _rim(target)[:, ::2].T), color="tab:red", lw=3)
            continue
        for shift in {tuple(path.shift) for path in paths}:
            centre = np.add(target.center, radius * np.array(shift))[::2]
            ax.add_patch(Circle(tuple(centre), target.distance, color="tab:red", alpha=0.35, lw=0))
    for path in paths:
        for leg in path.legs:
            colour = _PHASES[leg.particle, leg.flying][1]
            ax.plot(
                *(radius * np.array(leg.points)[:, ::2].T),
                color=colour,
                lw=1.1 if leg.flying else 0.6,
            )
        own = [leg for leg in path.legs if leg.particle == 0]
        for point, marker in (
            (own[0].points[0], "o"),
            (own[-1].points[-1], "*" if path.found else "X"),
        ):
            ax.plot(radius * point.x, radius * point.z, marker, color="black", mec="white", ms=9)
    phases = sorted({(leg.particle, leg.flying) for path in paths for leg in path.legs})
    handles = [Line2D([], [], label=_PHASES[key][0], color=_PHASES[key][1]) for key in phases]
    handles.append(Line2D([], [], label="target", color="tab:red", lw=3))
    ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    ax.set_title(f"up to time {max(path.time for path in paths):.3g}", fontsize="medium")
    return ax


def end_points(result: Result, *, ax: Axes | None = None) -> Axes:
    """Where the first 20,000 walkers ended, coloured by target. It needs ``keep_hits=True``.

    With caps alone, it is an equal-area map of the wall; otherwise a view along the y axis.
    """
    if result.end_points is None or result.hit_targets is None:
        raise ValueError("This result has no end points: simulate with keep_hits=True.")
    found = np.flatnonzero(result.hit_targets >= 0)[:MOST_POINTS]
    (x, y, z), ax = result.end_points[found].T, axes_or_new(ax)
    style: dict[str, Any] = {
        "c": result.hit_targets[found] % 10,
        "cmap": "tab10",
        "vmin": -0.5,
        "vmax": 9.5,
    }
    style |= {"s": 2, "lw": 0, "rasterized": True}
    if any(isinstance(target, Ball) for target in targets_of(result.problem)):
        _sphere(ax, result.problem.radius)
        ax.scatter(x, z, **style)
    else:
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
