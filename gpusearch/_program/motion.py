"""A searcher's rates and flights, as kernels take them."""

import math

from .._kernels.attachment import Attachment
from .._kernels.flights import Flights
from .._model.scenario import Scenario
from .._model.tabulated import TabulatedRate
from .._tracing.kinds import flag, real, word
from .laws import laws_of
from .packer import NO_AXIS, Packer


def inverse(rate: float) -> float:
    return 1 / rate if rate else math.inf


def attachment_of(scenario: Scenario, numbers: Packer) -> Attachment:
    rate, highest = scenario.searcher.attach_rate, scenario.attach_rate
    flags = flag(highest), flag(highest == math.inf), flag(isinstance(rate, TabulatedRate))
    if not isinstance(rate, TabulatedRate):
        return Attachment(*flags, real(inverse(highest)), word(0), NO_AXIS, NO_AXIS, NO_AXIS)
    _, polars, times = rate._grid().shape
    return Attachment(
        *flags,
        real(inverse(highest)),
        numbers.add(rate.values / rate.values.max()),
        numbers.axis(rate.radius, polars * times),
        numbers.axis(rate.polar, times),
        numbers.axis(rate.time, 1, scenario.time_unit),
    )


def flights_of(scenario: Scenario, numbers: Packer) -> Flights:
    reflects = flag(scenario.attach_rate and scenario.searcher.wall == "BB")
    return Flights(real(inverse(scenario.detach_rate)), reflects, laws_of(scenario, numbers))
