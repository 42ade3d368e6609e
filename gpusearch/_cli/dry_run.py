"""What a run would check and say before its first walker."""

from typing import Any

from .._backends.selection import Request
from .._ensemble.forecast import Forecast
from .._ensemble.goal import goal_from
from .._ensemble.jobs import Job
from .._files.scenario_file import ScenarioFile
from .._model import checks
from .._model.problems import Problem, layout_of
from .._model.scenario import Scenario
from .._results.files import require_writable
from .._solver.scope import radial
from .._solver.solution import checked_error, is_spectral
from .._studies.bounds import Bounds
from .._studies.sweep import grid_of


def mending_notes(problem: Problem, of_cell: bool = True) -> list[str]:
    """What was done to its shapes, each note with the name of its shape."""
    layout = layout_of(problem)
    shapes = {"cell": layout.cell} if of_cell else {}
    shapes |= {f"obstacles[{index}]": shape for index, shape in enumerate(layout.obstacles)}
    return [
        f"{name}: {', '.join(notes)}"
        for name, shape in shapes.items()
        if (notes := getattr(shape, "mended", ()))
    ] + ([] if of_cell else list(getattr(problem, "mended", ())))


def rehearse(file: ScenarioFile) -> None:
    """Raise what ``run`` would. A file with a sweep or bounds is checked for those instead."""
    run: dict[str, Any] = file.run
    spectral = is_spectral(method := run.get("method", "star"))
    options = "star" if spectral else method, run.get("precision", "double"), run.get("max_time")
    Request(**{key: run[key] for key in run.keys() & {"backend", "threads", "device"}})
    goal = goal_from(run.get("walkers"), run.get("rel_error"))
    for key in run.keys() & {"keep_times", "keep_hits"}:
        checks.flag(key, run[key])
    if "seed" in run:
        checks.seed(run["seed"])
    if "checkpoint" in run:
        require_writable("checkpoint", run["checkpoint"])

    if file.optimize:
        Bounds(file.problem, file.searcher, file.optimize)
    if file.sweep:
        scenarios = list(
            grid_of(file.problem, file.searcher, file.sweep).scenarios(*options).values()
        )
    else:
        try:
            scenarios = [Scenario(file.problem, file.searcher, *options)]  # type: ignore[arg-type]
        except checks.InfiniteMeanError:
            if not file.optimize:  # Its searcher is only a first guess.
                raise
            scenarios = []
    if spectral:
        checked_error(run.get("rel_error"))
        for scenario in scenarios:
            radial(scenario)
    else:
        Forecast().begin([Job(scenario, 0, goal) for scenario in scenarios])
