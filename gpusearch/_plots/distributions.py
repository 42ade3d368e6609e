"""The distribution of one result's times."""

import numpy as np
from matplotlib.axes import Axes

from .._results.result import Result
from .canvas import axes_or_new


def _latest(result: Result, share: float) -> float:
    """The time by which all but ``share`` of the walkers have finished, if that is known."""
    latest = result.quantile(1 - share)
    return float((result.max_time if np.isnan(latest) else latest) or 1.0)


def survival(result: Result, *, ax: Axes | None = None, label: str | None = None) -> Axes:
    """The share of walkers still searching, on a log scale, with its 95% band."""
    ax = axes_or_new(ax)
    times = np.linspace(0, _latest(result, min(10 / result.walkers, 0.1)), 400)
    share = result.survival(times)
    band = result.survival_interval(times)
    (line,) = ax.plot(times, share, label=label)
    ax.fill_between(times, *band, color=line.get_color(), alpha=0.25, lw=0)
    ax.set(
        xlabel="time",
        ylabel="survival probability",
        yscale="log" if share.any() else "linear",
        xlim=(0, None),
    )
    return ax


def density(result: Result, *, ax: Axes | None = None, label: str | None = None) -> Axes:
    """The probability density of the first-passage time, with the MFPT marked."""
    ax = axes_or_new(ax)
    bins = int(np.clip(np.sqrt(result.walkers) / 4, 10, 200))
    edges = np.linspace(0, _latest(result, 0.01), bins + 1)
    steps = ax.stairs(-np.diff(result.survival(edges)) / np.diff(edges), edges, label=label, lw=1.5)
    if not result.censored:
        ax.axvline(
            result.mfpt, color=steps.get_edgecolor(), ls=":", label=None if label else "MFPT"
        )
    if label or not result.censored:
        ax.legend()
    ax.set(xlabel="time", ylabel="probability density", xlim=(0, None))
    return ax
