"""The mean time from everywhere, at one level of refinement."""

import functools
import math

import numpy as np

from .._model.tabulated import TabulatedRate
from .cap import CapFlux
from .elements import Elements, panels
from .flights import Flights
from .harmonics import Harmonics, legendre
from .scope import Radial
from .threads import one_thread

SERIES_ROUNDING = 1e-8  # Of the longest time.
_cap_flux = functools.lru_cache(maxsize=16)(CapFlux)


class Field:
    """It solves D ΔT + γ (K T - T + m) = -1, for each harmonic and then for the cap's flux.

    ``trial`` takes the unknowns to values at the nodes. ``tested`` takes K T + m there to its part
    in each equation.
    """

    @one_thread()
    def __init__(self, problem: Radial, level: int) -> None:
        self.problem, self.level, self.harmonics = problem, level, Harmonics(problem, level)
        self.elements = Elements(problem, level, self.harmonics.top)
        self.flights = Flights(problem, self.elements, self.harmonics, level)
        self.fans = self.flights.fans() if problem.scenario.attach_rate else {}
        self.landed, self.durations = self.flights.operator(self.fans)
        self.matrices, self.load, radii = (self._diffusing if problem.diffuses else self._flying)()
        self.boundary = self.trial[-1 if problem.surface == 1 else -2].argmax()

        self.free = np.ones(len(radii), bool)
        if problem.ball and problem.strength == math.inf:
            self.free = radii > problem.ball * (1 + 1e-12)
        area = problem.surface ** (problem.dimension - 1)
        self.resistance = 0.0 if problem.ball else 1 / (problem.strength * area)
        if problem.has_cap:
            self._solve_cap()
        matrix = self.matrices[0].copy()
        if self.resistance:
            matrix[self.boundary, self.boundary] += 1 / self.resistance
        elif not problem.ball:
            self.free[self.boundary] = False
        self.mean_matrix = matrix[np.ix_(self.free, self.free)]
        self.mean = np.zeros(len(radii))
        if self.free.all():
            self._solve_for_level_and_excess(matrix.copy())
        else:
            self.mean[self.free] = _solved(self.mean_matrix, self.load[self.free])

    def _solve_for_level_and_excess(self, matrix: np.ndarray) -> None:
        """A weak target makes the time nearly constant, and what a constant loses is known.

        The matrix's own row sums would give that loss only to within their rounding.
        """
        losses, boundary = self.sinks.copy(), self.boundary
        losses[boundary] += 1 / self.resistance if self.resistance else 0
        matrix[:, boundary] = losses / np.abs(losses).max()
        excess = np.linalg.solve(
            matrix / np.abs(matrix).max(axis=1)[:, None], self.load / np.abs(matrix).max(axis=1)
        )
        level, excess[boundary] = excess[boundary] / np.abs(losses).max(), 0
        self.mean = level + excess

    def _attach_rates(self, radii: np.ndarray) -> np.ndarray:
        scenario = self.problem.scenario
        if (
            isinstance(rate := scenario.searcher.attach_rate, TabulatedRate)
            and rate.radius is not None
        ):
            return np.interp(radii, rate.radius, rate._grid()[:, 0, 0]) * scenario.time_unit
        return np.full(len(radii), scenario.attach_rate)

    def _reaction_rates(self, radii: np.ndarray) -> np.ndarray:
        problem = self.problem
        has_rate = problem.ball and problem.strength < math.inf
        return (radii <= problem.ball) * (problem.strength if has_rate else 0.0)

    def _diffusing(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By Galerkin's method, with quadrature that follows the kinks of a table."""
        elements, n, scenario = self.elements, self.problem.dimension, self.problem.scenario
        kinks = getattr(scenario.searcher.attach_rate, "radius", None)
        edges = np.union1d(
            elements.edges, np.clip([] if kinks is None else kinks, elements.edges[0], 1)
        )
        r, widths = panels(edges, elements.count + 2)
        self.trial, radii = elements.continuous()
        nodal, volumes = elements.spread(r), widths * r ** (n - 1)
        values = nodal @ self.trial
        slopes = elements.spread(r, slope=True) @ self.trial
        self.tested = (values.T * volumes * self._attach_rates(r)) @ nodal
        degrees = self.harmonics.degrees.astype(float)[:, None, None]
        matrices = (
            scenario.diffusivity * (slopes.T * volumes) @ slopes
            + scenario.diffusivity
            * degrees
            * (degrees + n - 2)
            * ((values.T * volumes / r**2) @ values)
            + (values.T * volumes * self._reaction_rates(r)) @ values
            + self.tested @ (self.trial - self.landed @ self.trial)
        )
        self.sinks = values.T @ (volumes * self._reaction_rates(r))
        return matrices, values.T @ volumes + self.tested @ self.durations, radii

    def _flying(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At each node, T is the wait for a flight, the flight, and T where it lands."""
        radii = self.elements.radii
        self.trial = self.tested = np.eye(len(radii))
        free = [self.fans[node].free if node in self.fans else 1.0 for node in range(len(radii))]
        if self.problem.bounces:  # A flight into the surface just bounces off it.
            free = [1.0] * len(radii)
        waits = 1 / (self._attach_rates(radii) * np.maximum(free, 1e-300))
        matrices = np.diag(1 + waits * self._reaction_rates(radii)) - self.landed
        self.sinks = waits * self._reaction_rates(radii) + ~self.landed[0].any(axis=1)
        return matrices, waits + self.durations, radii

    def _solve_cap(self) -> None:
        problem, level, robin = self.problem, self.level, self.resistance
        matrices = self.matrices[1:].copy()
        if problem.diffuses and not problem.nucleus:  # Higher harmonics vanish at the centre.
            matrices[:, 0], matrices[:, :, 0], matrices[:, 0, 0] = 0, 0, 1
        unit = np.eye(matrices.shape[1])[self.boundary]
        self.modes = _solved(matrices, unit)
        self.adjoint_modes = functools.cache(lambda: _solved(matrices.transpose(0, 2, 1), unit))

        # The flux varies over the least of these angles from the rim.
        miss = robin * problem.scenario.diffusivity * problem.surface ** (problem.dimension - 2)
        bounded = not problem.diffuses or miss > 1e-7 * problem.angle
        rim = min(problem.layer, 1 - problem.nucleus, miss if bounded and miss else 1.0)
        rim = min(rim, 1 / (1 + problem.scenario.detach_rate), math.pi - problem.angle)
        terms = (6 + 4 * level) * (1 + bounded) + (0.7 + 0.4 * level) * math.sqrt(
            problem.angle / rim
        )
        terms = min(round(terms), 100 + 40 * level)
        self.cap = _cap_flux(problem.angle, problem.dimension, bounded, terms, self._least_hole)
        self.interpolation, limit = self._interpolation(self.cap.degrees, self.cap.whole)
        self.responses = self.modes[:, self.boundary]
        responses = (
            self.interpolation @ (self.responses - self._far(self.harmonics.degrees[1:])) + limit
        )
        self.resistance, self.by_response, self.moments = self.cap.solve(
            responses + robin * bounded
        )

    @property
    def _least_hole(self) -> float:
        return 0.03 / 2.2**self.level

    @property
    def _longest_series(self) -> float:
        return 2e4 * 2**self.level

    def _from_rim(self, radii: np.ndarray, angles: np.ndarray) -> np.ndarray:
        problem = self.problem
        depths = np.abs(radii / problem.surface - 1) if problem.diffuses else np.zeros(len(radii))
        return np.hypot(depths, angles - problem.angle) + 1e-12

    def unresolved(self, radii: np.ndarray, angles: np.ndarray) -> np.ndarray:
        """About the most that details beyond this level add to the error of `at`.

        Refinement cannot see it, as long as no level resolves them.
        """
        problem, longest = self.problem, float(self.mean.max())
        if not problem.has_cap:
            return np.zeros(len(radii))
        hole, n = math.pi - problem.angle, problem.dimension

        def rise(angle: float) -> float:
            """Of the time, over that angle from a cap which covers most of its surface."""
            if not problem.diffuses or problem.angle < hole:
                return longest
            flux = self.mean[self.boundary] / self.resistance
            return min(
                angle * flux / (problem.scenario.diffusivity * problem.surface ** (n - 2)), longest
            )

        errors = np.full(len(radii), SERIES_ROUNDING * longest)
        if hole < (least := self._least_hole):
            away = np.hypot(radii / problem.surface - 1, (math.pi - angles) * (radii > 0))
            errors += rise(least) * (least / (least + away)) ** (n - 1)
        # The time rises as a square root from the rim, which a series blurs over its wavelength.
        blur = 20 / self._longest_series
        scale = min(problem.angle, hole, problem.layer)
        beside_rim = (self._from_rim(radii, angles) < blur) & (radii > 0)
        return errors + beside_rim * rise(max(hole, blur)) * min(math.sqrt(blur / scale), 1)

    def _far(self, degrees: np.ndarray) -> np.ndarray:
        """The response that high degrees approach: that of diffusion alone, or of no neighbours."""
        problem, n = self.problem, self.problem.dimension
        if not problem.diffuses:
            return np.ones(len(degrees))
        inner = problem.surface < 1
        return 1 / (
            problem.scenario.diffusivity * problem.surface ** (n - 2) * (degrees + inner * (n - 2))
        )

    def _interpolation(self, degrees: np.ndarray, whole: int) -> tuple[np.ndarray, np.ndarray]:
        """The matrix from the excess over `_far` at the solved degrees to that at ``degrees``."""
        known = self.harmonics.degrees[1:].astype(float)
        positive = np.maximum(degrees, 1)

        def decay(at: np.ndarray) -> np.ndarray:
            if not self.problem.diffuses:
                return 1 / at
            return 1 / (at * (at * at + self.problem.layer**-2))

        even, odd = (self.harmonics.between(np.diag(1 / decay(known)), positive, p) for p in (0, 1))
        parity = np.where(np.arange(len(degrees)) < whole, degrees % 2, 0.5)[:, None]
        matrix = (even + parity * (odd - even)) * decay(positive)[:, None]
        return matrix * (degrees > 0)[:, None], self._far(positive) * (degrees > 0)

    def _weights_at(self, radii: np.ndarray) -> np.ndarray:
        """The matrix from the unknowns to their function at ``radii``."""
        weights = self.elements.spread(radii)
        for node, surface in ((-1, 1.0), (-2, self.problem.nucleus or -1.0)):
            weights[np.abs(radii - surface) < 1e-11] = np.eye(self.elements.size)[node]
        if self.problem.strength == math.inf:
            weights[radii <= self.problem.ball * (1 + 1e-12) - (not self.problem.ball)] = 0
        return weights @ self.trial

    def shell_weights(self, low: float, high: float) -> np.ndarray:
        """The row that averages between two radii, or over a sphere if they agree."""
        if low >= high:
            return self._weights_at(np.array([high]))[0]
        r, widths = panels(
            np.unique(np.clip(self.elements.edges, low, high)), self.elements.count + 1
        )
        volumes = widths * r ** (self.problem.dimension - 1)
        return volumes @ self._weights_at(r) / volumes.sum()

    @one_thread()
    def at(self, radii: np.ndarray, angles: np.ndarray) -> np.ndarray:
        """``angles`` are from the cap's axis."""
        problem, weights = self.problem, self._weights_at(radii)
        times = weights @ self.mean
        if not problem.has_cap:
            return times
        # A smooth cut-off converges fast wherever the rim is further than its wavelength.
        apart, finer = self._from_rim(radii, angles), 1.6**self.level
        needed = np.clip(40 * finer / apart, 64 * finer, self._longest_series)
        lengths = 2 ** np.ceil(np.log2(needed))
        flux = self.mean[self.boundary] / self.resistance
        for length in np.unique(lengths[radii > 0]):
            degrees = np.arange(1, length)
            matrix, far = self._interpolation(degrees, len(degrees))
            known = self._far(self.harmonics.degrees[1:])
            series = self.cap.multiplicity(degrees) * self.moments(degrees) * flux
            series *= np.exp(-36 * (degrees / length) ** 8)
            chosen = np.flatnonzero((lengths == length) & (radii > 0))
            for part in np.array_split(chosen, math.ceil(len(chosen) * length / 2e6)):
                decay = -np.abs(np.log(radii[part] / problem.surface))
                free = np.exp(np.outer(self.harmonics.degrees[1:], decay)) * known[:, None]
                profile = matrix @ (self.modes @ weights[part].T - free)
                profile += np.exp(np.outer(degrees, decay)) * far[:, None]
                times[part] -= series @ (
                    profile * legendre(degrees, angles[part], problem.dimension)
                )
        on_cap = (np.abs(radii - problem.surface) < 1e-11) & (angles <= problem.angle + 1e-12)
        return np.where(on_cap & (problem.strength == math.inf), 0.0, times)


def _solved(matrices: np.ndarray, load: np.ndarray) -> np.ndarray:
    """Scaled first, since the elements' sizes span many decades."""
    scale = np.abs(np.diagonal(matrices, axis1=-2, axis2=-1)) ** -0.5
    balanced = matrices * scale[..., None] * scale[..., None, :]
    return scale * np.linalg.solve(balanced, (load * scale)[..., None])[..., 0]
