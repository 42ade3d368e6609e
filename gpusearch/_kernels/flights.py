"""The parameters of flights, whose speed is 1. Each kind of space lands them in its own way."""

import math
from typing import NamedTuple

from .._tracing.kinds import Flag, Real, Word
from .._tracing.primitives import when
from .laws.choice import Laws
from .numerics.random import exponential


class Flights(NamedTuple):
    mean_length: Real  # 1 / γ'.
    reflects: Flag  # The BB wall.
    laws: Laws


def free_length(flights: Flights, word: Word) -> Real:
    """The distance to detachment."""
    mean = flights.mean_length
    return when(mean < math.inf, lambda: mean * exponential(word, mean.dtype), mean)
