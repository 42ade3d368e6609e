"""Rows that are loaded whole and transposed."""

import numpy as np
import pytest
from numba import njit

from gpusearch._tracing.native import native
from gpusearch._tracing.primitives import when
from gpusearch._tracing.rows import row_at
from gpusearch._tracing.stages import Scratch
from gpusearch._tracing.vectors import update_in_vectors

LANES, SCRATCH = 64, 1000


@pytest.mark.parametrize("count, width", [(4, 16), (6, 8), (8, 32)])
def test_each_active_lane_gets_its_own(count, width):
    """The others have a start far beyond the table."""

    def kernel(table, start):
        def digits():
            return sum(own << 4 * place for place, own in enumerate(row_at(table, start, count)))

        return when(start < 100, digits, start)

    def turn(table, starts, memory, busy):
        def update(start):
            return kernel(table, start), start == 0

        return update_in_vectors(update, starts, busy, Scratch(memory, SCRATCH, LANES), width)

    compiled, random = native(turn, like=lambda *_: np.uint64(0)), np.random.default_rng(1)
    table, starts = (random.integers(top, size=n, dtype="u4") for top, n in ((16, 99), (92, LANES)))
    starts[::3] = 2**30
    expected = [kernel(table, start) for start in starts]
    run = njit(lambda table, starts, memory, busy: compiled(table, starts, memory, busy))
    run(table, starts, np.zeros(SCRATCH, np.uint64), LANES)
    assert starts.tolist() == expected
