"""One estimate."""

import math
import warnings
from typing import Any

from .._backends.base import DeviceError
from .._backends.selection import Request
from .._model import checks
from .._model.description import describe
from .._model.methods import Method, as_method
from .._model.problems import Problem
from .._model.scenario import Scenario
from .._model.searchers import Searcher
from .._results.doubt import AccuracyWarning
from .._results.merging import merge
from .._results.result import Result, warn_of_doubt
from .goal import goal_from
from .jobs import Job, derived_seed
from .runner import running
from .tasks import Keep

TIMES_KEPT_UP_TO = 10**7


def simulate(
    problem: Problem,
    searcher: Searcher,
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
    keep_times: bool | None = None,
    keep_hits: bool = False,
    checkpoint: Any = None,
    client: Any = None,
    progress: bool | None = None,
) -> Result:
    """Estimate how long ``searcher`` takes to solve ``problem``.

    Parameters
    ----------
    walkers, rel_error
        How many walkers to run, or the stderr / mfpt at which to stop. The default is 1e5 walkers.
        ``rel_error`` runs on until the error bar can be trusted; a fixed number warns instead.
    seed
        From 0 to 2⁶⁴ - 1, or a NumPy ``Generator`` or ``SeedSequence`` to draw one from. Left
        out, one is drawn (or read from the checkpoint). The result records the integer.
    backend
        ``"auto"``, ``"cuda"``, ``"cpu"`` or ``"reference"``. All give the same bits.
    method
        ``"star"`` or ``"sphere-cone"``; or `Star` or `SphereCone`, to set tolerances.
    precision
        ``"double"`` or ``"single"``.
    threads, device
        How many cores to use (default: all that the process may), or which GPU.
    max_time
        Stop walkers that search for longer, and report their share as ``censored``.
    reduce_variance
        Correct the mean for each walker's luck near small or weakly reactive targets. The same
        error then takes far fewer walkers. The times keep their law.
    keep_times
        Whether to keep every walker's time. By default they are kept up to 1e7 walkers.
    keep_hits
        Whether to keep every walker's target and end point.
    checkpoint
        A file to save progress to and resume from.
    client
        A ``dask.distributed.Client`` whose workers do the work.
    progress
        Whether to show a progress bar. By default, in terminals and notebooks.

    Returns
    -------
    Result
        The mean first-passage time (MFPT) with its error, and the times' distribution. Times are in
        the unit that the searcher's diffusivity and rates use.

    Raises
    ------
    ValueError
        For impossible values, and as `InfiniteMeanError` for searches with an infinite mean.
    DeviceError
        If the GPU fails.

    Examples
    --------
    >>> result = gs.simulate(gs.NarrowEscape(0.5), gs.Searcher(1), walkers=10_000, seed=1)
    >>> print(f"{result.mfpt:.2f} ± {result.stderr:.2f}")
    2.05 ± 0.02
    """
    scenario = Scenario(
        problem, searcher, as_method(method), precision, max_time, reduce_variance=reduce_variance
    )
    goal = goal_from(walkers, rel_error)
    request = Request(backend, threads, device)
    if keep_times is None:
        times_up_to: float = TIMES_KEPT_UP_TO if (goal.walkers or 0) <= TIMES_KEPT_UP_TO else 0
    else:
        times_up_to = math.inf if checks.flag("keep_times", keep_times) else 0
    keep = Keep(True, times_up_to, checks.flag("keep_hits", keep_hits))

    identity = (
        {"call": "simulate", "scenario": describe(scenario)} if checkpoint is not None else {}
    )
    with running(identity, seed, request, client, checkpoint, progress) as runner:
        job = Job(scenario, runner.seed, goal, keep)
        try:
            runner.run([job])
        except DeviceError as error:
            error.partial = Result(scenario, job.seed, job.tally) if job.tally.walkers else None
            raise
    result = Result(scenario, job.seed, job.tally)
    if result.censored:
        warnings.warn(
            f"{result.censored:.3%} of the walkers reached max_time = {scenario.max_time:g}, so "
            "mfpt is NaN. restricted_mean is a lower bound. Raise max_time to get the MFPT.",
            RuntimeWarning,
            stacklevel=2,
        )
    warn_of_doubt(result)
    return result


def simulate_again(result: Result, options: dict[str, Any]) -> Result:
    if len(result._runs) > 1 and not options.keys() & {"seed", "walkers", "rel_error"}:
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            runs = [result.rerun(**options, seed=seed, walkers=n) for seed, n in result._runs]
        return merge(runs)
    same: dict[str, Any] = {"seed": result.seed, "method": result._scenario.method}
    same |= {"precision": result.precision, "max_time": result.max_time}
    same["reduce_variance"] = result.reduce_variance
    if "rel_error" not in options:
        same["walkers"] = result.walkers
    return simulate(result.problem, result.searcher, **same | options)


def diffusive_mfpt(result: Result) -> float:
    amount: dict[str, Any] = {"walkers": min(max(result.walkers, 10**5), 10**8)}
    if result.variance_gain > 1:
        error = min(max(result.stderr / result.mfpt, 1e-4), 3e-3)
        amount = {"rel_error": error, "reduce_variance": True}
    return simulate(
        result.problem,
        Searcher(result.searcher.diffusivity),
        **amount,
        seed=derived_seed(result.seed, "gain"),
        precision=result.precision,
        keep_times=False,
    ).mfpt
