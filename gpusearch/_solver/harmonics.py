"""Spherical harmonics about the target's axis, or Fourier modes in a disk."""

import math

import numpy as np

from .scope import Radial

FADE = 26.0  # A harmonic of high degree l is faded out beyond so much of l × the angle to a pole.


def legendre(degrees: np.ndarray, angles: np.ndarray, dimension: int) -> np.ndarray:
    """P_l(cos ψ) or cos lψ, with a row for each degree."""
    from scipy.special import eval_legendre, j0

    if dimension == 2:
        return np.cos(np.outer(degrees, angles))
    polar = np.minimum(angles, math.pi - angles)
    signs = np.where(angles > math.pi / 2, (-1.0) ** degrees[:, None], 1.0)
    s, low = degrees[:, None] + 0.5, degrees < 400
    # Hilb's asymptotic form with its first correction, which shifts the argument.
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = np.where(polar > 1e-4, 1 / polar - 1 / np.tan(polar), polar / 3) / (8 * s)
    values = signs * j0(s * polar + shift) / np.sqrt(np.sinc(polar / math.pi))
    values[low] = eval_legendre(degrees[low, None].astype(int), np.cos(angles))
    return values


class Harmonics:
    """The degrees that are solved for, and their values on a grid of angles from 0 to π."""

    def __init__(self, problem: Radial, level: int) -> None:
        scenario = problem.scenario
        self.all_up_to = 16 + 6 * level
        thickness = min(problem.layer, 1 - problem.nucleus)
        self.top = max(20 * (1 + level) / thickness, 300.0)
        if not problem.diffuses:
            self.top = (300 + 30 * scenario.detach_rate) * 3**level
        self.top = min(self.top, 1e6)
        steps = math.ceil(math.log(self.top / self.all_up_to) * (2.5 + level))
        even = 2 * np.round(np.geomspace(self.all_up_to, self.top, steps + 1) / 2)
        self.degrees = np.union1d(np.arange(self.all_up_to), [*even, *(even + 1)]).astype(int)
        if not problem.has_cap:
            self.degrees = np.zeros(1, int)
            self.nodes = 4
            self.values = np.ones((1, 4))
            self.even_spread = np.ones(1)
            return

        # The grid is finer toward both poles.
        self._finest, self._density = 3 / self.top, 50 + 25 * level
        self._middle = float(self._stretch(np.array(math.pi / 2)))
        self.nodes = 2 * math.ceil(self._middle * self._density) + 1
        fine = np.append(0, np.geomspace(1e-3 * self._finest, math.pi / 2, 2000))
        wanted = np.linspace(0, self._middle, self.nodes // 2 + 1)
        polar = np.interp(wanted, self._stretch(fine), fine)
        for _ in range(2):
            polar -= (self._stretch(polar) - wanted) / (1.5 + 0.5 / (self._finest + polar))
        angles = np.concatenate([polar, math.pi - polar[-2::-1]])
        self.values = legendre(self.degrees, angles, problem.dimension)
        reach = np.outer(self.degrees, np.minimum(angles, math.pi - angles)) / (FADE + 6 * level)
        self.values *= np.exp(-(reach**6) * (self.degrees >= self.all_up_to)[:, None])
        # The mean of each over evenly spread angles.
        middle = legendre(self.degrees, np.array([math.pi / 2]), 3)[:, 0] ** 2
        self.even_spread = middle if problem.dimension == 3 else 1.0 * (self.degrees == 0)

    def _stretch(self, polar: np.ndarray) -> np.ndarray:
        return 1.5 * polar + 0.5 * np.log1p(polar / self._finest)

    def stencil(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first of the four grid nodes around each angle, and their cubic weights."""
        if len(self.degrees) == 1:
            return np.zeros(len(angles), int), np.full((len(angles), 4), 0.25)
        folded = np.abs(angles - 2 * math.pi * np.round(angles / (2 * math.pi)))
        middle = self.nodes // 2
        place = self._stretch(np.minimum(folded, np.abs(math.pi - folded))) * (
            middle / self._middle
        )
        place = np.where(folded > math.pi / 2, 2 * middle - place, place)
        first = np.clip(place.astype(int) - 1, 0, self.nodes - 4)
        a = place - first
        b = a - 1
        c = a - 2
        d = a - 3
        ab, cd = a * b, c * d
        return first, np.stack(
            [b * cd * (-1 / 6), a * cd * 0.5, ab * d * -0.5, ab * c * (1 / 6)], 1
        )

    def between(self, known: np.ndarray, degrees: np.ndarray, parity: int) -> np.ndarray:
        """``known``, with a row for each degree from 1, splined through those of one parity."""
        from scipy.interpolate import make_interp_spline

        own = self.degrees[1:] % 2 == parity
        nodes = np.log(self.degrees[1:][own])
        return make_interp_spline(nodes, known[own], 5)(
            np.clip(np.log(degrees), nodes[0], nodes[-1])
        )
