"""One estimate of a capture rate."""

import warnings
from collections.abc import Sequence
from typing import Any, cast

from .._backends.selection import Request
from .._model import checks
from .._model.description import describe
from .._model.membranes.compartments import Obstruction
from .._model.methods import Method, as_method
from .._model.open_space.problem import OpenSpace
from .._model.open_space.scenario import OpenScenario
from .._model.problems import Problem
from .._model.searchers import Searcher
from .._model.targets import Target
from .._results.capture import Capture
from .._results.doubt import AccuracyWarning
from .goal import Goal, goal_from
from .jobs import Job
from .runner import running


def capture_rate(
    targets: Sequence[Target],
    obstacles: Sequence[Obstruction],
    diffusivity: float,
    *,
    walkers: float | None = None,
    rel_error: float | None = None,
    seed: checks.Seed = None,
    backend: str = "auto",
    method: str | Method = "star",
    precision: str = "double",
    threads: int | None = None,
    device: int | None = None,
    checkpoint: Any = None,
    client: Any = None,
    progress: bool | None = None,
) -> Capture:
    """Estimate the rate at which targets in open space catch molecules that diffuse from afar.

    Options that are not listed here are those of `simulate`.

    Parameters
    ----------
    targets
        As in `Search`. There is no wall, so each on a surface names its obstacle with ``on``.
    obstacles
        The bodies, in three dimensions: `Sphere`, `Ellipsoid`, `Box`, `Mesh` and `Compartment`.
    diffusivity
        Of the molecules, relative to the bodies.
    walkers, rel_error
        The default is a relative error of 1%.

    Returns
    -------
    Capture
        The steady flux into the targets over the concentration far away, and each one's share.

    Examples
    --------
    A perfect sphere catches 4πDa:

    >>> rate = gs.capture_rate([gs.Surface(on=0)], [gs.Sphere(2)], 5, rel_error=1e-4, seed=1)
    >>> print(f"{rate.value:.0f} µm³/s, or {rate.molar:.1e} /M/s")
    126 µm³/s, or 7.6e+10 /M/s
    """
    searcher = Searcher(checks.positive("diffusivity", diffusivity))
    problem = cast(Problem, OpenSpace(targets, obstacles))
    scenario = OpenScenario(problem, searcher, as_method(method), precision)
    goal = goal_from(walkers, rel_error, Goal(rel_error=1e-2))
    request = Request(backend, threads, device)
    identity = (
        {} if checkpoint is None else {"call": "capture_rate", "scenario": describe(scenario)}
    )
    with running(identity, seed, request, client, checkpoint, progress) as runner:
        runner.run([job := Job(scenario, runner.seed, goal)])
    capture = Capture(scenario, job.seed, job.tally)
    if capture.doubt:
        warnings.warn(capture.doubt, AccuracyWarning, stacklevel=2)
    return capture
