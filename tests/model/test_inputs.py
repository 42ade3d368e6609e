"""Numbers, callables and seeds as other libraries hand them over."""

import datetime
import functools
import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas
import pint
import pytest
import xarray
from scipy import interpolate

import gpusearch as gs
from tests.support.scenarios import QUICK, bits

UNITS = pint.UnitRegistry()
WRAPPERS = {
    "0-d": np.array,
    "one element": lambda x: np.array([x]),
    "xarray": xarray.DataArray,
    "series": lambda x: pandas.Series([x]),
    "object": lambda x: np.array(x, object),
    "fraction": Fraction,
    "decimal": Decimal,
}
WITH_UNITS = {
    "pint": lambda x: x * UNITS.ms,
    "pint array": lambda x: np.array([x]) * UNITS.ms,
    "degrees": lambda x: x * UNITS.degree,
    "in xarray": lambda x: xarray.DataArray(np.array(x) * UNITS.ms),
    "xarray's attribute": lambda x: xarray.DataArray(x, attrs={"units": "ms"}),
    "timedelta": lambda x: datetime.timedelta(seconds=x),
    "timedelta64": lambda x: np.timedelta64(1, "ms"),
}


@functools.cache
def _result():
    return gs.simulate(*QUICK, walkers=300, seed=1)


def _mfpts(**options):
    return gs.sweep(*QUICK, walkers=10, seed=1, **options)["mfpt"].to_dict()


USES = {  # Each takes the wrapper.
    "searcher": lambda w: gs.Searcher(w(0.5), w(2), w(1), w(2), directions=gs.Gaussian(w(0.5))),
    "point": lambda w: gs.NarrowEscape(1, (0, w(0.5), 0)),
    "radius": lambda w: gs.Search([gs.Ball(w(0.5))], (0, 0, 1), w(2)),
    "caps": lambda w: gs.even_caps(w(3), w(0.5)),
    "table": lambda w: gs.TabulatedRate([w(1), w(2)] if np.ndim(w(1)) == 0 else [1, 2]),
    "function": lambda w: gs.TabulatedRate.from_function(lambda r: w(0.5), radius=w(3)),
    "options": lambda w: bits(gs.simulate(*QUICK, walkers=w(9), seed=w(3), max_time=w(999))),
    "rel_error": lambda w: gs.simulate(*QUICK, rel_error=w(0.5), seed=1, threads=w(1)).mfpt,
    "survival": lambda w: np.ravel(_result().survival([w(0.5)])).tolist(),
    "quantile": lambda w: np.ravel(_result().quantile(w(0.5))).tolist(),
    "interval": lambda w: _result().interval(w(0.5)),
    "sweep": lambda w: _mfpts(over={"attach_rate": [w(1), w(2)]}),
    "theory": lambda w: gs.theory.central_target(w(0.5), w(2), start=w(1), radius=w(2)),
    "curve": lambda w: np.ravel(gs.theory.central_target_survival(w(0.5), 0.5)).tolist(),
    "samplers": lambda w: gs.samplers.no_exit_radius(w(0.5), w(2), radius=w(2), seed=1).tolist(),
}


@pytest.mark.parametrize("use", USES)
def test_anything_that_is_one_number_is_taken(use):
    for name, wrap in WRAPPERS.items():
        assert USES[use](wrap) == USES[use](lambda x: x), name


@pytest.mark.parametrize("use", USES)
def test_units_are_refused_and_never_stripped(use):
    for name, wrap in WITH_UNITS.items():
        if (use, name) != ("table", "pint array"):
            with pytest.raises(ValueError, match="has units.*magnitudes"):
                USES[use](wrap)


def test_whole_arrays_with_units_are_refused():
    values = np.array([0, 0.1, 0.5]) * UNITS.um
    for use in (
        gs.TabulatedRate,
        gs.Searcher,
        lambda v: gs.Ball(1, v),
        lambda v: gs.Searcher(1, v),
    ):
        with pytest.raises(ValueError, match="has units"):
            use(values)
    for study in (gs.sweep, gs.optimize):
        with pytest.raises(ValueError, match="has units"):
            study(*QUICK, {"attach_rate": xarray.DataArray([0, 1], attrs={"units": "1/s"})})


