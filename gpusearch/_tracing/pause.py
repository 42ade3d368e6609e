"""All of a CPU's lanes that are at hand, at rest between two loops over their vectors."""

import functools
import operator
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from .primitives import never
from .registers import packed_down
from .stages import INDEX, Group, Intake, Stage, new_column
from .tree import leaves, map_leaves

LANE = np.dtype(np.uint32)
AT_ONCE = 16  # Lanes that AVX-512 lists. So many entries may be touched beyond a column's end.


class Pause:
    """The ``state`` of each lane, in columns, and for each mask a list of the lanes that have it.

    Within a `when` or a `repeat`, the loop over the vectors cannot end. One vector then rests.
    """

    def __init__(self, emitter: Any, state: Any, masks: Sequence[Any]) -> None:
        self._emitter, self._outer = emitter, replace(emitter)
        stage, builder = emitter.stage, emitter.builder
        self.group, first = stage.group, stage.first
        if is_nested := emitter.is_nested:
            intake = Intake(stage, builder.append_basic_block("intake"), first := 0)
            short = functools.partial(new_column, emitter, length=stage.lanes + AT_ONCE)
            self.group = Group(emitter.lift(np.int64(stage.lanes)), short, intake)

        def stored(leaf: Any) -> Any:
            column = self.group.new_column(leaf.dtype)
            column[first] = emitter.lift(leaf).widen(stage.lanes)
            return column

        self.columns = map_leaves(stored, state)
        if is_nested and emitter.mask is not None:
            masks = [emitter.mask & own for own in masks]
        marks = [None if never(own) else stored(own) for own in masks]
        if is_nested:
            for block in (intake.block, builder.append_basic_block("pause")):
                builder.branch(block)
                builder.position_at_end(block)
        else:
            stage.close()

        self._lists = [self.group.new_column(LANE) for _ in masks]
        self._counts = [new_column(emitter, INDEX, 1) for _ in masks]
        for count in self._counts:
            count[0] = np.int64(0)
        self.enter(marks)

    def enter(self, marks: Sequence[Any], listed: Any = None, count: Any = None) -> None:
        """Add lanes to each list whose column of ``marks`` says so: all, or some that are listed.

        A list may be refilled while it is read, since the writing never overtakes.
        """
        is_wide = self._outer.register_bytes == 64
        stage = Stage(self.group, AT_ONCE if is_wide else 1, count=count)
        lanes = stage.numbers() if listed is None else listed.read(stage.first, stage.lanes)
        for own, filled, column in zip(self._lists, self._counts, marks, strict=True):
            if column is not None:
                mask = column.read(stage.first, stage.lanes)
                picked, more = lanes, mask
                if is_wide:
                    picked, more = packed_down(lanes, mask & stage.exists())
                own[filled[0]] = picked
                filled[0] += more.astype(INDEX)
        stage.close()

    def lists_any(self) -> Any:
        return functools.reduce(operator.or_, (count[0] for count in self._counts)) != 0

    @contextmanager
    def take(self, number: int) -> Iterator[tuple[Any, Any]]:
        """Empty a list, and give its lanes and their count to a block that is skipped for none."""
        count = self._counts[number][0]
        with self._emitter.builder.if_then((count > 0).code):
            self._counts[number][0] = np.int64(0)
            yield self._lists[number], count

    def write(self, lane: Any, old: Any, new: Any) -> None:
        for column, before, after in zip(*map(leaves, (self.columns, old, new)), strict=True):
            if after is not before:
                column[lane] = self._emitter.lift(after, column.dtype)

    def resume(self) -> Any:
        """Go on in vectors, with the state that the lanes have now."""
        emitter, outer = self._emitter, self._outer
        if not outer.is_nested:
            return map_leaves(Stage(self.group, outer.lanes).masked().read, self.columns)
        emitter.stage, emitter.lanes, emitter.mask = outer.stage, outer.lanes, outer.mask
        emitter.is_nested = True
        return map_leaves(lambda column: column.read(0, outer.lanes), self.columns)
