"""A sweep's answers as a dataset."""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.problems import Problem, ReactionEscape, targets_of
from .._results.result import BY_TARGET, Result
from .._solver.solution import Solution
from ..theory import diffusive_time

if TYPE_CHECKING:
    import xarray


def _blank(
    axes: dict[str, list[float]], answers: Mapping[int, object]
) -> tuple["xarray.Dataset", Callable[..., None]]:
    """Also a function that adds a variable. Points without an answer have an infinite mean."""
    import xarray

    shape = tuple(map(len, axes.values()))
    dataset = xarray.Dataset(coords=axes)

    def add(name: str, read: Any, if_infinite: Any, *extra: str) -> None:
        values = [
            read(answers[i]) if i in answers else if_infinite for i in range(math.prod(shape))
        ]
        dataset[name] = (*axes, *extra), np.reshape(values, shape + np.shape(if_infinite))

    return dataset, add


def solved_dataset(
    axes: dict[str, list[float]], solutions: dict[int, Solution]
) -> "xarray.Dataset":
    dataset, add = _blank(axes, solutions)
    for name, if_infinite in (
        ("mfpt", math.inf),
        ("error", math.nan),
        ("stderr", math.nan),
        ("gain", math.inf),
    ):
        add(name, lambda solution, name=name: getattr(solution, name), if_infinite)
    add("infinite", lambda _: False, True)
    add("doubtful", lambda solution: solution.doubt is not None, False)
    return dataset


def walked_dataset(
    problem: Problem, axes: dict[str, list[float]], results: dict[int, Result], censors: bool
) -> "xarray.Dataset":
    dataset, add = _blank(axes, results)
    columns = {"mfpt": math.inf, "stderr": math.nan, "std": math.nan, "walkers": 0, "seed": 0}
    columns |= {"censored": math.nan, "restricted_mean": math.nan} if censors else {}
    for name, if_infinite in columns.items():
        add(name, lambda result, name=name: getattr(result, name), if_infinite)
    add("events", lambda result: float(result.events), 0.0)
    add("infinite", lambda result: False, True)
    add("doubtful", lambda result: result.doubt is not None, False)
    add("walkers_needed", lambda result: result.walkers_needed or 0, 0)

    def exact(result: Result) -> float | None:
        time = diffusive_time(result.problem, result.searcher.diffusivity or 1.0)
        return time and (time if result.searcher.diffusivity else math.inf)

    if results and all(map(exact, results.values())):
        add("gain", lambda result: result.mfpt / exact(result), math.inf)
        add("gain_stderr", lambda result: result.stderr / exact(result), math.nan)
    if isinstance(problem, ReactionEscape):
        for stage, part in itertools.product(("reaction", "escape"), ("mfpt", "stderr")):
            add(f"{stage}_{part}", lambda r, s=stage, p=part: getattr(r.stages[s], p), math.nan)
    if (count := len(targets_of(problem))) > 1:
        for name in BY_TARGET:
            add(
                name,
                lambda result, name=name: getattr(result, name),
                np.full(count, math.nan),
                "target",
            )
    return dataset
