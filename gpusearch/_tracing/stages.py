"""A CPU's loops over many lanes. A kernel is one such loop, until it regroups its lanes.

The loop then ends, and a later one goes on with the kernel. What differs from lane to lane gets
from one loop to another through a column in memory, which is made when it is first asked for.
Every loop runs at least once, so what all lanes share needs no such help.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from .values import LINE_BYTES, Emitter, Table, Value, llvm_type, stored_dtype

INDEX = np.dtype(np.int64)


def new_column(emitter: Emitter, dtype: np.dtype, length: int) -> Any:
    """A short one, on the stack."""
    entry = ir.IRBuilder(emitter.builder.function.entry_basic_block)
    entry.position_at_start(entry.block)
    return Table(emitter, entry.alloca(llvm_type(stored_dtype(dtype)), length), dtype)


class Scratch:
    """Zeroed memory for the columns of all lanes. They would overflow a thread's stack."""

    def __init__(self, memory: Any, size: int, lanes: int) -> None:
        emitter = memory.emitter
        self._memory, self._size, self.lanes, self._used = memory, size, lanes, 0
        self._block = emitter.builder.append_basic_block("columns")
        for block in (self._block, emitter.builder.append_basic_block("loops")):
            emitter.builder.branch(block)
            emitter.builder.position_at_end(block)

    def new_column(self, dtype: np.dtype) -> Any:
        """It is a line too long, or one lane's entries would compete for a place in the cache."""
        start = self._used
        self._used += (self.lanes * dtype.itemsize + LINE_BYTES) // self._memory.dtype.itemsize
        if self._used > self._size:
            raise MemoryError("A kernel has more columns than its scratch memory holds.")
        with writing_to(self._memory.emitter, self._block):
            return self._memory.recast(start, dtype)


@contextlib.contextmanager
def writing_to(emitter: Emitter, block: ir.Block, stage: "Stage | None" = None) -> Iterator[None]:
    """Add to an earlier block, of that ``stage``."""
    outer = emitter.builder, emitter.stage
    emitter.builder, emitter.stage = ir.IRBuilder(block), stage
    emitter.builder.position_before(block.terminator)
    yield
    emitter.builder, emitter.stage = outer


class _Loop:
    """It counts from 0, and runs at least once. Its head and tail can be added to later."""

    def __init__(self, emitter: Emitter) -> None:
        self.emitter, builder, before = emitter, emitter.builder, emitter.builder.block
        self.head, body, self.tail = map(builder.append_basic_block, ("head", "body", "tail"))
        builder.branch(self.head)
        builder.position_at_end(self.head)
        self._phi = builder.phi(llvm_type(INDEX))
        self._phi.add_incoming(self._phi.type(0), before)
        self.passed: Any = Value(emitter, self._phi, INDEX)
        builder.branch(body)
        builder.position_at_end(body)

    def end(self, stride: int, count: Any) -> None:
        builder, module = self.emitter.builder, self.emitter.builder.module
        builder.branch(self.tail)
        builder.position_at_end(self.tail)
        passed, after = self.passed + stride, builder.append_basic_block("end")
        self._phi.add_incoming(passed.code, self.tail)
        # To unroll or vectorise it would only take time to compile.
        hint = module.add_metadata(["llvm.loop.disable_nonforced"])
        hints = ir.MDValue(module, [], name=str(len(module.metadata)))
        hints.operands = hints, hint
        builder.cbranch((passed < count).code, self.head, after).set_metadata("llvm.loop", hints)
        builder.position_at_end(after)


@contextlib.contextmanager
def counted_loop(emitter: Emitter, count: int) -> Iterator[Value]:
    yield (loop := _Loop(emitter)).passed
    loop.end(1, count)


class Intake(NamedTuple):
    """Where a group is filled with the vectors of the group that it was picked from."""

    stage: "Stage"
    block: ir.Block
    first: Any  # The first of its lanes that are filled there.


class Group:
    """Lanes 0 to ``count`` - 1 of some columns. There is at least one."""

    def __init__(
        self, count: Any, new_column: Callable[[np.dtype], Any], intake: Intake | None = None
    ) -> None:
        self.emitter, self.count, self.new_column = count.emitter, count, new_column
        self._intake = intake
        self._columns: dict[int, tuple[Value, Table]] = {}  # By the value's `id`.

    def keep(self, value: Value, column: Table) -> Value:
        self._columns[id(value)] = value, column
        return value

    def column_of(self, value: Value) -> Table:
        if id(value) not in self._columns:
            home: Any = value.stage
            source = Intake(home, home.tail, home.first) if home.group is self else self._intake
            assert source is not None
            column = self.new_column(value.dtype)
            with writing_to(self.emitter, source.block, source.stage):
                column[source.first] = value
            self.keep(value, column)
        return self._columns[id(value)][1]


class Stage(_Loop):
    """One loop over a group. Instructions go into it from now on, until it is closed.

    It takes ``lanes`` neighbours at a time, or one by one the first ``count`` that are ``listed``.
    """

    def __init__(self, group: Group, lanes: int, listed: Any = None, count: Any = None) -> None:
        emitter = group.emitter
        emitter.stage, emitter.lanes, emitter.mask, emitter.is_nested = self, lanes, None, False
        super().__init__(emitter)
        self.group, self.lanes, self._count = group, lanes, group.count if count is None else count
        self._codes: dict[int, Any] = {}  # By the value's `id`.
        with writing_to(emitter, self.head, self):
            self.first = self.passed if listed is None else listed[self.passed]

    def numbers(self) -> Any:
        """Those of its lanes in the group."""
        first = self.passed.astype(np.uint32)
        if self.lanes == 1:
            return first
        steps = ir.Constant(llvm_type(first.dtype, self.lanes), [*range(self.lanes)])
        return first + Value(self.emitter, steps, first.dtype)

    def exists(self) -> Any:
        """False for the lanes that only fill up the last vector."""
        return self.numbers() < self._count.astype(np.uint32)

    def masked(self) -> "Stage":
        self.emitter.mask = self.exists()
        return self

    def close(self) -> None:
        self.end(self.lanes, self._count)
        self.emitter.stage = None

    def read(self, column: Table) -> Value:
        return self.group.keep(column.read(self.first, self.lanes), column)

    def code_of(self, vector: Value) -> Any:
        """This loop's part of a vector that another has made."""
        if id(vector) not in self._codes:
            column = self.group.column_of(vector)
            with writing_to(self.emitter, self.head, self):
                self._codes[id(vector)] = column.read(self.first, self.lanes).code
        return self._codes[id(vector)]
