"""The points of a sweep over many problems. One that cannot run is marked, and spoils no other."""

import contextlib
import hashlib
import json
import math
import operator
import warnings
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from .._ensemble.progress import Steps
from .._model import checks
from .._model.checks import GeometryWarning, InfiniteMeanError, refusal
from .._model.description import describe, without_notes
from .._model.free_space import area_of
from .._model.parameters import Parameters
from .._model.populations.searches import Searches
from .._model.problems import Problem, layout_of, mending_notes
from .._model.scenario import require_searcher
from .._model.searchers import Searcher
from .._model.shapes.base import Shape
from .._model.shapes.faceted import Faceted
from .._wording import counted, shortened
from .grids import (
    MAX_POINTS,
    Grid,
    Settings,
    checked_axes,
    numbers_of,
    points_of,
    require_sweepable,
)

DIMENSION = "problem"


@dataclass
class Member:
    """One of the problems. Its cell may be known even if it could not be built."""

    problem: Problem | None = None
    cell: Shape | None = None
    error: ValueError | None = None
    warned: list[str] = field(default_factory=list)

    def measures(self) -> dict[str, float]:
        if (cell := self.cell) is None:
            return {}
        is_cut = isinstance(cell, Faceted) and "border" in cell._labels
        border = area_of(cell, "border") if is_cut else 0.0  # type: ignore[arg-type]
        free = layout_of(self.problem).free_volume if self.problem else math.nan
        return {
            "volume": cell.volume,
            "area": cell.area,
            "free_volume": free,
            "border_area": border,
        }

    def mended(self) -> str:
        return "; ".join(mending_notes(self.problem)) if self.problem else ""

    def described(self) -> Any:
        return describe(self.problem) if self.problem else {"cell": describe(self.cell)}


@dataclass
class Population(Grid):
    members: list[Member] = field(default_factory=list)


def _coordinates(keys: list[Hashable]) -> list[int] | list[str]:
    """Whole numbers if all are such, and otherwise text."""
    with contextlib.suppress(TypeError):
        numbers = [operator.index(key) for key in keys]  # type: ignore[arg-type]
        if all(abs(number) < 2**63 for number in numbers):
            return numbers
    if len(set(texts := list(map(str, keys)))) < len(texts):
        raise refusal("problem", keys, "two of these names read alike. Rename one.")
    return texts


