"""Address the numbers inside a problem and a searcher by name, such as ``directions.x``."""

import contextlib
import dataclasses
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from .._wording import listed
from .checks import real, suggestion
from .cytoskeleton.networks import Filaments
from .description import LISTS
from .problems import Problem, Search
from .scalars import rounding
from .searchers import Searcher
from .shapes.faceted import Faceted
from .targets import Target

Path = tuple[str, ...]
WHOLE = ("count", "seed")  # Of networks.


def _members(node: Any) -> dict[str, Any]:
    if isinstance(node, tuple):
        return {str(index): member for index, member in enumerate(node)}
    if dataclasses.is_dataclass(node) and not isinstance(node, Faceted | Filaments):
        return {field.name: getattr(node, field.name) for field in dataclasses.fields(node)}
    return {}


def _numbers(node: Any, path: Path) -> Iterator[tuple[Path, float]]:
    if isinstance(node, float) or (isinstance(node, int) and path[-1] in WHOLE):
        yield path, float(node)
    for name, member in _members(node).items():
        yield from _numbers(member, (*path, name))


class Parameters:
    """Some named numbers of a problem and a searcher.

    A name is a dotted path, with or without its first parts: ``searcher.directions.x``,
    ``directions.x`` or ``x``. ``targets.2.angle`` is one target's angle, and ``targets.angle``
    that of all.
    """

    def __init__(self, problem: Problem, searcher: Searcher, names: list[str]) -> None:
        self.problem, self.searcher = problem, searcher
        known = dict([*_numbers(problem, ("problem",)), *_numbers(searcher, ("searcher",))])
        if getattr(problem, "cell", None) is not None:
            del known["problem", "radius"]
        self.paths = {name: _match(name, list(known)) for name in names}
        claimed = [path for paths in self.paths.values() for path in paths]
        if len(set(claimed)) < len(claimed):
            raise ValueError(f"over names a parameter twice in {names}: keep one name for it.")
        for name, paths in self.paths.items():
            doubt = _doubt(name, paths, known, problem) or _parting(paths, claimed, problem)
            if doubt:
                warnings.warn(f"over has {name!r}, which {doubt}.", RuntimeWarning, stacklevel=4)
        self.initial = {name: known[paths[0]] for name, paths in self.paths.items()}

    def label(self, values: Mapping[str, float]) -> list[tuple[Path, float]]:
        """What identifies a point, however its parameters were named or ordered."""
        return sorted((self.paths[name][0], value) for name, value in values.items())

    def checked(self, name: str, value: object) -> float:
        """``value`` as the model takes it, which puts a float32 π, say, on its boundary."""
        number = real(name, value)
        if rounding(value):
            # It may be valid beside other changes.
            with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
                return Parameters(*self.at({name: value}), [name]).initial[name]  # type: ignore[dict-item]
        return number

    def at(self, values: Mapping[str, float]) -> tuple[Problem, Searcher]:
        problem = _replace(self.problem, _below("problem", self._changes(values)))
        return problem, self.searcher_at(values)

    def searcher_at(self, values: Mapping[str, float]) -> Searcher:
        return _replace(self.searcher, _below("searcher", self._changes(values)))

    def _changes(self, values: Mapping[str, float]) -> dict[Path, float]:
        return {path: value for name, value in values.items() for path in self.paths[name]}


def _steps(name: Any) -> Path:
    return tuple(re.sub(r"\[(\d+)\]", r".\1", str(name)).split("."))


def _without_index(path: Path) -> Path:
    return (*path[:2], *path[3:]) if path[1] in LISTS else path


def _fitting(wanted: Path, known: Iterable[Path]) -> list[Path]:
    length = len(wanted)
    return [path for path in known if wanted in (path[-length:], _without_index(path)[-length:])]


def _doubt(name: str, paths: list[Path], known: dict[Path, float], problem: Problem) -> str | None:
    """What else than the numbers at ``paths`` the name may have been meant for."""
    wanted = _steps(name)
    # A start on a target, as for rebinding, is meant to change with it.
    start = getattr(problem, "start", None)
    follows = isinstance(start, Target) and any(
        target._perfect() == start._perfect()
        and ("problem", "targets", str(index), *wanted) in paths
        for index, target in enumerate(getattr(problem, "targets", ()))
    )
    rivals = paths if wanted == ("radius",) else _fitting(wanted, known)
    rivals = [path for path in rivals if not (follows and path[1] == "start")]
    names, taken = (
        list(dict.fromkeys(".".join(_without_index(path)[1:]) for path in own))
        for own in (rivals, paths)
    )
    if len(names) > 1:
        return f"fits {listed(names)}. It varies {listed(taken)}: write out the names that you mean"
    if len({known[path] for path in rivals}) > 1 and not set(wanted) & set(LISTS):
        first = ".".join(paths[0][1:])
        return (
            f"gives one value to {len(paths)} numbers that differ now. Write {names[0]} if you "
            f"mean all of them, or pick one, such as {first}"
        )
    return None


def _parting(paths: list[Path], claimed: list[Path], problem: Problem) -> str | None:
    """Whether the numbers at ``paths`` move a target away from under the start."""
    if not isinstance(problem, Search) or not isinstance(problem.start, Target):
        return None
    for path in paths:
        field = path[3:]
        if (
            path[1] == "targets"
            and problem.targets[int(path[2])]._perfect() == problem.start._perfect()
            and field[0] not in ("reactivity", "rate")
            and ("problem", "start", *field) not in claimed
        ):
            short = ".".join(field)
            return f"changes a target, but not the start that lies on it. {short!r} changes both"
    return None


def _match(name: Any, known: list[Path]) -> list[Path]:
    wanted = _steps(name)
    if wanted == ("seed",):
        raise ValueError("over has 'seed'. For a network's own, write filaments.0.seed.")
    # The problem's own radius, say, is meant rather than those of its obstacles.
    own = [path for path in known if path[1:] in (wanted, ("cell", *wanted))]
    matches = own or _fitting(wanted, known)
    if not matches:
        names = dict.fromkeys(".".join(_without_index(path)[1:]) for path in known)
        raise ValueError(
            f"over has {name!r}, which is no number of this problem or searcher. "
            f"{suggestion(name, names)}"
        )
    return matches


def _below(name: str, changes: Mapping[Path, float]) -> dict[Path, float]:
    return {path[1:]: value for path, value in changes.items() if path[0] == name}


def _replace(node: Any, changes: Mapping[Path, float]) -> Any:
    if () in changes:
        return changes[()]
    if not changes:
        return node
    grouped: dict[str, dict[Path, float]] = {}
    for path, value in changes.items():
        grouped.setdefault(path[0], {})[path[1:]] = value
    members = {k: _replace(member, grouped.get(k, {})) for k, member in _members(node).items()}
    return tuple(members.values()) if isinstance(node, tuple) else type(node)(**members)
