"""Estimates on a grid of parameters."""

import contextlib
import itertools
import json
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._backends.selection import Request
from .._ensemble.goal import Goal, goal_from
from .._ensemble.jobs import Job, derived_seed
from .._ensemble.progress import Steps
from .._ensemble.runner import running
from .._model import checks
from .._model.checks import InfiniteMeanError, refusal
from .._model.description import describe
from .._model.methods import Method, as_method
from .._model.parameters import Parameters
from .._model.problems import Problem
from .._model.scalars import rounding
from .._model.scenario import Scenario, require_kinds
from .._model.searchers import Searcher
from .._results.doubt import AccuracyWarning
from .._results.files import WriteError, require_writable
from .._results.netcdf import provenance
from .._results.result import Result
from .._results.saving import save
from .._solver.scope import radial
from .._solver.solution import METHOD, Solution, checked_error, is_spectral, refined
from .._wording import counted
from .tables import solved_dataset, walked_dataset

if TYPE_CHECKING:
    import xarray

MAX_POINTS = 100_000


class Grid(NamedTuple):
    parameters: Parameters
    axes: dict[str, list[float]]
    points: list[dict[str, float]]

    def scenarios(self, method: Any, precision: str, max_time: Any) -> dict[int, Scenario]:
        """By the number of the point. Those with an infinite mean are left out."""
        scenarios = {}
        for index, point in enumerate(self.points):
            with contextlib.suppress(InfiniteMeanError):
                scenarios[index] = Scenario(*self.parameters.at(point), method, precision, max_time)
        return scenarios


def grid_of(problem: Problem, searcher: Searcher, over: Any) -> Grid:
    require_kinds(problem, searcher)
    given = _axes(over)
    parameters = Parameters(problem, searcher, list(given))
    axes = {name: [parameters.checked(name, v) for v in values] for name, values in given.items()}
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    return Grid(parameters, axes, points)


def sweep(
    problem: Problem,
    searcher: Searcher,
    over: Mapping[str, Iterable[float]],
    *,
    walkers: float | None = None,
    rel_error: float | None = None,
    seed: checks.Seed = None,
    backend: str = "auto",
    method: str | Method = "star",
    precision: str = "double",
    threads: int | None = None,
    device: int | None = None,
    max_time: float | None = None,
    out: Any = None,
    checkpoint: Any = None,
    client: Any = None,
    progress: bool | None = None,
) -> "xarray.Dataset":
    """Estimate the MFPT at every combination of the values in ``over``.

    Options that are not listed here are those of `simulate`.

    Parameters
    ----------
    over
        Values by parameter name, such as ``"attach_rate"``, ``"directions.x"`` or
        ``"targets.0.angle"``. Each name becomes a dimension.
    walkers, rel_error
        For each point. The default is a relative error of 1%.
    method
        As in `simulate`, or ``"spectral"`` for `solve`. The default error is then 1e-5, the
        dataset has ``mfpt``, ``error`` and ``gain``, and the options of walkers mean nothing.
    out
        A NetCDF file to write, or a CSV file if its name ends in ``.csv``.

    Returns
    -------
    xarray.Dataset
        With ``mfpt``, ``stderr``, ``std``, ``walkers``, ``events``, ``seed`` and ``infinite``.
        Where the mean is infinite, ``mfpt`` is inf and ``infinite`` is true. A point's ``seed``
        makes `simulate` repeat it. ``doubtful`` and ``walkers_needed`` mark error bars that may
        be too small.

    Examples
    --------
    >>> over = {"diffusivity": [0.5, 1, 2]}
    >>> grid = gs.sweep(gs.NarrowEscape(0.5), gs.Searcher(1), over, walkers=10_000, seed=1)
    >>> print(grid["mfpt"].values.round(1))
    [4.1 2.1 1. ]
    """
    parameters, axes, points = grid = grid_of(problem, searcher, over)
    spectral = is_spectral(method)
    if spectral and max_time is not None:
        raise refusal("max_time", max_time, "the solver censors nothing. Leave it out.")
    method = as_method("star" if spectral else method)
    goal = (
        Goal(rel_error=checked_error(rel_error))
        if spectral
        else goal_from(walkers, rel_error, Goal(rel_error=1e-2))
    )
    request = Request(backend, threads, device)
    if out is not None:
        require_writable("out", out, others=[checkpoint])

    scenarios = grid.scenarios(method, precision, max_time)
    base = describe_study(problem, searcher, method, precision, max_time)
    described_axes = describe(list(axes.items()))
    results: dict[int, Result] | dict[int, Solution]
    if spectral:
        results = _solved(scenarios, checked_error(rel_error), progress)
        dataset = solved_dataset(axes, results)
        dataset.attrs = provenance("sweep", base | {"method": METHOD}, 0, METHOD)
    else:
        identity = {"call": "sweep", "scenario": base, "over": described_axes}
        with running(identity, seed, request, client, checkpoint, progress) as runner:
            jobs = {
                index: Job(
                    scenario, derived_seed(runner.seed, parameters.label(points[index])), goal
                )
                for index, scenario in scenarios.items()
            }
            runner.run(list(jobs.values()))
        results = {index: Result(job.scenario, job.seed, job.tally) for index, job in jobs.items()}
        dataset = walked_dataset(problem, axes, results, censors=max_time is not None)
        backends = "+".join(sorted({name for job in jobs.values() for name in job.tally.backends}))
        dataset.attrs = provenance("sweep", base, runner.seed, backends)
    dataset.attrs |= {"over": json.dumps(dict(described_axes)), "goal": json.dumps(describe(goal))}
    doubts = [(points[index], result.doubt) for index, result in results.items() if result.doubt]
    if doubts:
        place = ", ".join(f"{name} = {value:g}" for name, value in doubts[0][0].items())
        dataset.attrs["doubt"] = (
            f"Doubtful: {counted(len(doubts), 'point')} of {len(points):,}, such as {place}. "
            f"{doubts[0][1]}"
        )
    if out is not None:
        try:
            save(dataset, out)
        except (OSError, ValueError) as cause:
            message = f"{cause} The sweep is kept in this error's attribute partial."
            error = WriteError(getattr(cause, "errno", None), message)
            error.partial = dataset
            raise error from cause
    if doubts:
        warnings.warn(dataset.attrs["doubt"], AccuracyWarning, stacklevel=2)
    return dataset