@contextlib.contextmanager
def _keeping_warnings(member: Member, others: dict[str, type[Warning]]) -> Iterator[None]:
    """Those of its geometry go with it. The ``others`` would be the same for each."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            yield
        except ValueError as error:
            member.error = error
    for warning in caught:
        if not issubclass(warning.category, GeometryWarning):
            others[str(warning.message)] = warning.category
        elif str(warning.message) not in member.warned:
            member.warned.append(str(warning.message))


def _member(
    problems: Mapping[Any, Any], key: Hashable, searcher: Searcher, others: dict[str, type[Warning]]
) -> Member:
    member = Member()
    with _keeping_warnings(member, others):
        member.problem = problems[key]
    if isinstance(member.problem, Shape):
        remedy = "this is a cell, and no problem. search_each sets a search up in each cell."
        raise refusal(f"problem[{key!r}]", member.problem, remedy)
    if member.error is None:
        require_sweepable(member.problem, searcher)
        member.cell = layout_of(member.problem).cell  # type: ignore[arg-type]
    elif isinstance(problems, Searches):
        with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
            member.cell = cell if isinstance(cell := problems._cells[key], Shape) else None
    return member


def _mark(grid: Grid, index: int, error: ValueError) -> None:
    reasons = grid.infinite if isinstance(error, InfiniteMeanError) else grid.failed
    reasons[index] = getattr(error, "reason", str(error))


def _add_points(
    grid: Grid,
    number: int,
    parameters: Parameters,
    points: list[dict[str, float]],
    settings: Settings,
) -> None:
    name = str(grid.axes[DIMENSION][number])
    for index, point in enumerate(points, number * len(points)):
        try:
            grid.scenarios[index] = settings.scenario(*parameters.at(point))
            grid.labels[index] = name, parameters.label(point)
        except ValueError as error:
            _mark(grid, index, error)


def _describe(grid: Population, shared: dict[str, Any]) -> None:
    """A checkpoint is written often, so it gets only a digest of each problem."""
    entries, digests = [], {}
    for key, member in zip(grid.axes[DIMENSION], grid.members, strict=True):
        described = member.described()
        entries.append(f"{json.dumps(str(key))}: {json.dumps(described)}")
        digest = hashlib.sha256(json.dumps(without_notes(described)).encode())
        digests[str(key)] = digest.hexdigest()[:16]
    grid.identity = {"problems": digests, **shared}
    grid.stored = f'{{"problems": {{{", ".join(entries)}}}, {json.dumps(shared)[1:]}'


def _axes(
    given: dict[str, list[object]], fitting: list[Parameters], misfits: list[ValueError]
) -> dict[str, list[float]]:
    """A name that fits no problem, or a value that no searcher takes, is a mistake in the call."""
    if not fitting:
        for error in misfits:
            raise error
        return {name: [checks.real(name, v) for v in values] for name, values in given.items()}
    axes = numbers_of(given, fitting[0])
    for point in points_of(axes):
        fitting[0].searcher_at(point)
    return axes


def population_of(
    problems: Mapping[Any, Any], searcher: Searcher, over: Any, settings: Settings, progress: Any
) -> Population:
    require_searcher(searcher)
    if not 0 < len(problems) <= MAX_POINTS:
        raise refusal("problem", problems, f"give from 1 to {MAX_POINTS:,} problems.")
    is_plain = over is None or (isinstance(over, Mapping) and not over)
    given = {} if is_plain else checked_axes(over, len(problems))
    grid = Population({DIMENSION: _coordinates(list(problems))})
    if isinstance(problems, Searches):
        problems._pairing  # noqa: B018  # If this fails, it does so for all.

    others: dict[str, type[Warning]] = {}
    parameters: dict[int, Parameters] = {}
    with Steps(progress, len(problems)) as bar:
        for number, key in enumerate(problems):
            grid.members.append(member := _member(problems, key, searcher, others))
            if member.problem:
                grid.problems.append(member.problem)
                with _keeping_warnings(member, others):
                    parameters[number] = Parameters(member.problem, searcher, list(given))
            bar.advance(f"setting up {counted(len(problems), 'problem')}")
    if len({layout_of(problem).is_open for problem in grid.problems}) > 1:
        raise refusal("problem", problems, "some give times and others rates. Sweep them apart.")
    misfits = [own.error for own in grid.members if own.problem and own.error]
    axes = _axes(given, list(parameters.values()), misfits)
    grid.axes |= axes
    points = points_of(axes)
    for number, member in enumerate(grid.members):
        if member.error is None:
            with _keeping_warnings(member, others):
                _add_points(grid, number, parameters[number], points, settings)
        else:
            for index in range(number * len(points), (number + 1) * len(points)):
                _mark(grid, index, member.error)
    for message, category in others.items():
        warnings.warn(message, category, stacklevel=3)
    _describe(grid, settings.described(searcher))
    return grid


def warn_of_members(grid: Population) -> None:
    """Once for all that did not run, and once for all that ran with a warning."""
    size, noun = math.prod(grid.shape), "problem" if len(grid.axes) == 1 else "point"
    if reasons := grid.failed | grid.infinite:
        first = min(reasons)
        warnings.warn(
            f"{len(reasons):,} of {counted(size, noun)} could not run; see the variable reason. "
            f"For {grid.place(first)}: {reasons[first]}",
            GeometryWarning,
            stacklevel=3,
        )
    if warned := [number for number, own in enumerate(grid.members) if own.warned]:
        name = f"{DIMENSION} = {shortened(grid.axes[DIMENSION][warned[0]])}"
        warnings.warn(
            f"{len(warned):,} of {counted(len(grid.members), 'problem')} had a warning; see the "
            f"variable warnings. For {name}: {grid.members[warned[0]].warned[0]}",
            GeometryWarning,
            stacklevel=3,
        )
