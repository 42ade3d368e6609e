"""Random numbers, elementary functions and geometry."""

import math

import numpy as np
import pytest

from gpusearch._kernels.numerics import elementary, random, vectors
from gpusearch._kernels.numerics.vectors import Vector
from gpusearch._kernels.shapes import unit_ball
from tests.support.kernels import elementwise

PHILOX_ANSWERS = [  # From Random123: counter, key, output.
    "0 0 0 0 0 0 6627e8d5 e169c58d bc57ac4c 9b00dbd8",
    "ffffffff " * 6 + "408f276d 41c83b0e a20bc7c6 6d5451fd",
    "243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0 d16cfe09 94fdcceb 5001e420 24126ea1",
]
BOUNDS = [(np.float64, 1e-11), (np.float32, 1e-6)]


@pytest.mark.parametrize("line", PHILOX_ANSWERS)
def test_philox_known_answers(line):
    words = tuple(np.uint32(int(word, 16)) for word in line.split())
    with np.errstate(over="ignore"):
        assert random.philox(words[:4], words[4:6]) == words[6:]
    compiled = elementwise(lambda w, _: random.philox(w[:4], w[4:6]), np.zeros(1), words)
    assert tuple(compiled[:, 0]) == words[6:]


@np.errstate(over="ignore")
def test_no_two_counters_collide_beyond_32_bits():
    key, seen = (np.uint32(1), np.uint32(2)), set()
    numbers = [np.uint64(n) for n in (0, 1, 2**32, 2**32 + 1, 2**51)]
    counters = [
        (random.Stream(key, walker, event, np.uint32(particle)), purpose, np.uint32(attempt))
        for walker in numbers
        for event in numbers
        for particle in (random.SEARCHER, random.PARTNER)
        for purpose in range(8)
        for attempt in (0, 1, 255)
    ]
    seen = {random.draw(*counter) for counter in counters}
    assert len(seen) == len(counters)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_uniforms_avoid_zero_and_one(dtype):
    for word in map(np.uint32, (0, 1, 2**31 - 1, 2**31, 2**32 - 1)):
        assert 0 < random.uniform(word, dtype) < 1
        assert random.waiting_time(word, dtype) > 0
    assert random.waiting_time(np.uint32(2**32 - 1), np.float32) == 2.0**-33


@pytest.mark.parametrize("dtype, bound", BOUNDS)
def test_log_and_exp_have_small_relative_errors(dtype, bound):
    x = np.concatenate([np.geomspace(1e-30, 1e30, 100_001), np.linspace(0.5, 2, 100_000)])
    x = x.astype(dtype)
    (ours,) = elementwise(lambda _, x: (-elementary.minus_log(x),), x)
    np.testing.assert_allclose(ours, np.log(x.astype(float)), rtol=bound, atol=0)
    x = np.linspace(-80, 80, 200_001).astype(dtype)
    (ours,) = elementwise(lambda _, x: (elementary.exp(x),), x)
    np.testing.assert_allclose(ours, np.exp(x.astype(float)), rtol=bound, atol=0)


@pytest.mark.parametrize("dtype, bound", BOUNDS)
def test_trigonometry_has_small_absolute_errors(dtype, bound):
    def all_of(_, turns):
        return *elementary.circle(turns), elementary.angle(0.25 - turns * turns, turns)

    turns = np.linspace(-0.5, 0.5, 200_001).astype(dtype)
    x = turns.astype(float)
    exact = [np.cos(2 * np.pi * x), np.sin(2 * np.pi * x), np.arctan2(0.25 - turns * turns, x)]
    np.testing.assert_allclose(elementwise(all_of, turns), exact, rtol=0, atol=bound)


def _vector(array):
    return Vector(*map(np.float64, array))


def _units(count):
    vectors = np.random.default_rng(1).normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def test_tilting_keeps_lengths_and_the_angle_to_the_axis():
    for local, axis in zip(_units(52)[::-1], [*_units(50), (0, 0, 1), (0, 0, -1)], strict=True):
        image = np.array(vectors.tilted(_vector(local), _vector(axis)))
        assert (image @ axis, image @ image) == pytest.approx((local[2], 1), abs=1e-14)


def test_the_closed_form_orbit_equals_bounce_after_bounce():
    units = _units(80)
    for contact, direction, length in zip(
        units[:40], units[40:], np.geomspace(0.1, 300, 40), strict=True
    ):
        direction = direction * -np.sign(direction @ contact)
        chord = -2 * direction @ contact
        end = unit_ball.orbit(_vector(contact), _vector(direction), chord, length)
        for _ in range(math.floor(length / chord)):
            contact = contact + chord * direction
            contact /= np.linalg.norm(contact)
            direction = direction - 2 * (direction @ contact) * contact
        np.testing.assert_allclose(end, contact + length % chord * direction, atol=1e-8)


def test_kernels_cannot_mix_precisions_or_branch_on_values():
    with pytest.raises(Exception, match="exactly one type"):
        elementwise(lambda _, x: (x * np.float64(2),), np.ones(1, np.float32))
    with pytest.raises(Exception, match="decide with select"):
        elementwise(lambda _, x: (x if x > 0 else -x,), np.ones(1))
