"""What a run would check and say before its first walker."""

from collections.abc import Mapping
from typing import Any

from .._backends.selection import Request
from .._ensemble.forecast import Forecast
from .._ensemble.goal import goal_from
from .._ensemble.jobs import Job
from .._files.scenario_file import ScenarioFile
from .._model import checks
from .._model.problems import targets_of
from .._model.scenario import require_kinds
from .._results.files import require_writable
from .._solver.solution import checked_error
from .._studies.bounds import Bounds
from .._studies.grids import settings_of
from .._studies.populations import Population, warn_of_members
from .._studies.sweep import points_to_run


def rehearse(file: ScenarioFile) -> None:
    """Raise what ``run`` would. A file with a sweep or bounds is checked for those instead."""
    run: dict[str, Any] = file.run
    settings = settings_of(
        run.get("method", "star"),
        run.get("precision", "double"),
        run.get("max_time"),
        run.get("reduce_variance", False),
    )
    Request(**{key: run[key] for key in run.keys() & {"backend", "threads", "device"}})
    goal = goal_from(run.get("walkers"), run.get("rel_error"))
    for key in run.keys() & {"keep_times", "keep_hits"}:
        checks.flag(key, run[key])
    if "seed" in run:
        checks.seed(run["seed"])
    if "checkpoint" in run:
        require_writable("checkpoint", run["checkpoint"])

    if file.optimize:
        require_kinds(file.problem, file.searcher)
        Bounds(file.problem, file.searcher, file.optimize)  # type: ignore[arg-type]
    if file.sweep or isinstance(file.problem, Mapping):
        grid = points_to_run(file.problem, file.searcher, file.sweep, settings)
        scenarios = list(grid.scenarios.values())
        if isinstance(grid, Population):
            warn_of_members(grid)
    elif not targets_of(file.problem):
        scenarios = []  # It is for tracks, or for choosing a target.
    else:
        try:
            scenarios = [settings.scenario(file.problem, file.searcher)]
        except checks.InfiniteMeanError:
            if not file.optimize:  # Its searcher is only a first guess.
                raise
            scenarios = []
    if settings.is_spectral:
        checked_error(run.get("rel_error"))
    else:
        Forecast().begin([Job(scenario, 0, goal) for scenario in scenarios])
