"""Each direction law as kernels take it."""

import functools
import math

import numpy as np

from .._analysis.coincidences import core_radius
from .._kernels.laws.choice import Laws
from .._kernels.laws.gaussian import GaussianLaw
from .._kernels.laws.radial_peripheral import RadialPeripheralLaw
from .._kernels.laws.tabulated import DirectionTable, TabulatedLaw
from .._model.laws import Gaussian, Isotropic, RadialPeripheral
from .._model.scenario import Scenario
from .._model.tabulated import TabulatedDirections
from .._model.trigonometry import cosine_and_sine, right_angles_of
from .._tracing.kinds import FALSE, TRUE, real, word
from .packer import NO_AXIS, Packer

NONE_USED = Laws(
    GaussianLaw(FALSE, real(0)),
    RadialPeripheralLaw(FALSE, real(0), real(0)),
    TabulatedLaw(FALSE, DirectionTable(word(0), word(0), NO_AXIS, NO_AXIS, NO_AXIS)),
)


def laws_of(scenario: Scenario, numbers: Packer) -> Laws:
    if not scenario.attach_rate:
        return NONE_USED
    return _laws_using(scenario.searcher.directions, scenario, numbers)


@functools.singledispatch
def _laws_using(law: object, scenario: Scenario, numbers: Packer) -> Laws:
    raise NotImplementedError(f"No kernel is known for a law of the kind {type(law).__name__}.")


@_laws_using.register
def _(law: Isotropic, scenario: Scenario, numbers: Packer) -> Laws:
    return NONE_USED


@_laws_using.register
def _(law: Gaussian, scenario: Scenario, numbers: Packer) -> Laws:
    if law.x == 1:
        return NONE_USED
    return NONE_USED._replace(gaussian=GaussianLaw(TRUE, real(math.sqrt(law.x / (1 - law.x)))))


@_laws_using.register
def _(law: RadialPeripheral, scenario: Scenario, numbers: Packer) -> Laws:
    own = RadialPeripheralLaw(TRUE, outward=real(law.p), core=real(core_radius(scenario)))
    return NONE_USED._replace(radial_peripheral=own)


@_laws_using.register
def _(law: TabulatedDirections, scenario: Scenario, numbers: Packer) -> Laws:
    table = _direction_table(law, numbers, scenario.time_unit, scenario.layout.dimension)
    return NONE_USED._replace(tabulated=TabulatedLaw(TRUE, table))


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
