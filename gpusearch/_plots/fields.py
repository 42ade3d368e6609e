"""What varies over the cell: the mean time, and a direction law."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from .._model import checks
from .._model.searchers import Searcher
from .._model.tabulated import TabulatedDirections
from .._solver.scope import radial
from .._solver.solution import Solution
from .canvas import axes_or_new
from .cells import OBSTACLE, TARGET


def time_map(solution: Solution, *, ax: Axes | None = None) -> Axes:
    """The MFPT from every start, in a cut through the cell's centre with the target's axis up."""
    if not isinstance(solution, Solution):
        raise checks.refusal("solution", solution, "give what solve returned.")
    problem, ax = radial(solution._scenario), axes_or_new(ax)
    layout, inner = problem.scenario.layout, problem.nucleus
    radii = inner + (1 - inner) * (0.001 + 0.99 * np.sin(np.linspace(0, math.pi / 2, 40)))
    angles = np.linspace(0, math.pi, 91)
    aside, up = (layout.scale * np.outer(radii, f(angles)) for f in (np.sin, np.cos))
    across = np.linalg.svd(problem.axis[None])[2][1]
    times = solution.at(
        layout.cell._center + aside[..., None] * across + up[..., None] * problem.axis
    )
    mirrored = [
        np.hstack([sign * half[:, :0:-1], half])
        for sign, half in ((-1, aside), (1, up), (1, times))
    ]
    levels = np.linspace(np.quantile(times, 0.01), times.max(), 15) if np.ptp(times) else None
    filled = ax.contourf(*mirrored, levels, cmap="viridis", extend="min")
    ax.figure.colorbar(filled, ax=ax, label="MFPT from here", format="%.4g")
    ax.add_patch(Circle((0, 0), inner * layout.scale, color=OBSTACLE))
    arc, radius = np.linspace(-problem.angle, problem.angle, 200), problem.ball or problem.surface
    ax.plot(*(layout.scale * radius * f(arc) for f in (np.sin, np.cos)), color=TARGET, lw=3)
    limits = (-1.05 * layout.scale, 1.05 * layout.scale)
    ax.set(
        aspect="equal", xlim=limits, ylim=limits, xlabel="across", ylabel="along the target's axis"
    )
    return ax


def directions(searcher: Searcher, *, ax: Axes | None = None) -> Axes:
    """A tabulated direction law at the start of the search, with each radius's peak as 1."""
    law = getattr(searcher, "directions", None)
    if not isinstance(law, TabulatedDirections):
        raise checks.refusal("searcher", searcher, "give a Searcher with TabulatedDirections.")
    rows, ax = law._grid()[..., 0], axes_or_new(ax)
    radii = np.array([0.0, 1.0]) if law.radius is None else law.radius
    rows = np.broadcast_to(rows / rows.max(axis=1, keepdims=True), (len(radii), len(law.cosine)))
    mesh = ax.pcolormesh(
        radii, np.degrees(np.arccos(law.cosine)), rows.T, shading="gouraud", cmap="Blues"
    )
    ax.figure.colorbar(mesh, ax=ax, label="density of flights")
    ax.set_yticks([0, 45, 90, 135, 180], ["outward", "45°", "90°", "135°", "inward"])
    ax.set(xlabel="radius, over the cell's", ylabel="angle to the outward radius")
    return ax
