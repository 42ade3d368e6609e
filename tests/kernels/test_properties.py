"""Any scenario gives finite times inside the sphere, or a clear refusal."""

import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import gpusearch as gs
from gpusearch._backends.cpu import Cpu
from gpusearch._backends.reference import Reference
from gpusearch._model.scenario import Scenario
from gpusearch._program.program import program_for
from tests.support.scenarios import RATE, TABLE

decades = st.floats(-6, 6).map(lambda power: 10**power)
moderate = st.floats(0.05, 20)
fractions = st.sampled_from([0.0, 1.0]) | st.floats(0, 1)
angles = st.sampled_from([math.pi, math.pi / 2]) | st.floats(1e-3, math.pi)
sizes = st.floats(0.01, 0.999)
axes = st.tuples(st.floats(0, math.pi), st.floats(0, 6.3)).map(
    lambda a: np.array(
        [math.sin(a[0]) * math.cos(a[1]), math.sin(a[0]) * math.sin(a[1]), math.cos(a[0])]
    )
)
points = st.builds(np.multiply, axes, fractions)
starts = st.sampled_from(["center", "uniform"]) | points
on_rim = angles.map(lambda a: gs.NarrowEscape(a, (math.sin(a), 0, math.cos(a))))
touching = st.builds(lambda d, axis: gs.Ball(d, (1 - d) * axis), sizes, axes)
targets = st.builds(gs.Cap, angles, axes) | st.builds(gs.Ball, sizes, points) | touching
problems = st.one_of(
    on_rim,
    st.builds(gs.NarrowEscape, angles, starts),
    st.builds(gs.Reaction, sizes, starts, starts),
    st.builds(gs.Reaction, st.floats(0.01, 0.5), st.builds(gs.CoreBiased, fractions), starts),
    st.builds(gs.ReactionEscape, sizes, angles, st.sampled_from(["diffusive", "intermittent"])),
    st.builds(gs.Search, st.lists(targets, min_size=1, max_size=12), st.just("center") | points),
    st.builds(lambda ball: gs.Search([ball], "uniform"), touching),
)
searchers = st.builds(
    gs.Searcher,
    diffusivity=st.just(0) | decades | moderate,
    attach_rate=st.sampled_from([0, math.inf, RATE]) | decades | moderate,
    detach_rate=st.just(0) | decades | moderate,
    speed=st.just(1) | decades,
    wall=st.sampled_from(["BD", "BB"]),
    directions=st.sampled_from([gs.Isotropic(), TABLE])
    | st.builds(gs.Gaussian, fractions)
    | st.builds(gs.RadialPeripheral, fractions, fractions),
)
MOST_EVENTS = 3000  # Searches that are finite but enormous are followed this far.


def check(problem, searcher, method, precision, seed):
    try:
        scenario = Scenario(problem, searcher, method, precision, max_events=MOST_EVENTS)
    except ValueError as refusal:
        assert " = " in str(refusal) and any(
            w in str(refusal) for w in ("Raise", "Use", "use", "Keep", "Make", "Lower", "Add")
        )
        return
    program = program_for(scenario, seed)
    outcomes = Cpu(1, general=True).outcomes(program, 0, 32)
    assert np.isfinite(outcomes.times).all() and (outcomes.times >= 0).all()
    slack = 1e-9 if precision == "double" else 1e-5
    assert (np.linalg.norm(outcomes.points.reshape(-1, 3), axis=1) <= 1 + slack).all()
    censored = outcomes.targets < 0
    assert (outcomes.events[censored] >= MOST_EVENTS).all()
    assert (outcomes.times[censored] > 0).all(), "a walker stalled"
    reference = Reference(1).outcomes(program, 0, 4)
    assert reference.times.tobytes() == outcomes.times[:4].tobytes()


@pytest.mark.parametrize(
    "examples, kinds",
    [
        (100, 1),
        pytest.param(400, 2, marks=pytest.mark.matrix),
        pytest.param(20_000, 2, marks=[pytest.mark.slow, pytest.mark.timeout(3600)]),
    ],
)
def test_no_hang_and_no_nan(examples, kinds):
    numerics = [
        st.sampled_from(both[:kinds]) for both in (["star", "sphere-cone"], ["double", "single"])
    ]
    seeded = settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=[HealthCheck.too_slow],
    )
    seeded(given(problems, searchers, *numerics, st.integers(0, 2**64 - 1))(check))()
