"""A class that the kernels do not know raises, and does not run as another."""

import dataclasses

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._kernels.numerics.random import Stream, draw
from gpusearch._model.checks import set_frozen
from gpusearch._model.shapes.base import Shape
from gpusearch._model.targets import SurfaceTarget


@dataclasses.dataclass(frozen=True)
class Blob(Shape):
    _half = np.ones(3)
    volume = 4.0

    def _depth(self, points):
        return 1 - np.abs(points).max(axis=-1)


@dataclasses.dataclass(frozen=True)
class Stripe(SurfaceTarget):
    reactivity: float = 1.0


def test_an_unknown_shape():
    with pytest.raises(NotImplementedError, match="Blob"):
        gs.simulate(gs.Search([gs.Surface()], cell=Blob()), gs.Searcher(1), walkers=1)


def test_an_unknown_target():
    with pytest.raises(ValueError, match="give a Cap, a Patch"):
        gs.Search([Stripe()])


def test_an_unknown_law():
    set_frozen(searcher := gs.Searcher(1, 1), directions=Ellipsis)
    with pytest.raises(NotImplementedError, match="ellipsis"):
        gs.simulate(gs.NarrowEscape(1), searcher, walkers=1)
    with pytest.raises(ValueError, match="does not know this law"):
        gs.solve(gs.NarrowEscape(1), searcher)


@np.errstate(over="ignore")
def test_new_purposes_have_random_numbers_of_their_own():
    key, purposes = (np.uint32(1), np.uint32(2)), [*range(20), 2047]
    draws = {
        draw(Stream(key, np.uint64(0), np.uint64(event), np.uint32(particle)), purpose, attempt)
        for event in (0, 2**32, 2**44 - 1)
        for particle in (0, 8)
        for purpose in purposes
        for attempt in (0, 1, 255)
    }
    assert len(draws) == 3 * 2 * len(purposes) * 3
