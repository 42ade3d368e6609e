"""The flux through a cap, given how the surface responds to each harmonic.

It minimises an energy, Σ N_l (λ_l + ℓ) c_l², over fluxes of total 1 with moments c_l. Here N_l is
2l + 1, or 2 in a disk, λ_l is the response and ℓ is 1 / κ. The basis has the moments
J_μ(x) / x^ν with x = (l + ½) θ, or l θ in a disk, and μ = ν, ν + 2, and so on. The index ν makes
the flux infinite at the rim, as for a perfect cap, or bounded.
"""

import math
from collections.abc import Callable

import numpy as np

from .elements import panels


def _step(x: np.ndarray, middle: float, width: float) -> np.ndarray:
    from scipy.special import erfc

    return erfc((x - middle) / width) / 2


class CapFlux:
    def __init__(
        self, angle: float, dimension: int, bounded: bool, terms: int, hole: float
    ) -> None:
        """What the cap leaves open is resolved if its angle is at least ``hole``."""
        self.angle, self.shift, self.terms = angle, (dimension - 2) / 2, terms
        self.index = self.shift + bounded / 2
        # The sum over l turns into an integral, and that into the integral of its smooth part.
        width = 4.0 * max(1.0, angle / max(math.pi - angle, hole))
        onset = 2.4 * terms + 20 + 6 * width
        end = onset + 6 * width
        whole = np.arange(math.ceil(end / angle) if angle > 0.25 else 160)
        s = whole + self.shift
        discrete = _step(s, 110, 8) if angle <= 0.25 else np.ones(len(s))
        x, dx = np.zeros(0), np.zeros(0)
        if angle <= 0.25:
            rising = np.concatenate([np.linspace(60, 160, 11), np.geomspace(160, 1e9, 40)]) * angle
            x, dx = panels(np.union1d(rising[rising < 3], np.arange(3, end + 3, 3.0)), 10)
            dx *= 1 - _step(x / angle, 110, 8)
        edges = np.union1d(np.arange(onset - 6 * width, end, width), end * np.geomspace(1, 1e9, 24))
        far, dfar = panels(np.union1d(edges, edges[0] / np.linspace(1, 0, terms // 2 + 4)[:-1]), 8)

        near = np.concatenate([s * angle, x])
        counts = np.concatenate([discrete, dx / angle]) * _step(near, onset, width)
        smooth = self._hankel(far)
        self._moments = np.hstack([self.moments(near), smooth.real, smooth.imag])
        self._counts = np.concatenate(
            [counts, *[dfar / angle * (1 - _step(far, onset, width)) / 2] * 2]
        )
        self.degrees = np.concatenate([near, far, far]) / angle - self.shift
        self.degrees[: len(whole)] = whole
        self.whole = len(whole)  # So many of the degrees are whole numbers, starting with 0.

    def _hankel(self, x: np.ndarray) -> np.ndarray:
        """H_μ(x) / x^ν up to a phase, upward from μ = ν, which is stable where x > μ."""
        from scipy.special import hankel1e

        low, high = (hankel1e(self.index + k, np.minimum(x, 1e7)) for k in (0, 1))
        scale = np.sqrt(np.minimum(1e7 / x, 1)) / x**self.index
        return self._upward(low * scale, high * scale, x)

    def _upward(self, low: np.ndarray, high: np.ndarray, x: np.ndarray) -> np.ndarray:
        rows = [low]
        for k in range(1, 2 * self.terms - 1):
            low, high = high, 2 * (self.index + k) / x * high - low
            rows.append(low)
        return np.array(rows[::2])

    def moments(self, x: np.ndarray) -> np.ndarray:
        from scipy.special import jv

        x, values = np.maximum(x, 1e-30), np.zeros((self.terms, len(x)))
        small = x < 2 * self.terms + 2
        values[:, small] = jv(self.index + 2 * np.arange(self.terms)[:, None], x[small])
        large = x[~small]
        values[:, ~small] = self._upward(jv(self.index, large), jv(self.index + 1, large), large)
        return values / x**self.index

    def multiplicity(self, degrees: np.ndarray) -> np.ndarray:
        return np.where(degrees == 0, 1.0, 2 * degrees + 1 if self.shift else 2.0)

    def solve(
        self, responses: np.ndarray
    ) -> tuple[float, np.ndarray, Callable[[np.ndarray], np.ndarray]]:
        """The least energy, its derivative by each of ``responses``, and the flux's moments."""
        weights = self._counts * self.multiplicity(self.degrees)
        energy = (self._moments * (weights * responses)) @ self._moments.T
        total, scale = self._moments[:, 0], np.abs(np.diag(energy)) ** -0.5
        shape = scale * np.linalg.solve(energy * scale * scale[:, None], total * scale)
        least = 1 / (total @ shape)

        def moments(degrees: np.ndarray) -> np.ndarray:
            return least * shape @ self.moments((degrees + self.shift) * self.angle)

        return float(least), weights * (least * shape @ self._moments) ** 2, moments
