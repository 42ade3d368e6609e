"""Warps stay busy under the real launch schedule."""

import pytest

from bench.occupancy import useful_shares, useful_within_turns
from bench.workloads import STANDARD, setting


@pytest.mark.parametrize("workload", STANDARD)
@pytest.mark.matrix
def test_nine_in_ten_lane_iterations_are_useful(workload):
    of_warps, of_card = useful_shares(*STANDARD[workload], recorded=5_000)
    assert of_warps > of_card >= 0.9


def test_without_refills_most_would_be_idle():
    of_warps, _ = useful_shares(*STANDARD["BD"], walkers=10**5, recorded=5_000, refill=False)
    assert of_warps < 0.3


@pytest.mark.matrix
def test_lanes_wait_within_a_turn_only_where_they_part():
    assert useful_within_turns(*STANDARD["diffusion"]) == 1
    job = setting("long BB in a capsule")
    assert 1 > useful_within_turns(*job) > 1.25 * useful_within_turns(*job, whole_flights=True)
