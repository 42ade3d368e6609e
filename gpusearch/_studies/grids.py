"""The points of a sweep: every combination of some values, for one problem."""

import itertools
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._model import checks
from .._model.checks import InfiniteMeanError, refusal
from .._model.description import describe
from .._model.methods import Method, as_method
from .._model.open_space.problem import OpenSpace
from .._model.open_space.scenario import OpenScenario
from .._model.parameters import Parameters
from .._model.problems import Problem
from .._model.scalars import rounding
from .._model.scenario import Scenario, require_kinds, require_searcher
from .._model.searchers import Searcher
from .._solver.scope import radial
from .._solver.solution import METHOD, is_spectral
from .._wording import shortened

MAX_POINTS = 100_000


class Settings(NamedTuple):
    """What all points share."""

    method: Method
    precision: str
    max_time: float | None
    is_spectral: bool = False
    reduce_variance: bool = False

    def scenario(self, problem: Problem, searcher: Searcher) -> Scenario:
        """What the solver does not cover is refused now, before any work is done."""
        options = self.method, self.precision, self.max_time
        kind = OpenScenario if isinstance(problem, OpenSpace) else Scenario
        scenario = kind(problem, searcher, *options, reduce_variance=self.reduce_variance)
        if self.is_spectral:
            radial(scenario)
        return scenario

    def described(self, searcher: Searcher) -> dict[str, Any]:
        """As in the description of a `Scenario`, which the base of a study need not be."""
        parts: dict[str, Any] = {"searcher": describe(searcher)}
        parts["method"] = METHOD if self.is_spectral else describe(self.method)
        parts["precision"] = self.precision
        if self.reduce_variance:
            parts["reduce_variance"] = True
        return parts | ({} if self.max_time is None else {"max_time": describe(self.max_time)})


def settings_of(
    method: Any, precision: object, max_time: object, reduce_variance: object = False
) -> Settings:
    if (spectral := is_spectral(method)) and max_time is not None:
        raise refusal("max_time", max_time, "the solver censors nothing. Leave it out.")
    if max_time is not None and checks.real("max_time", max_time) != math.inf:
        checks.positive("max_time", max_time)
    return Settings(
        as_method("star" if spectral else method),
        checks.choice("precision", precision, ("double", "single")),
        None if max_time is None else checks.real("max_time", max_time),
        spectral,
        checks.flag("reduce_variance", reduce_variance) and not spectral,
    )


@dataclass
class Grid:
    """Points are numbered in the order of the dataset. One without a scenario is not run."""

    axes: dict[str, list[Any]]
    problems: list[Problem] = field(default_factory=list)  # As they were given.
    identity: dict[str, Any] = field(default_factory=dict)  # Of what is swept, for a checkpoint.
    stored: str = ""  # The same in full, as JSON.
    scenarios: dict[int, Scenario] = field(default_factory=dict)
    labels: dict[int, tuple[object, ...]] = field(default_factory=dict)  # What seeds derive from.
    infinite: dict[int, str] = field(default_factory=dict)  # With the reason.
    failed: dict[int, str] = field(default_factory=dict)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def is_open(self) -> bool:
        """Whether it gives capture rates."""
        return any(isinstance(problem, OpenSpace) for problem in self.problems)

    def place(self, index: int) -> str:
        steps = np.unravel_index(index, self.shape)
        values = (
            (name, own[step]) for (name, own), step in zip(self.axes.items(), steps, strict=True)
        )
        return ", ".join(
            f"{name} = {f'{value:g}' if isinstance(value, float) else shortened(value)}"
            for name, value in values
        )


def checked_axes(over: Any, problems: int = 1) -> dict[str, list[object]]:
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
        if problems * math.prod(map(len, axes.values())) > MAX_POINTS:
            raise ValueError(
                f"over makes a grid of more than {MAX_POINTS:,} points: use fewer values."
            )
        if len({checks.real(name, value) for value in values}) < len(values):
            raise refusal(name, values, "a value appears twice. Keep one of each.")
    return axes


def numbers_of(given: dict[str, list[object]], parameters: Parameters) -> dict[str, list[float]]:
    return {name: [parameters.checked(name, v) for v in values] for name, values in given.items()}


def points_of(axes: dict[str, list[float]]) -> list[dict[str, float]]:
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def require_sweepable(problem: object, searcher: object) -> None:
    if isinstance(problem, OpenSpace):
        return require_searcher(searcher)
    require_kinds(problem, searcher)


def grid_of(problem: Problem, searcher: Searcher, over: Any, settings: Settings) -> Grid:
    require_sweepable(problem, searcher)
    given = checked_axes(over)
    parameters = Parameters(problem, searcher, list(given))
    identity = {"problem": describe(problem), **settings.described(searcher)}
    grid = Grid(axes := numbers_of(given, parameters), [problem], identity, json.dumps(identity))
    for index, point in enumerate(points_of(axes)):
        try:
            grid.scenarios[index] = settings.scenario(*parameters.at(point))
            grid.labels[index] = (parameters.label(point),)
        except InfiniteMeanError as error:
            grid.infinite[index] = str(error)
    return grid
