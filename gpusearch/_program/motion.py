"""A searcher's rates and direction law, as kernels take them."""

import math

import numpy as np

from .._analysis.resolution import core_radius
from .._kernels.attachment import Attachment
from .._kernels.directions import DirectionTable, Law
from .._kernels.flights import Flights
from .._model.laws import Gaussian, RadialPeripheral
from .._model.scenario import Scenario
from .._model.tabulated import TabulatedDirections, TabulatedRate
from .._model.trigonometry import cosine_and_sine, right_angles_of
from .._tracing.kinds import FALSE, TRUE, flag, real, word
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
    return Flights(real(inverse(scenario.detach_rate)), reflects, _law(scenario, numbers))


def _law(scenario: Scenario, numbers: Packer) -> Law:
    given, zero = scenario.searcher.directions if scenario.attach_rate else None, real(0)
    no_table = DirectionTable(word(0), word(0), NO_AXIS, NO_AXIS, NO_AXIS)
    law = Law(FALSE, FALSE, FALSE, zero, zero, zero, no_table)
    if isinstance(given, Gaussian) and given.x < 1:
        return law._replace(gaussian=TRUE, spread=real(math.sqrt(given.x / (1 - given.x))))
    if isinstance(given, RadialPeripheral):
        return law._replace(
            peripheral=TRUE, outward=real(given.p), core=real(core_radius(scenario))
        )
    if isinstance(given, TabulatedDirections):
        table = _direction_table(given, numbers, scenario.time_unit, scenario.layout.dimension)
        return law._replace(tabulated=TRUE, table=table)
    return law


def _direction_table(
    law: TabulatedDirections, numbers: Packer, time_unit: float, dimension: int
) -> DirectionTable:
    nodes = cosines = np.union1d(law.cosine, [-1.0, 0.0, 1.0])
    if dimension == 2:  # The density is per angle, and linear in that only between close nodes.
        nodes = np.union1d([*map(right_angles_of, cosines)], np.arange(-256, 257) / 256)
        cosines = np.array([cosine_and_sine(math.pi / 2 * node)[1] for node in nodes])
    # Not np.interp, which some builds compile with fused multiply-adds.
    right = np.clip(np.searchsorted(law.cosine, cosines), 1, len(law.cosine) - 1)
    low, high = law.cosine[right - 1], law.cosine[right]
    along = np.clip((cosines - low) / (high - low), 0, 1)
    given = law._grid().transpose(0, 2, 1)
    given = given / given.max(axis=-1, keepdims=True)
    density = given[..., right - 1] * (1 - along) + given[..., right] * along

    ends = density[..., :-1] + density[..., 1:]
    rows = np.zeros((*density.shape[:2], 2, len(nodes)))
    cumulative = np.cumsum(ends * np.diff(nodes), axis=-1)
    rows[..., 0, 1:] = cumulative / cumulative[..., -1:]
    np.divide(density[..., :-1], ends, out=rows[..., 1, :-1], where=ends > 0)
    return DirectionTable(
        numbers.add(rows),
        word(int(np.searchsorted(nodes, 0.0))),
        numbers.axis(law.radius, rows[0].size),
        numbers.axis(law.time, rows[0, 0].size, time_unit),
        numbers.axis(nodes, 1),
    )