def test_a_sweeps_own_values_repeat_its_point():
    grid = gs.sweep(*QUICK, {"attach_rate": pandas.Series([1, 3])}, walkers=100, seed=1)
    best = grid.sel(attach_rate=grid["mfpt"].idxmin())
    searcher = gs.Searcher(0.1, best["attach_rate"], 1)
    again = gs.simulate(QUICK[0], searcher, walkers=best["walkers"], seed=best["seed"])
    assert again.mfpt == best["mfpt"]


@pytest.mark.parametrize("value", [np.ma.masked, np.array([1, 2]), np.True_, np.array("1"), 1j])
def test_what_is_no_number_is_still_refused(value):
    with pytest.raises(ValueError, match="give a number"):
        gs.Searcher(value)


def test_a_float32_on_a_boundary_is_on_it():
    pi, on_wall = np.float32(math.pi), np.float32([0.6, 0.8, 0])
    assert gs.NarrowEscape(pi).angle == math.pi and gs.Star(np.float32(0.1)).tolerance == 0.1
    assert math.hypot(*gs.NarrowEscape(1, on_wall).start) == pytest.approx(1, abs=1e-15)
    assert gs.NarrowEscape(1, (0, 0, 0.7), np.float32(0.7)).start[2] == pytest.approx(0.7)
    assert gs.Search([gs.Ball(0.1, on_wall)]).targets[0].center == pytest.approx(on_wall)
    assert gs.Reaction(np.float32(0.1), gs.CoreBiased(1), radius=0.2).distance == 0.1
    assert gs.TabulatedRate([1, 2], polar=np.float32([0, pi])).polar[1] == math.pi
    assert gs.theory.random_velocity(pi / 2) == gs.theory.random_velocity(math.pi / 2)
    assert _mfpts(over={"angle": np.float32([1, pi])}) == _mfpts(over={"angle": [1, math.pi]})
    gs.simulate(gs.Reaction(np.float32(0.01)), gs.Searcher(1), walkers=1, precision="single")
    for angle in (float(pi), np.nextafter(np.nextafter(pi, 4), 4)):
        with pytest.raises(ValueError, match="at most pi"):
            gs.NarrowEscape(angle)


def _hidden(function):
    return lambda *arguments, **options: function(*arguments, **options)


@pytest.mark.parametrize(
    "function",
    [
        _hidden(lambda r: 1 + r),
        lambda r=0: 1 + r,
        lambda r, **unused: 1 + r,
        functools.partial(np.add, 1),
        np.vectorize(lambda r: 1 + r),
        np.poly1d([1, 1]),
        np.polynomial.Polynomial([1, 1]),
        interpolate.interp1d([0, 1], [1, 2]),
        interpolate.CubicSpline([0, 1], [1, 2]),
    ],
)
def test_any_callable_is_a_rate(function):
    rate = gs.Searcher(1, function).attach_rate
    assert rate.polar is None and rate.values == pytest.approx(1 + rate.radius)


def test_wrapped_callables_of_two_arguments():
    def plain(r, other):
        return math.hypot(r, other) + 0.1

    for wrapped in (_hidden(plain), lambda a, b: np.array([[plain(a, b)]])):
        assert gs.Searcher(1, wrapped) == gs.Searcher(1, plain)
    assert gs.Searcher(1, directions=_hidden(plain)) == gs.Searcher(1, directions=plain)
    assert gs.Searcher(1, np.exp) == gs.Searcher(1, lambda r: np.exp(r))
    assert gs.Searcher(1, np.hypot).attach_rate.values.ndim == 2


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.SeedSequence])
def test_numpys_objects_are_seeds(make):
    first, second, other = (gs.simulate(*QUICK, walkers=50, seed=make(n)) for n in (1, 1, 2))
    assert bits(first) == bits(second) != bits(other) and type(first.seed) is int
    assert bits(gs.simulate(*QUICK, walkers=50, seed=first.seed)) == bits(first)
    assert gs.sweep(*QUICK, {"angle": [1]}, walkers=5, seed=make(1)).attrs["seed"] == str(
        first.seed
    )
    assert gs.samplers.exit_time(1, seed=make(1)) == gs.samplers.exit_time(1, seed=first.seed)


def test_a_generator_moves_on():
    generator = np.random.default_rng(1)
    assert len({gs.simulate(*QUICK, walkers=1, seed=generator).seed for _ in range(3)}) == 3


def test_counts_of_one_are_singular():
    text = repr(gs.simulate(gs.Search(gs.even_caps(13, 0.3)), gs.Searcher(1), walkers=50))
    assert "1 more target\n" in text
