"""A searcher's rates and flights, as kernels take them."""

import math
from typing import cast

from .._kernels.attachment import Attachment
from .._kernels.cell import Cell
from .._kernels.flights import Flights
from .._kernels.world import World
from .._model.scenario import Scenario
from .._model.tabulated import TabulatedRate
from .._tracing.kinds import Word, flag, real, word
from .._tracing.primitives import never
from .laws import laws_of
from .packer import NO_AXIS, Packer

FREQUENT = 1  # Flights in the time to diffuse across. With fewer, no two lanes fly at once.
MOST_LEGS = 256  # In a turn.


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


def legs_of(scenario: Scenario, world: World) -> tuple[Word, ...]:
    """How many legs of a flight to take in a turn, if they are to be rationed. It changes no bit.

    The lanes that diffuse wait for each leg, and those that fly on wait for the next step, which
    costs as much as several legs. The sum is least at about twice the root of a flight's bounces.
    """
    cell, layout = world.space, scenario.layout
    regroups = layout.all_meshes or world.crews  # These leave lanes out in their own way.
    if not isinstance(cell, Cell) or never(world.flights.reflects) or regroups:
        return ()
    width = layout.cell._thickness / layout.scale
    if scenario.attach_rate * width * width < FREQUENT * scenario.diffusivity:
        return ()
    # The mean chord is 4V/A. Too large an area only costs a little waiting.
    n, shapes = layout.dimension, (layout.cell, *layout.obstacles)
    area = math.fsum(n * shape.volume / shape._thickness for shape in shapes)
    leg = 4 * layout.cell.volume / area / layout.scale
    if not never(cell.obstacles.gridded):
        leg = min(leg, cast(float, cell.obstacles.side))
    best = 2 * math.sqrt(inverse(scenario.detach_rate) / leg)
    return (word(round(min(max(best, 1), MOST_LEGS))),)
