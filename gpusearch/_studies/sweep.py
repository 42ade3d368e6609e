"""Estimates on a grid of parameters."""

import json
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, cast

from .._backends.selection import Request
from .._ensemble.goal import Goal, goal_from
from .._ensemble.jobs import Job, derived_seed
from .._ensemble.progress import Steps
from .._ensemble.runner import Runner, running
from .._model import checks
from .._model.description import describe
from .._model.methods import Method
from .._model.open_space.problem import OpenSpace
from .._model.problems import Problem
from .._model.scenario import Scenario
from .._model.searchers import Searcher
from .._results.capture import Capture
from .._results.doubt import AccuracyWarning
from .._results.files import WriteError, require_writable
from .._results.netcdf import provenance
from .._results.result import Result
from .._results.saving import save
from .._solver.solution import METHOD, Solution, checked_error, refined
from .._wording import counted
from .grids import Grid, Settings, grid_of, settings_of
from .populations import DIMENSION, Population, population_of, warn_of_members
from .tables import captured_dataset, solved_dataset, walked_dataset, with_members

if TYPE_CHECKING:
    import xarray


def sweep(
    problem: Problem | OpenSpace | Mapping[Any, Problem | OpenSpace],
    searcher: Searcher,
    over: Mapping[str, Iterable[float]] | None = None,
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
    reduce_variance: bool = False,
    out: Any = None,
    checkpoint: Any = None,
    client: Any = None,
    progress: bool | None = None,
) -> "xarray.Dataset":
    """Estimate the MFPT at every combination of the values in ``over``, or in each of many cells.

    Options that are not listed here are those of `simulate`.

    Parameters
    ----------
    problem
        One problem, or several by name, as `search_each` gives them. The names become the
        dimension ``problem``, and ``over`` may then be left out.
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
        be too small. ``reduce_variance`` adds ``variance_gain`` and ``estimator``.

        Several problems add each cell's ``volume``, ``area``, ``free_volume`` and ``border_area``.
        In two dimensions, these volumes are areas and these areas lengths. Where one cannot run,
        ``mfpt`` is NaN, ``failed`` is true, and ``reason`` says why.

        For an `OpenSpace`, ``capture_rate``, ``molar`` and ``shares`` stand in place of the times.

    Examples
    --------
    >>> over = {"diffusivity": [0.5, 1, 2]}
    >>> grid = gs.sweep(gs.NarrowEscape(0.5), gs.Searcher(1), over, walkers=10_000, seed=1)
    >>> print(grid["mfpt"].values.round(1))
    [4.1 2.1 1. ]
    """
    settings = settings_of(method, precision, max_time, reduce_variance)
    goal = (
        Goal(rel_error=checked_error(rel_error))
        if settings.is_spectral
        else goal_from(walkers, rel_error, Goal(rel_error=1e-2))
    )
    request = Request(backend, threads, device)
    if out is not None:
        require_writable("out", out, others=[checkpoint])
    grid = points_to_run(problem, searcher, over, settings, progress)

    swept = describe([axis for axis in grid.axes.items() if axis[0] != DIMENSION])
    results: dict[int, Result] | dict[int, Solution] | dict[int, Capture]
    if settings.is_spectral:
        results = _solved(grid.scenarios, checked_error(rel_error), progress)
        dataset, used_seed, backends = solved_dataset(grid, results), 0, METHOD
    else:
        identity = {"call": "sweep", "scenario": grid.identity, "over": swept}
        with running(identity, seed, request, client, checkpoint, progress) as runner:
            jobs = _walked(grid, goal, runner)
        if grid.is_open:
            results = {i: Capture(job.scenario, job.seed, job.tally) for i, job in jobs.items()}
            dataset = captured_dataset(grid, results)
        else:
            results = {i: Result(job.scenario, job.seed, job.tally) for i, job in jobs.items()}
            dataset = walked_dataset(grid, results, max_time is not None, settings.reduce_variance)
        used = {name for job in jobs.values() for name in job.tally.backends}
        used_seed, backends = runner.seed, "+".join(sorted(used))
    if isinstance(grid, Population):
        dataset = with_members(dataset, grid)
    dataset.attrs = provenance("sweep", None, used_seed, backends) | {"scenario": grid.stored}
    dataset.attrs |= {"over": json.dumps(dict(swept)), "goal": json.dumps(describe(goal))}
    doubts = [(index, result.doubt) for index, result in results.items() if result.doubt]
    if doubts:
        dataset.attrs["doubt"] = (
            f"Doubtful: {counted(len(doubts), 'point')} of {math.prod(grid.shape):,}, such as "
            f"{grid.place(doubts[0][0])}. {doubts[0][1]}"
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
    if isinstance(grid, Population):
        warn_of_members(grid)
    return dataset


def points_to_run(
    problem: Problem | OpenSpace | Mapping[Any, Problem | OpenSpace],
    searcher: Searcher,
    over: object,
    settings: Settings,
    progress: bool | None = None,
) -> Grid:
    if isinstance(problem, Mapping):
        return population_of(problem, searcher, over, settings, progress)
    return grid_of(cast(Problem, problem), searcher, over, settings)


def _walked(grid: Grid, goal: Goal, runner: Runner) -> dict[int, Job]:
    jobs = {
        index: Job(scenario, derived_seed(runner.seed, *grid.labels[index]), goal)
        for index, scenario in grid.scenarios.items()
    }
    runner.run(list(jobs.values()), may_fail=isinstance(grid, Population))
    grid.failed |= {index: job.failure for index, job in jobs.items() if job.failure}
    return {index: job for index, job in jobs.items() if not job.failure}


def _solved(
    scenarios: dict[int, Scenario], rel_error: float, progress: bool | None
) -> dict[int, Solution]:
    solutions = {}
    with Steps(progress, len(scenarios)) as bar:
        for index, scenario in scenarios.items():
            solutions[index] = refined(scenario, rel_error)
            del solutions[index]._field  # It is large.
            bar.advance("solving")
    return solutions
