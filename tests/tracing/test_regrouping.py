"""Regrouped lanes compute what each would alone."""

import numpy as np
import pytest
from numba import njit

from gpusearch._tracing.native import native
from gpusearch._tracing.primitives import like, repeat, select, when
from gpusearch._tracing.regrouping import search, when_regrouped
from gpusearch._tracing.stages import Scratch
from gpusearch._tracing.vectors import block_of, update_in_vectors

LANES, WIDTH, SCRATCH = 64, 8, 10_000


def collatz(number, abreast=False):
    """How many steps lead to 1, each weighed by the start."""

    def onward(now, steps):
        return (now, steps + number), (now & 1 == 0, (now & 1 == 1) & (now > 1))

    steps = [lambda own: onward(own[0] >> 1, own[1]), lambda own: onward(3 * own[0] + 1, own[1])]
    return search(steps, *onward(number, like(number, 0)), abreast)[1]


def in_a_branch(number):
    early = number * 7  # It is made before the lanes regroup, and used after.
    return when_regrouped(number & 3 == 1, lambda: collatz(number) + early, number) ^ early


def in_two_branches(number):
    return when_regrouped(number > 20, lambda: in_a_branch(number + 2) + number, like(number, 5))


def in_plain_ones(number):
    def step(count, total):
        total = when(number & 2 == 0, lambda: in_a_branch(number + count) + total, total)
        return total, count < number & 3

    return repeat(step, number)


def in_no_lane(number):
    return select(number > 9, when_regrouped(number > 999, lambda: collatz(number), number), 1)


def abreast(number):
    nested = when(number & 1 == 0, lambda: collatz(number + 1, abreast=True), number)
    return when_regrouped(number > 5, lambda: collatz(number, abreast=True) + nested, nested)


@pytest.mark.parametrize("kernel", [in_two_branches, in_plain_ones, in_no_lane, abreast])
def test_any_number_of_lanes(kernel):
    def turn(numbers, memory, busy):
        scratch = Scratch(memory, SCRATCH, LANES)
        return update_in_vectors(lambda x: (kernel(x), x == 30), numbers, busy, scratch, WIDTH)

    compiled = native(turn, like=lambda *_: np.uint64(0))
    run = njit(lambda numbers, memory, busy: compiled(numbers, memory, busy))
    for busy in (1, WIDTH, 41, LANES):
        numbers = np.arange(1, LANES + 1, dtype=np.uint32)
        expected = [kernel(number) for number in numbers[:busy]]
        assert run(numbers, np.zeros(SCRATCH, np.uint64), busy) == (busy >= 30) << 29 // block_of(
            LANES, WIDTH
        )
        assert numbers[:busy].tolist() == expected
