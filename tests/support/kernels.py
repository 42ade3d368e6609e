"""Call a piece of kernel source on many inputs."""

import numpy as np
from numba import njit

from gpusearch._kernels.numerics.random import Stream
from gpusearch._tracing.native import native


def elementwise(function, values, parameters=0):
    """``function(parameters, value)``, compiled, for each value. It returns a tuple of numbers."""
    compiled = native(function)

    @njit(error_model="numpy")
    def loop(parameters, values):
        return [compiled(parameters, value) for value in values]

    return np.array(loop(parameters, values), float).T


def draws(sampler, count, parameters=0):
    """``sampler(parameters, stream)`` for the streams of ``count`` walkers."""

    def sample(parameters, walker):
        key = tuple(walker.emitter.lift(np.uint32(half)) for half in (7, 9))
        return sampler(parameters, Stream(key, walker, walker >> 60, np.uint32(0)))

    return elementwise(sample, np.arange(count, dtype=np.uint64), parameters)