def describe_study(
    problem: Problem, searcher: Searcher, method: Method, precision: str, max_time: Any = None
) -> dict[str, Any]:
    """Like the description of a `Scenario`, which the base of a study need not be."""
    precision = checks.choice("precision", precision, ("double", "single"))
    parts: dict[str, Any] = {"problem": problem, "searcher": searcher}
    parts |= {"method": method, "precision": precision}
    if max_time is not None:
        parts["max_time"] = checks.real("max_time", max_time)
    return {name: describe(part) for name, part in parts.items()}


def _axes(over: Any) -> dict[str, list[object]]:
    if not isinstance(over, Mapping) or not over:
        raise refusal("over", over, 'give values by name, such as {"attach_rate": [1, 3, 9]}.')
    axes = {}
    for name, given in over.items():
        checks.require_unitless(name, given)
        values = list(itertools.islice(given, MAX_POINTS + 1)) if np.iterable(given) else []
        if not values or isinstance(given, str | Mapping):
            raise refusal(name, given, "give a list of one or more values to sweep over.")
        if rounding(given) and not rounding(values):  # pandas hands out float64.
            values = list(np.asarray(given))
        axes[name] = values
        if math.prod(map(len, axes.values())) > MAX_POINTS:
            raise ValueError(
                f"over makes a grid of more than {MAX_POINTS:,} points: use fewer values."
            )
        if len({checks.real(name, value) for value in values}) < len(values):
            raise refusal(name, values, "a value appears twice. Keep one of each.")
    return axes


def _solved(
    scenarios: dict[int, Scenario], rel_error: float, progress: bool | None
) -> dict[int, Solution]:
    for scenario in scenarios.values():
        radial(scenario)  # Refuses what is not covered, before any work is done.
    solutions = {}
    with Steps(progress, len(scenarios)) as bar:
        for index, scenario in scenarios.items():
            solutions[index] = refined(scenario, rel_error)
            del solutions[index]._field  # It is large.
            bar.advance("solving")
    return solutions
