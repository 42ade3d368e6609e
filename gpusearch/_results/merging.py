"""Pool independent runs of one scenario."""

from collections.abc import Iterable, Sequence

import numpy as np

from .._analysis.corrections import correction_since
from .._model.checks import refusal
from .._model.description import describe, first_difference
from .result import Result, warn_of_doubt
from .summary import PartialResult


def merge(results: Iterable[Result]) -> Result:
    """One `Result` from runs of one scenario with different seeds, such as an array job's.

    ``times``, ``hit_targets`` and ``end_points`` follow the order given. Each is kept only if
    every run has it.

    Examples
    --------
    >>> problem, searcher = gs.NarrowEscape(0.5), gs.Searcher(1)
    >>> runs = [gs.simulate(problem, searcher, walkers=1000, seed=seed) for seed in (1, 2)]
    >>> gs.merge(runs).walkers
    2000
    """
    given = list(results) if np.iterable(results) else []
    if not given:
        raise refusal("results", results, "give a list of one or more Result.")
    return merge_named(given, [f"results[{index}]" for index in range(len(given))])


def merge_named(results: Sequence[object], names: Sequence[str]) -> Result:
    owners: dict[int, str] = {}
    checked: list[Result] = []
    for name, result in zip(names, results, strict=True):
        if not isinstance(result, Result):
            raise ValueError(
                f"{name} is of type {type(result).__name__}, and only what simulate or run gives "
                "can be merged. Leave it out, or gs.load it if it is a path."
            )
        checked.append(result)
        if difference := _difference(checked[0], result):
            raise ValueError(
                f"{name} is of another scenario than {names[0]}: {difference}. Merge only runs "
                "that differ in nothing but the seed and the number of walkers."
            )
        if result._tally.revision != checked[0]._tally.revision:
            older = min(result, checked[0], key=lambda own: own._tally.revision)
            if cause := correction_since(older._tally.revision, older._scenario, of_shapes=True):
                raise ValueError(
                    f"{name} and {names[0]} are from before and after a correction: {cause}. "
                    "Leave the older out, or rerun it."
                )
        for seed in result.seeds:
            if seed in owners:
                raise ValueError(
                    f"{owners[seed]} and {name} both have seed {seed}, so they hold the same "
                    "walkers. Leave the smaller out, and give each run its own seed."
                )
            owners[seed] = name
    first = checked[0]
    tally = sum((result._tally for result in checked), PartialResult())
    runs = [run for result in checked for run in result._runs]
    merged = Result(first._scenario, first.seed, tally, first.stream_version, runs=runs)
    warn_of_doubt(merged, stacklevel=4)
    return merged


def _difference(first: Result, other: Result) -> str | None:
    if (first._scenario, first.stream_version) == (other._scenario, other.stream_version):
        return None
    return first_difference(
        *(describe(r._scenario) | {"stream_version": r.stream_version} for r in (first, other))
    )
