"""How long the threads of a warp wait for each other within a turn.

A warp is a vector of 32 lanes with the GPU's branches and loops, which runs here on the CPU. Each
arithmetic operation of the kernel counts as one, whatever its type. Memory is not modelled.
"""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from llvmlite import ir
from numba import njit

from gpusearch._kernels.loops import lanes
from gpusearch._kernels.walker import SEARCHING
from gpusearch._tracing.native import native
from gpusearch._tracing.packing import packed, unpacked
from gpusearch._tracing.primitives import decided
from gpusearch._tracing.tree import leaves, map_leaves
from gpusearch._tracing.values import Emitter, Table, Value

WARP = 32


@dataclass
class _Counting(Emitter):
    operations: Counter = field(default_factory=Counter)  # By block, and by its active lanes.

    def unify(self, *operands):
        self.operations[self.builder.block, None if self.mask is None else self.mask.code] += 1
        return super().unify(*operands)

    def add_up_in(self, totals):
        """Make each block add its operations for all lanes, and for the active ones."""
        outer = self.builder
        for (block, mask), count in list(self.operations.items()):
            self.builder = builder = ir.IRBuilder(block)
            if block.terminator:
                builder.position_before(block.terminator)
            active = self.lift(np.int64(WARP))
            if mask is not None:
                bits = builder.ctpop(builder.bitcast(mask, ir.IntType(WARP)))
                active = Value(self, bits, np.dtype(np.uint32)).astype(np.int64)
            totals[0] += WARP * count
            totals[1] += active * count
        outer.position_at_end(outer.block)


def operations_per_event(program, turns=10_000):
    """Those that a warp spends, in all its lanes and in the active ones. Starts are left out."""
    example = program.search

    def search_in(parameters):
        return decided(unpacked(parameters, example), example)

    def start(parameters, tables, resting, lane, walker):
        search = search_in(parameters)
        lanes.save(search, resting, WARP, lane, lanes.begin(search, tables, walker))

    def events_of(parameters, resting, lane):
        return lanes.restore(search_in(parameters), resting, WARP, lane).record.events

    def turn(parameters, tables, resting, totals):
        emitter = _Counting(totals.emitter.builder, lanes=WARP)
        arrays = parameters, tables, resting, totals
        parameters, tables, resting, totals = map_leaves(
            lambda own: _written_by(emitter, own), arrays
        )
        columns = lanes.columns(search := search_in(parameters), resting, WARP)
        state = lanes.turn(search, tables, map_leaves(lambda own: own.read(0, WARP), columns))
        for column, leaf in zip(leaves(columns), leaves(state), strict=True):
            column[0] = emitter.lift(leaf).widen(WARP)
        emitter.add_up_in(totals)

    _start, _events, _status = native(start), native(events_of), native(lanes.status)
    _turn = native(turn, like=lambda *_: None)

    @njit(error_model="numpy")
    def run(parameters, tables, resting, totals):
        walker, events = 0, 0.0
        for _ in range(turns):
            for lane in range(WARP):
                while _status(resting, lane) != SEARCHING:
                    events += _events(parameters, resting, lane)
                    _start(parameters, tables, resting, lane, np.uint64(walker))
                    walker += 1
            _turn(parameters, tables, resting, totals)
        for lane in range(WARP):
            events += _events(parameters, resting, lane)
        return events

    resting, totals = np.zeros(lanes.rows(example) * WARP, np.uint64), np.zeros(2, np.int64)
    events = run(packed(example), program.tables, resting, totals)
    return totals / events


def _written_by(emitter, table):
    return Table(emitter, table.pointer, table.dtype, table.size)
