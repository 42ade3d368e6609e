"""A branch and a loop in which a CPU's lanes do not wait for each other.

To one walker, and so on a GPU, they are a plain `when` and `repeat`. A CPU takes all its lanes as
far as such a place, lists those that have work there, and goes through the list. Within a plain
`when` or `repeat`, only the lanes of one vector are at hand.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from .kinds import Mask, Word
from .pause import Pause
from .primitives import emitter_of, never, repeat, when
from .stages import Group, Intake, Stage
from .tree import map_leaves

T = TypeVar("T")
Choice = tuple[Mask, ...]  # For each step of a search, whether it comes next. At most one does.
Step = Callable[[T], tuple[T, Choice]]
WIDTH = 16  # Of regrouped vectors. The last of them is half empty, on average.


def when_regrouped(condition: Mask, compute: Callable[[], T], otherwise: T) -> T:
    """As `when`. To move a lane takes time, so it pays where few enter or the work is dear."""
    emitter: Any = emitter_of(condition)
    if getattr(condition, "lanes", 1) == 1 or emitter.stage is None or emitter.is_nested:
        return when(condition, compute, otherwise)
    pause = Pause(emitter, otherwise, [condition])
    with pause.take(0) as (listed, count):
        group = _stage_after(Stage(pause.group, 1, listed, count), count).group
        computed = compute()
        emitter.stage.close()
        _hand_back(pause, group, listed, otherwise, computed)
    return pause.resume()


def _stage_after(intake: Stage, count: Any) -> Stage:
    """A loop over vectors of the lanes that ``intake`` goes through."""
    intake.close()
    group = Group(count, intake.group.new_column, Intake(intake, intake.tail, intake.passed))
    return Stage(group, WIDTH).masked()


def _hand_back(pause: Pause, group: Group, listed: Any, old: T, new: T) -> None:
    outlet = Stage(group, 1)
    pause.write(listed[outlet.first], old, new)
    outlet.close()


def search(steps: Sequence[Step[T]], state: T, first: Choice, abreast: bool = False) -> T:
    """Run ``state, choice = step(state)`` with the step that is chosen, until none is.

    A CPU takes the lanes one at a time, so that its vectors can run across a bundle. They take
    turns step by step, so that it has no branch to guess, and waits for no one lane's memory.
    Steps that read no bundles may take the lanes ``abreast`` instead, in vectors.
    """
    emitter = emitter_of(state, first)
    if emitter is not None and emitter.stage is not None and emitter.lanes > 1:
        if not abreast:
            return _search_in_turns(emitter, steps, state, first, _take_singly)
        if not emitter.is_nested:
            return _search_in_turns(emitter, steps, state, first, _take_abreast)

    def turn(_: Word, now: tuple[T, Choice]) -> tuple[tuple[T, Choice], Mask]:
        if len(steps) == 1:
            now = steps[0](now[0])
        else:
            for number, step in enumerate(steps):
                now = when(now[1][number], functools.partial(step, now[0]), now)
        return now, _any(now[1])

    return when(_any(first), lambda: repeat(turn, (state, first))[0], state)


def _any(masks: Sequence[Mask]) -> Mask:
    return functools.reduce(operator.or_, masks)


def _marked(pause: Pause, stage: Stage, choice: Choice) -> list[Any]:
    """A column for each step that may come next. That ends the ``stage``.

    The lists have a loop of their own: a store whose address comes late holds up all loads.
    """
    marks = [None if never(own) else pause.group.new_column(np.dtype(bool)) for own in choice]
    for column, own in zip(marks, choice, strict=True):
        if column:
            column[stage.passed] = own
    stage.close()
    return marks


def _take_singly(pause: Pause, step: Step[T], listed: Any, count: Any) -> list[Any]:
    stage = Stage(pause.group, 1, listed, count)
    old = map_leaves(lambda column: column[stage.first], pause.columns)
    new, choice = step(old)
    pause.write(stage.first, old, new)
    return _marked(pause, stage, choice)


def _take_abreast(pause: Pause, step: Step[T], listed: Any, count: Any) -> list[Any]:
    def picked(column: Any) -> Any:
        own = pause.group.new_column(column.dtype)
        own[intake.passed] = column[intake.first]
        return own

    intake = Stage(pause.group, 1, listed, count)
    columns = map_leaves(picked, pause.columns)
    stage = _stage_after(intake, count)
    new, choice = step(old := map_leaves(stage.read, columns))
    marks = _marked(pause, stage, choice)
    _hand_back(pause, stage.group, listed, old, new)
    return marks


def _search_in_turns(
    emitter: Any, steps: Sequence[Step[T]], state: T, first: Choice, take: Callable[..., list[Any]]
) -> T:
    def round_(_: Word, nothing: Mask) -> tuple[Mask, Mask]:
        for number, step in enumerate(steps):
            with pause.take(number) as waiting:
                pause.enter(take(pause, step, *waiting), *waiting)
        return nothing, pause.lists_any()

    pause = Pause(emitter, state, first)
    repeat(round_, emitter.lift(np.True_))
    return pause.resume()
