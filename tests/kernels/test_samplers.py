"""Every sampler against its distribution, and the envelopes against their densities."""

import math

import numpy as np
import pytest
from scipy import stats

import gpusearch as gs
from gpusearch._kernels import sphere_samplers
from gpusearch._kernels.laws import gaussian, tabulated
from gpusearch._kernels.numerics import random, vectors
from gpusearch._model.scenario import Scenario
from gpusearch._program.program import envelopes, program_for
from tests.support.kernels import draws, elementwise
from tests.support.statistics import assert_distributed, assert_share

N = 200_000
ORDERS = np.arange(1, 41)[:, None]
both_precisions = pytest.mark.parametrize("dtype", [np.float64, np.float32])


def exit_cdf(time):
    return 1 + 2 * ((-1.0) ** ORDERS * np.exp(-((np.pi * ORDERS) ** 2) * time)).sum(axis=0)


def radius_cdf(time):
    def mass(x):
        k = np.pi * ORDERS
        return (np.exp(-k * k * time) * (np.sin(k * x) / k - x * np.cos(k * x))).sum(axis=0)

    return lambda x: mass(x) / mass(1.0)


@both_precisions
def test_basic_variates(dtype):
    def sample(_, stream):
        words = random.draw(stream, random.STEP)
        ray = vectors.gaussian(words, dtype)
        scalars = (
            f(words[3], dtype) for f in (random.uniform, random.exponential, random.waiting_time)
        )
        return *scalars, *ray, *vectors.isotropic(*words[:2], dtype)

    uniform, exponential, wait, *components = draws(sample, N)
    assert_distributed(uniform, "uniform")
    assert_distributed(exponential, "expon")
    assert_distributed(wait, "expon")
    ray, direction = np.array(components[:3]), np.array(components[3:])
    w = (ray**2).sum(axis=0)
    assert_distributed(w, stats.gamma(1.5).cdf)
    assert_distributed(w + exponential, stats.gamma(2.5).cdf)
    for unit in (ray / np.sqrt(w), direction):
        for axis in (*np.eye(3), np.ones(3) / math.sqrt(3)):
            assert_distributed(axis @ unit, stats.uniform(-1, 2).cdf)


def _gaussian_cosine(parameters, stream):
    return (gaussian.gaussian_cosine(stream, *parameters),)


@pytest.mark.parametrize("inward", [False, True])
@pytest.mark.parametrize(
    "sigma, dtype",
    [
        (1e-3, float),
        (0.143, float),
        (0.143, np.float32),
        (1.0, float),
        (1.6, np.float32),
        (1e6, float),
    ],
)
def test_gaussian_law(sigma, dtype, inward):
    (cosine,) = draws(_gaussian_cosine, 50_000, (dtype(sigma), inward, dtype(1)))
    assert_distributed(1 - cosine, stats.truncnorm(inward / sigma, 2 / sigma, scale=sigma).cdf)


@pytest.mark.parametrize("inward", [False, True])
def test_tabulated_law_interpolates_normalised_rows(inward):
    law = gs.TabulatedDirections([[7, 7], [0, 2]])  # Uniform at the centre, 1 + cos α at the wall.
    program = program_for(Scenario(gs.NarrowEscape(1), gs.Searcher(1, 1, directions=law)), 0)

    def sample(parameters, stream):
        table, tables, radius, inward = parameters
        return (tabulated.tabulated_cosine(table, tables, stream, radius, radius, inward),)

    table, radius = program.search.world.flights.laws.tabulated.table, 1.0 if inward else 0.25
    (cosine,) = draws(sample, N, (table, program.tables, radius, inward))
    mixture = lambda c: 0.75 * (1 + c) / 2 + 0.25 * (1 + c) ** 2 / 4  # noqa: E731
    assert_distributed(cosine, (lambda c: (1 + c) ** 2) if inward else mixture)


def test_starts_and_random_targets():
    problem = gs.Reaction(0.1, gs.CoreBiased(0.7))
    program = program_for(Scenario(problem, gs.Searcher(1)), 0)

    def sample(setting, stream):
        return *setting.in_unit_ball(stream).position, *setting.target_shift(stream)

    start, shift = np.linalg.norm(
        draws(sample, N, program.search.world.placement).reshape(2, 3, N), axis=1
    )
    assert_distributed(start**3, "uniform")
    assert_share((shift < 0.5).sum(), N, 0.7)
    assert_distributed(shift**3, lambda cube: np.interp(cube, [0, 0.125, 0.729], [0, 0.7, 1]))


