"""The parameters of an optimisation and their bounds, as the unit cube."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._model import checks
from .._model.checks import refusal
from .._model.parameters import Parameters
from .._model.problems import Problem, layout_of
from .._model.searchers import Searcher
from .._results.optimum import Answer

MAX_PARAMETERS = 6
FLIGHT_FIELDS = ("detach_rate", "speed", "x", "p", "delta")  # Idle under pure diffusion.


@dataclass(frozen=True)
class Scale:
    """Maps [0, 1] to a parameter's bounds: evenly in log(value + shift), or linearly."""

    low: float
    high: float
    shift: float | None

    def _warp(self, value: float) -> float:
        return value if self.shift is None else math.log(value + self.shift)

    def share(self, value: float) -> float:
        low, high = self._warp(self.low), self._warp(self.high)
        return (self._warp(min(max(value, self.low), self.high)) - low) / (high - low)

    def value(self, share: float) -> float:
        if not 1e-9 < share < 1 - 1e-9:
            return self.low if share < 0.5 else self.high
        warped = (1 - share) * self._warp(self.low) + share * self._warp(self.high)
        value = warped if self.shift is None else math.exp(warped) - self.shift
        # Six digits, so that the last bits of a platform's linear algebra seldom matter.
        return min(max(float(f"{value:.6g}"), self.low), self.high)


class Bounds:
    def __init__(self, problem: Problem, searcher: Searcher, over: Any, fewest: int = 1) -> None:
        self.bounds = bounds = _bounds(over, fewest)
        self.parameters = parameters = Parameters(problem, searcher, list(bounds))
        for name, (low, high) in bounds.items():
            bounds[name] = parameters.checked(name, low), parameters.checked(name, high)
            for limit in bounds[name]:
                parameters.at({name: limit})  # Refuses an impossible bound.
        self.fields = {name: paths[0][-1] for name, paths in parameters.paths.items()}
        speed = max(motor.speed for motor in searcher.motors) if searcher.motors else 0
        crossing_rate = (speed or searcher.speed) / layout_of(problem).scale
        self.scales = {n: _scale(self.fields[n], *bounds[n], crossing_rate) for n in bounds}
        rates = (name for name, field in self.fields.items() if field == "attach_rate")
        self.attach = None if searcher.motors else next(rates, None)  # At 0, it only diffuses.
        for name in (name for name, field in self.fields.items() if field == "seed"):
            raise refusal(name, bounds[name], "a seed has no better or worse side. Sweep it.")
        self.given = np.array([self.scales[n].share(v) for n, v in parameters.initial.items()])

    def values(self, point: np.ndarray) -> dict[str, float]:
        pairs = zip(self.scales.items(), point, strict=True)
        values = {name: scale.value(float(share)) for (name, scale), share in pairs}
        return {n: float(round(x)) if self.fields[n] == "count" else x for n, x in values.items()}

    def at(self, point: np.ndarray) -> tuple[Problem, Searcher]:
        return self.parameters.at(self.values(point))

    def is_idle(self, name: str, values: Mapping[str, float]) -> bool:
        return self.fields[name] in FLIGHT_FIELDS and values.get(self.attach or "") == 0


def _bounds(over: Any, fewest: int) -> dict[str, tuple[float, float]]:
    if not isinstance(over, Mapping) or not fewest <= len(over) <= MAX_PARAMETERS:
        example = '{"attach_rate": (0, 100)}'
        raise refusal("over", over, f"bound 1 to {MAX_PARAMETERS} parameters, as in {example}.")
    bounds = {}
    for name, given in over.items():
        checks.require_unitless(name, given)
        pair = list(itertools.islice(given, 3)) if np.iterable(given) else []
        limits = [checks.real(name, limit) for limit in pair]
        if len(limits) != 2 or not -math.inf < limits[0] < limits[1] < math.inf:
            raise refusal(name, given, "give two finite bounds, the lower first.")
        bounds[name] = pair[0], pair[1]
    return bounds


def _scale(field: str, low: float, high: float, crossing_rate: float) -> Scale:
    """Rates and Δ act by their order of magnitude, down to where they no longer differ from 0."""
    if field in ("attach_rate", "detach_rate"):
        return Scale(low, high, min(0.3 * crossing_rate, high / 30))
    if field == "delta":
        return Scale(low, high, 0.05)
    return Scale(low, high, 0.0 if 0 < 20 * low < high and field not in ("x", "p", "w") else None)


def notes_on(result: Answer, best: dict[str, float], box: Bounds) -> tuple[str, ...]:
    bounds, attach = box.bounds, box.attach
    if attach is not None and best[attach] == 0:
        return ("Pure diffusion is best: no flights within these bounds help.",)
    notes = []
    for name, value in best.items():
        if name == attach and value == bounds[name][1]:
            notes.append(
                f"{name} ran to its upper bound, {value:g}. Raise the bound, or try attach_rate = "
                "inf, the random velocity model."
            )
        elif value in bounds[name]:
            side = "lower" if value == bounds[name][0] else "upper"
            notes.append(f"{name} is best at its {side} bound, {value:g}.")
    if (gain := result._known_gain()) and gain * (1 - 2 * result.stderr / result.mfpt) > 1:
        notes.append(f"Pure diffusion is better still, by {100 * (1 - 1 / gain):.2g}%.")
    return tuple(notes)
