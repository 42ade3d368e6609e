"""Tabulated rates and direction laws, against solutions that share no code with the kernels."""

import math

import numpy as np
import pytest
from scipy import integrate

import gpusearch as gs
from tests.support.statistics import assert_mfpt, assert_same_distribution

pytestmark = pytest.mark.usefixtures("general_kernels")

WHOLE_WALL, OUTWARD, D = gs.NarrowEscape(math.pi), gs.Gaussian(0), 0.05
methods = pytest.mark.parametrize("method", ["star", "sphere-cone"])


@methods
def test_a_rate_that_varies_with_radius(method):
    def rate(r):
        return 12 * r * r

    def equation(r, y):  # D∇²T - k(T - (1 - r)) = -1, less its singular term.
        return np.array([y[1], (rate(r) * (y[0] - (1 - r)) - 1) / D])

    r = np.linspace(0, 1, 200)
    solution = integrate.solve_bvp(
        equation, lambda a, b: [a[1], b[0]], r, np.zeros((2, 200)), S=np.diag([0.0, -2]), tol=1e-6
    )
    assert solution.success
    searcher = gs.Searcher(D, rate, directions=OUTWARD)
    assert_mfpt(
        gs.simulate(WHOLE_WALL, searcher, walkers=1e6, seed=1, method=method), solution.y[0, 0]
    )


@methods
def test_a_rate_that_varies_with_radius_and_time(method):
    """Evolve r·density of the diffusing walkers, and add up the time that they and flights take."""

    def rate(r, t):
        return (1 + 6 * r) * np.minimum(t, 2) / 2

    r, step = np.linspace(0, 1, 401, retstep=True)
    r = r[1:-1]

    def change(t, y):
        u = y[:-1]
        curvature = np.diff(np.pad(u, 1), 2) / step**2
        spent = (3 * r * u * (1 + rate(r, t) * (1 - r))).sum() * step
        return np.append(D * curvature - rate(r, t) * u, spent)

    mean = integrate.solve_ivp(change, (0, 20), np.append(r, 0), "BDF", rtol=1e-7, atol=1e-9).y[
        -1, -1
    ]
    table = gs.TabulatedRate.from_function(rate, radius=2, time=[0, 2])
    problem, searcher = (
        gs.NarrowEscape(math.pi, "uniform"),
        gs.Searcher(D, table, directions=OUTWARD),
    )
    assert_mfpt(gs.simulate(problem, searcher, walkers=1e6, seed=1, method=method), mean)


def _to_wall(radius, cosine):
    return math.sqrt(1 - radius**2 * (1 - cosine**2)) - radius * cosine


@pytest.mark.parametrize("polar", [0.3, 2.5])
def test_a_rate_that_varies_with_the_polar_angle(polar):
    start = 0.5 * np.array([0.6 * math.sin(polar), 0.8 * math.sin(polar), math.cos(polar)])
    searcher = gs.Searcher(0, lambda r, angle: 1 + r + 3 * angle)
    result = gs.simulate(gs.NarrowEscape(math.pi, start), searcher, walkers=200_000, seed=1)
    flight = integrate.quad(lambda c: _to_wall(0.5, c) / 2, -1, 1)[0]
    assert_mfpt(result, 1 / (1.5 + 3 * polar) + flight)


def test_a_direction_law_that_turns_inward_with_time():
    law = gs.TabulatedDirections([[0, 5], [1, 0]], cosine=[-1, 1], time=[0, 1])
    searcher = gs.Searcher(0, 2, directions=law)
    result = gs.simulate(gs.NarrowEscape(math.pi, (0.8, 0, 0)), searcher, walkers=400_000, seed=1)
    early, late = (
        integrate.quad(lambda c, s=s: _to_wall(0.8, c) * (1 + s * c) / 2, -1, 1)[0] for s in (1, -1)
    )
    turned = (1 - math.exp(-2)) / 2  # The mean of min(wait, 1).
    assert_mfpt(result, 0.5 + (1 - turned) * early + turned * late)


@pytest.mark.parametrize("attach_rate", [5, math.inf])
def test_the_gaussian_law_as_a_table(attach_rate):
    def density(r, cosine):
        return math.exp(-((1 - cosine) ** 2) / (2 * 0.45 / 0.55 * r * r)) if r else 1.0

    built_in, table = (
        gs.simulate(
            gs.NarrowEscape(0.5),
            gs.Searcher(0.02, attach_rate, directions=given),
            walkers=200_000,
            seed=seed,
        )
        for seed, given in enumerate([gs.Gaussian(0.45), density])
    )
    assert_same_distribution(built_in, table)


@pytest.mark.parametrize("table", [gs.TabulatedRate, gs.TabulatedDirections])
@pytest.mark.parametrize(
    "values, options, message",
    [
        ([1, -1], {}, "negative"),
        ([1, math.nan], {}, "NaN"),
        ([1, math.inf], {}, "infinity"),
        ([0, 0], {}, "all zero"),
        ([[1, 2], [3]], {}, "equal length"),
        ([[1, 2], [3, 4]], {"radius": [0, 0.5, 1]}, "3 nodes"),
        ([[1, 2], [3, 4]], {"radius": [0, 5]}, "fractions"),
        ([[1, 2], [3, 4]], {"time": [1, 0]}, "ascending"),
        (np.ones((2, 2, 2)), {}, "3 dimensions"),
        (np.broadcast_to(1.0, (10**5, 10**5)), {}, "too large"),
    ],
)
def test_bad_tables_are_refused(table, values, options, message):
    with pytest.raises(ValueError, match=message):
        table(values, **options)


def test_a_direction_table_needs_weight_at_every_radius():
    with pytest.raises(ValueError, match="at some radius"):
        gs.TabulatedDirections([[1, 1], [0, 0]])


def test_tables_are_frozen_copies():
    values = np.array([1.0, 2.0])
    table = gs.TabulatedRate(values)
    values[0] = 5
    assert table == gs.TabulatedRate([1, 2]) != gs.TabulatedRate(values)
    with pytest.raises(ValueError, match="read-only"):
        table.values[0] = 5
