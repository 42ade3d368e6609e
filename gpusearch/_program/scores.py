"""The tallies that reduce the variance, as kernels take them."""

import math

import numpy as np

from .._analysis.resolution import resolved_sizes, scaled_strength
from .._analysis.sinks import Stand, offer_of, stands_of
from .._geometry.facets import norms
from .._kernels.scores.flights import FlightScore
from .._kernels.scores.reactions import ReactionScore
from .._kernels.scores.sinks import Sink, Sinks
from .._kernels.scores.steps import StepScore
from .._kernels.tallies import WalkerTally
from .._model.scenario import Scenario
from .._model.searchers import only_flies
from .._model.tabulated import TabulatedRate
from .._model.targets import Ball, Cap, Target
from .._tracing.kinds import flag, real
from .cells import to_cell
from .packer import Packer, as_vector
from .voxel_grid import Bound, Grid, build_grid, voxel_grid_of

SMALLEST = 1e-6  # Of the cell. float32 does not reach across it in units of a smaller radius.
MOST_SCREENING = 1e3  # Beyond it, a step is too short for float32.
SHARPEST = 30.0  # The screening where no step is scored: ψ is then little more than the target.
SOFTENING = 0.7  # Tuned, as is the next.
OVERSHOOT = 0.7  # Of aimed flights, where a surface ends them at the target. Otherwise 0.1.
FIRST_TIME = 1e-3  # In the time to diffuse across the smallest target.


def _taken(scenario: Scenario) -> float:
    """The share of the highest rate of attachment that ψ assumes."""
    rate = scenario.searcher.attach_rate
    if not isinstance(rate, TabulatedRate):
        return 1.0
    return math.fsum(rate.values.ravel()) / rate.values.size / float(rate.values.max())


def _screening(scenario: Scenario) -> float:
    """The inverse of the distance that is diffused between flights."""
    if only_flies(scenario.searcher):
        return math.inf
    return math.sqrt(_taken(scenario) * scenario.attach_rate / scenario.diffusivity)


def _within_ball(rate: float, screening: float) -> dict[str, float]:
    """ψ and its slope are continuous, and near those of the exact solution for any rate."""
    total = rate + screening * screening
    uptake = total / math.sqrt(total + 9)  # For q coth q - 1, with q² the total.
    amplitude = rate / total * uptake / (uptake + 1 + screening)
    power = math.sqrt(total + 4)
    dip = amplitude * (1 + screening) / power
    return {
        "amplitude": amplitude,
        "rate": rate,
        "peak": amplitude + dip,
        "dip": dip,
        "power": power,
    }


def _sink(scenario: Scenario, target: Target, stand: Stand, strength: float, steps: bool) -> Sink:
    layout = scenario.layout
    center, fitted = to_cell(layout, stand.center), stand.radius / layout.scale
    radius = max(fitted, SMALLEST)
    screening = _screening(scenario) * radius
    screening = screening if steps else min(screening, SHARPEST)
    numbers = {"amplitude": fitted / radius, "rate": 0.0, "peak": 0.0, "dip": 0.0, "power": 2.0}
    if strength < math.inf and steps:
        length = scenario.diffusivity / strength / radius
        if isinstance(target, Ball):
            numbers = _within_ball(min(radius / length, 1e12), screening)
        elif stand.into_solid is None:
            numbers["amplitude"] /= 1 + length * (1 + screening)
        else:  # It acts as a weaker one that lies further back.
            numbers["amplitude"] /= 1 + length * (4 / math.pi + screening)
            center = center + stand.into_solid * radius * length / (1 + 2 * length)
    numbers["amplitude"] = max(numbers["amplitude"], 1e-12)
    ends_on_surface = scenario.searcher.wall == "BD" and not isinstance(target, Ball)
    return Sink(
        center=as_vector(center),
        per_radius=real(1 / radius),
        axis=as_vector(np.zeros(3) if stand.into_solid is None else stand.into_solid),
        is_ball=real(stand.into_solid is None),
        core=real(1 - 0.5 / (1 + screening)),
        warp=real(stand.warp / stand.radius),
        softened=real(screening / math.sqrt(1 + SOFTENING * screening)),
        screening=real(screening),
        aim=real(min(radius + radius / (screening or 1e-9), 2.0)),
        overshoot=real(OVERSHOOT if ends_on_surface else 0.1),
        **{name: real(number) for name, number in numbers.items()},
    )


def _is_out_of_reach(scenario: Scenario, index: int) -> bool:
    """No step passes a perfect target. A window's tangent disk is further still from any point."""
    layout, size = scenario.layout, resolved_sizes(scenario)[index]
    target = layout.targets[index]
    if stands_of(scenario)[index].radius < SMALLEST * layout.scale:
        return False
    is_window = isinstance(target, Cap) and layout.host(target) is layout.cell
    is_perfect = scaled_strength(scenario, target, size) == math.inf
    return isinstance(target, Ball) or (is_window and is_perfect)  # With a rate, it has no kink.


def scores_of(scenario: Scenario, numbers: Packer, indices: Packer) -> tuple[WalkerTally, ...]:
    offer, layout = offer_of(scenario), scenario.layout
    stands, sizes = stands_of(scenario), resolved_sizes(scenario)
    radii = [own.radius / layout.scale for own in stands.values()]
    steps = offer.steps and _screening(scenario) * max(radii) < MOST_SCREENING
    rows = [
        _sink(scenario, target, stand, scaled_strength(scenario, target, sizes[index]), steps)
        for index, stand in stands.items()
        for target in [layout.targets[index]]
    ]
    centers = np.array([row.center for row in rows])
    bounds = [Bound(center, 0.0, 1.0) for center in centers]

    def grid() -> Grid:
        return build_grid(
            layout.cell._half / layout.scale, bounds, lambda k, p: norms(p - centers[k])
        )

    has_disks = any(own.into_solid is not None for own in stands.values())
    has_rates = any(row.rate != 0 for row in rows)
    sinks = Sinks(
        voxel_grid_of(rows, layout.dimension, grid, numbers, indices),
        disks=flag(has_disks),
        balls=flag(any(own.into_solid is None for own in stands.values())),
        rated=flag(has_rates),
        screened=flag(scenario.attach_rate),
    )
    scores: list[WalkerTally] = []
    if steps:
        has_source = flag(has_rates or (has_disks and scenario.attach_rate))
        first_time = FIRST_TIME * min(radii) ** 2 / scenario.diffusivity
        may_push = flag(not all(_is_out_of_reach(scenario, index) for index in stands))
        taken = real(_taken(scenario))
        scores.append(StepScore(sinks, has_source, may_push, taken, real(first_time)))
    if offer.flights:
        scores.append(FlightScore(sinks, real(1 / len(rows))))
    if offer.reactions:
        scores.append(ReactionScore(sinks))
    return tuple(scores)