def test_public_exit_times():
    times = gs.samplers.exit_time((2, N // 2), radius=3, diffusivity=2, seed=1)
    assert times.shape == (2, N // 2)
    assert_distributed(times.ravel() * 2 / 9, exit_cdf)
    assert np.array_equal(times[0, :10], gs.samplers.exit_time(10, radius=3, diffusivity=2, seed=1))


@pytest.mark.parametrize("time", [0.004, 0.03, 0.0539, *sphere_samplers.BANDS, 0.4, 3.0])
def test_public_radii(time):
    radii = gs.samplers.no_exit_radius(time * 4, 50_000, radius=2, seed=2)
    assert_distributed(radii / 2, radius_cdf(time))


def test_radii_at_the_extremes_of_time():
    radii = gs.samplers.no_exit_radius([0, 1e-300, 1e300, math.inf], seed=1)
    assert radii[0] == 0 and radii[1] < 1e-140 and ((radii[2:] > 0) & (radii[2:] < 1)).all()
    with pytest.raises(ValueError, match="time"):
        gs.samplers.no_exit_radius(-1)


def test_sphere_samplers_in_single_precision():
    def sample(tables, stream):
        times = (stream.walker.emitter.lift(np.float32(time)) for time in (0.04, 0.1))
        radii = (sphere_samplers.no_exit_radius(tables[1], stream, time) for time in times)
        return sphere_samplers.exit_time(tables[0], stream, np.float32), *radii

    times, early, late = draws(sample, N, envelopes(np.dtype(np.float32)))
    assert_distributed(times, exit_cdf)
    assert_distributed(early, radius_cdf(0.04))
    assert_distributed(late, radius_cdf(0.1))


def _cells(table):
    """Left and right edges, heights and squeezed heights."""
    edges = table[1::2]
    heights = table[0] / np.diff(edges)
    return edges[:-1], edges[1:], heights, heights * table[2::2]


def _exit_series(time, derivative=0, absolute=False):
    rates = (np.pi * ORDERS) ** 2
    signs = 1 if absolute else (-1.0) ** (ORDERS + 1)
    return (2 * signs * rates ** (derivative + 1) * np.exp(-rates * time)).sum(axis=0)


def test_the_exit_time_envelope_bounds_its_density():
    """Between nodes h apart, f strays from its chord by h² max|f''| / 8 at most."""
    table = envelopes(np.dtype(float))[0]
    (_, first_edge, first_height, first_squeeze), *cells, tail = zip(*_cells(table), strict=True)
    # Below 0.08 every term of the short-time series rises, so the first cell peaks at its end.
    assert first_edge < 0.08 and first_squeeze == 0
    assert _exit_series(first_edge)[0] < first_height
    for left, right, height, squeeze in cells:
        density = _exit_series(np.linspace(left, right, 401))
        slack = ((right - left) / 400) ** 2 / 8 * _exit_series(left, 2, absolute=True)[0]
        assert squeeze <= density.min() - slack and density.max() + slack <= height
    # In the tail the series alternates, so it is below its first term. That term times
    # (1 + τ - edge)² falls, since π² > 2.
    assert 2 * np.pi**2 * np.exp(-(np.pi**2) * tail[0]) <= table[0] and tail[3] == 0
    assert sphere_samplers.EXIT_CELLS * table[0] < 1.03


@pytest.mark.parametrize("band", range(len(sphere_samplers.BANDS)))
def test_the_radius_envelopes_bound_their_densities(band):
    """The density is F(x, q) / S(q), for q = exp(-π²τ). Bound F - height·S by its curvature."""
    length, n = sphere_samplers.BAND_LENGTH, ORDERS[:12]
    table = envelopes(np.dtype(float))[1][band * length : (band + 1) * length]
    limits = np.exp(-(np.pi**2) * np.array([*sphere_samplers.BANDS, np.inf])[band : band + 2])
    q, powers = np.linspace(*limits, 201), n * n - 1
    weights = q**powers
    survival = ((-1.0) ** (n + 1) * weights).sum(axis=0)[:, None]
    bend_x = (np.pi * n * limits[0] ** powers * (2 * np.pi * n + (np.pi * n) ** 2)).sum()
    bend_q = (
        powers * (powers - 1) * limits[0] ** np.maximum(powers - 2, 0) * (np.pi * n + 3)
    ).sum()

    for left, right, height, squeeze in zip(*_cells(table), strict=True):
        if left >= 1:
            continue
        x = np.linspace(left, min(right, 1), 201)
        series = weights.T @ (np.pi * x * n * np.sin(np.pi * n * x))
        slack = ((x[1] - x[0]) ** 2 * bend_x + (q[1] - q[0]) ** 2 * bend_q) / 8
        assert height < 3 and (series - height * survival).max() + slack <= 0
        assert squeeze == 0 or (series - squeeze * survival).min() - slack >= 0
    assert table[-1] >= 1 and sphere_samplers.RADIUS_CELLS * table[0] < 1.06


def test_the_kernels_densities_match_the_series():
    times = np.geomspace(0.02, 3, 500)
    (density,) = elementwise(lambda _, t: (sphere_samplers.exit_density(t),), times)
    np.testing.assert_allclose(density, _exit_series(times), rtol=1e-9)
    x, step = np.linspace(0.01, 0.99, 99), 1e-5
    (density,) = elementwise(lambda t, x: (sphere_samplers.radius_density(x, t),), x, 0.054)
    cdf = radius_cdf(0.054)
    np.testing.assert_allclose(density, (cdf(x + step) - cdf(x - step)) / (2 * step), atol=1e-8)
