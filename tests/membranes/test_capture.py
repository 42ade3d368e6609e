"""Capture rates against exact values and published asymptotics."""

import math

import numpy as np
import pytest

import gpusearch as gs
from tests.support.statistics import assert_agrees, assert_share

from .cases import CUBE, CUBE_CAPACITY, C, rate_of

FOUR_PI = 4 * math.pi
MATRIX, SLOW = pytest.mark.matrix, pytest.mark.slow


def in_series(*rates):
    return 1 / sum(1 / rate for rate in rates)


# For a diffusivity of 3.
EXACT = {
    "sphere": (gs.OpenSpace([gs.Surface(on=0)], [gs.Sphere(2, (90, 0, -7))]), FOUR_PI * 6),
    "reactive sphere": (
        gs.OpenSpace([gs.Surface(on=0, reactivity=2)], [gs.Sphere(2)]),
        FOUR_PI * in_series(6, 8),
    ),
    "cube": (CUBE, FOUR_PI * 3 * CUBE_CAPACITY),
    "touching balls": (
        gs.OpenSpace([gs.Ball(1, (0, 0, z)) for z in (-1, 1)]),
        FOUR_PI * 3 * 2 * math.log(2),
    ),
    "spheroid": (
        gs.OpenSpace([gs.Surface(on=0)], [gs.Ellipsoid((5, 3, 3))]),
        FOUR_PI * 3 * 4 / math.acosh(5 / 3),
    ),
    "ball behind a membrane": (
        gs.OpenSpace([gs.Ball(0.5)], [C(gs.Sphere(1), 4, 0.7, 5)]),
        FOUR_PI * in_series(3, 4, 5 * 0.7),
    ),
}


@pytest.mark.parametrize(
    "name, rel_error",
    [
        *((name, 5e-3) for name in ("sphere", "reactive sphere", "touching balls", "spheroid")),
        *(pytest.param(name, 3e-3, marks=MATRIX) for name in ("cube", "ball behind a membrane")),
        *(pytest.param(name, 1.2e-4, marks=SLOW) for name in ("sphere", "reactive sphere", "cube")),
    ],
)
def test_exact_rates(name, rel_error):
    space, exact = EXACT[name]
    rate = rate_of(space, 3, rel_error=rel_error, seed=1)
    print(f"{name}: {rate.value / exact - 1:+.1e}")
    assert rate.stderr <= rel_error * rate.value
    assert_agrees(rate.value, rate.stderr, exact)
    assert rate.molar / rate.value == pytest.approx(6.02214076e8)


def test_shares_follow_the_reactivity():
    """Weak targets all see the concentration far away."""
    targets = [gs.Surface(on=k, reactivity=0.01) for k in (0, 1)]
    rate = gs.capture_rate(targets, [gs.Sphere(1), gs.Sphere(1, (0, 0, 2.5))], 1, seed=1)
    assert_agrees(rate.shares[0], rate.share_stderrs[0], 0.5)
    sizes = [gs.Ball(r, (0, 0, z)) for r, z in ((1, 0), (3, 400))]
    rate = gs.capture_rate(sizes, [], 1, rel_error=0.03, seed=1)
    caught = round(rate.shares[0] * rate.shares[1] / rate.share_stderrs[0] ** 2)
    near, far = 1 - 3 / 400, 3 * (1 - 1 / 400)  # Each lowers the concentration at the other.
    assert_share(rate.shares[0] * caught, caught, near / (near + far))


def by_asymptotics(caps):
    """Lindsay, Bernoff and Ward, Multiscale Model. Simul. 15, 74 (2017), for D = R = 1."""
    count, size = len(caps), 2 * math.sin(caps[0].angle / 2)
    points = np.array([cap.direction for cap in caps])
    apart = np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(count, 1)]
    pairs = (1 / apart + 0.5 * np.log(apart / (2 + apart))).sum()
    correction = size / math.pi * (math.log(2 * size) - 1.5 + 4 * pairs / count)
    return 4 * count * size / (1 + correction)


@pytest.mark.parametrize(
    "count, angle, rel_error",
    [
        pytest.param(50, 0.03, 1e-2, marks=MATRIX),
        pytest.param(1, 0.02, 5e-3, marks=SLOW),
        pytest.param(100, 0.02, 1e-3, marks=SLOW),
        pytest.param(1000, 0.005, 1e-3, marks=SLOW),
    ],
)
def test_many_small_caps(count, angle, rel_error):
    caps = gs.even_caps(count, angle, on=0)
    rate = gs.capture_rate(caps, [gs.Sphere(1)], 1, rel_error=rel_error, seed=1)
    expected = by_asymptotics(caps)
    print(f"{count} caps: {rate.value / expected - 1:+.1e}")
    neglected = angle**2 * -math.log(angle)
    assert_agrees(rate.value, rate.stderr, expected, bias=neglected * expected)
