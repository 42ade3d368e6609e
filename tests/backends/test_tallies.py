"""A tally is added to the event loops without a change to them."""

from typing import NamedTuple

import numpy as np
import pytest

from gpusearch._backends.cpu import Cpu
from gpusearch._backends.reference import Reference
from gpusearch._kernels.tallies import Stay, Step
from gpusearch._kernels.walker import FLYING
from gpusearch._model.scenario import Scenario
from gpusearch._program.program import Program, program_for
from gpusearch._tracing.primitives import select
from tests.support.scenarios import QUICK


class TimeDiffusing(NamedTuple):
    weight: np.float64

    def summand(self, world, tables, event):
        return self.weight * event.duration if isinstance(event, Step) else None


class TimeIn(NamedTuple):
    state: np.uint32

    def summand(self, world, tables, event):
        if isinstance(event, Stay):
            return select(event.state == self.state, event.duration, 0.0)


def with_times_by_state(program):
    tallies = TimeDiffusing(np.float64(1)), TimeIn(np.uint32(FLYING))
    world = program.search.world._replace(tallies=tallies)
    return Program(program.search._replace(world=world), program.tables)


@pytest.mark.matrix
def test_the_times_in_each_state():
    plain = program_for(Scenario(*QUICK), 1)
    ours, theirs = (
        own.outcomes(with_times_by_state(plain), 0, 2000) for own in (Cpu(1), Reference(1))
    )
    assert np.array_equal(ours.sums, theirs.sums)
    assert np.array_equal(ours.times, Cpu(1).outcomes(plain, 0, 2000).times)
    diffusing, flying = ours.sums
    assert diffusing + flying == pytest.approx(ours.times)
    # Flights begin at the rate 3, and none lasts longer than 1 on average.
    assert 0 < flying.mean() < 3 * diffusing.mean()


@pytest.mark.matrix
@pytest.mark.ptx
def test_the_device_sums_alike(driver):
    from gpusearch._backends.selection import open_cuda

    program = with_times_by_state(program_for(Scenario(*QUICK), 1))
    there, here = (own.outcomes(program, 0, 100) for own in (open_cuda(0), Cpu(1)))
    assert np.array_equal(there.sums, here.sums)
