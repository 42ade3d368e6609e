"""A sweep's answers as a dataset."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.problems import ReactionEscape, targets_of
from .._results.capture import SHARES, Capture, main_variable
from .._results.result import BY_TARGET, Result
from .._solver.solution import Solution
from ..theory import diffusive_time
from .grids import Grid
from .populations import DIMENSION, Population

if TYPE_CHECKING:
    import xarray

_MEASURES = ("volume", "area", "free_volume", "border_area")
_RATES = {
    "capture_rate": "value",
    "stderr": "stderr",
    "molar": "molar",
    "molar_stderr": "molar_stderr",
}


def _blank(
    grid: Grid, answers: Mapping[int, object]
) -> tuple["xarray.Dataset", Callable[..., None]]:
    """Also a function that adds a variable. Where a point failed, NaN stands in place of inf."""
    import xarray

    dataset = xarray.Dataset(coords=grid.axes)

    def add(name: str, read: Any, if_infinite: Any, *extra: str) -> None:
        if_failed = math.nan if if_infinite is math.inf else if_infinite
        values = [
            read(answers[i]) if i in answers else if_failed if i in grid.failed else if_infinite
            for i in range(math.prod(grid.shape))
        ]
        dataset[name] = (*grid.axes, *extra), np.reshape(values, grid.shape + np.shape(if_infinite))

    return dataset, add


def _at_points(grid: Grid, value_at: Callable[[int], object]) -> tuple[list[str], np.ndarray]:
    return list(grid.axes), np.reshape([*map(value_at, range(math.prod(grid.shape)))], grid.shape)


def solved_dataset(grid: Grid, solutions: dict[int, Solution]) -> "xarray.Dataset":
    dataset, add = _blank(grid, solutions)
    for name, if_infinite in (
        ("mfpt", math.inf),
        ("error", math.nan),
        ("stderr", math.nan),
        ("gain", math.inf),
    ):
        add(name, lambda solution, name=name: getattr(solution, name), if_infinite)
    dataset["infinite"] = _at_points(grid, grid.infinite.__contains__)
    add("doubtful", lambda solution: solution.doubt is not None, False)
    return dataset


def walked_dataset(
    grid: Grid, results: dict[int, Result], censors: bool, reduces: bool
) -> "xarray.Dataset":
    dataset, add = _blank(grid, results)
    columns: dict[str, object] = {"mfpt": math.inf, "stderr": math.nan, "std": math.nan}
    columns |= {"walkers": 0, "seed": 0}
    columns |= {"censored": math.nan, "restricted_mean": math.nan} if censors else {}
    columns |= {"variance_gain": math.nan, "estimator": ""} if reduces else {}
    for name, if_infinite in columns.items():
        add(name, lambda result, name=name: getattr(result, name), if_infinite)
    add("events", lambda result: float(result.events), 0.0)
    dataset["infinite"] = _at_points(grid, grid.infinite.__contains__)
    add("doubtful", lambda result: result.doubt is not None, False)
    add("walkers_needed", lambda result: result.walkers_needed or 0, 0)

    def exact(result: Result) -> float | None:
        time = diffusive_time(result.problem, result.searcher.diffusivity or 1.0)
        return time and (time if result.searcher.diffusivity else math.inf)

    def of_stage(result: Result, stage: str, part: str) -> float:
        return getattr(result.stages[stage], part) if result.stages else math.nan

    if results and all(map(exact, results.values())):
        add("gain", lambda result: result.mfpt / exact(result), math.inf)
        add("gain_stderr", lambda result: result.stderr / exact(result), math.nan)
    if any(isinstance(problem, ReactionEscape) for problem in grid.problems):
        for stage, part in itertools.product(("reaction", "escape"), ("mfpt", "stderr")):
            add(f"{stage}_{part}", lambda r, s=stage, p=part: of_stage(r, s, p), math.nan)
    if (count := max(map(len, map(targets_of, grid.problems)), default=0)) > 1:
        for name in BY_TARGET:
            add(
                name,
                lambda r, name=name: _by_target(r, name, count),
                np.full(count, math.nan),
                "target",
            )
    return dataset


def captured_dataset(grid: Grid, captures: dict[int, Capture]) -> "xarray.Dataset":
    """Where nothing is caught, the rate is 0."""
    dataset, add = _blank(grid, captures)
    for name, attribute in _RATES.items():
        add(name, lambda capture, own=attribute: getattr(capture, own), 0.0)
        dataset[name] = dataset[name].where(~_at_points(grid, grid.failed.__contains__)[1])
    for name in ("walkers", "seed", "walkers_needed"):
        add(name, lambda capture, name=name: getattr(capture, name) or 0, 0)
    add("events", lambda capture: float(capture.events), 0.0)
    add("doubtful", lambda capture: capture.doubt is not None, False)
    if (count := max(map(len, map(targets_of, grid.problems)))) > 1:
        for name in SHARES:
            add(
                name,
                lambda c, name=name: _by_target(c, name, count),
                np.full(count, math.nan),
                "target",
            )
    return dataset


def _by_target(answer: Result | Capture, name: str, count: int) -> np.ndarray:
    own = np.asarray(getattr(answer, name), float)
    return np.append(own, np.full(count - len(own), math.nan))


def with_members(dataset: "xarray.Dataset", grid: Population) -> "xarray.Dataset":
    """The sizes of the cells come right after their times."""
    measures = [member.measures() for member in grid.members]
    sizes = () if grid.is_open else _MEASURES
    for name in sizes:
        dataset[name] = DIMENSION, [own.get(name, math.nan) for own in measures]
    reasons = grid.infinite | grid.failed
    dataset["failed"] = _at_points(grid, grid.failed.__contains__)
    dataset["reason"] = _at_points(grid, lambda index: reasons.get(index, ""))
    dataset["warnings"] = DIMENSION, [" ".join(member.warned) for member in grid.members]
    dataset["mended"] = DIMENSION, [member.mended() for member in grid.members]
    return dataset[
        list(dict.fromkeys([main_variable(dataset), "stderr", *sizes, *map(str, dataset)]))
    ]
