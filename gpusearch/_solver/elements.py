"""Polynomial elements in the radius, which shrink toward surfaces and borders.

A function is held by its values at each element's Gauss nodes, and then at the inner and the
outer surface. Those two matter to a searcher that only flies, whose time jumps there.
"""

import functools
import math

import numpy as np

from .._model.laws import Isotropic
from .._model.tabulated import TabulatedDirections, TabulatedRate
from .scope import Radial

SHRINK = 0.33
MOST_KINKS = 24


@functools.cache
def gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def panels(edges: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    (nodes, weights), widths = gauss(count), np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()


def lagrange(nodes: np.ndarray, at: np.ndarray, slope: bool = False) -> np.ndarray:
    """A row for each of ``at``, with the polynomials that are 1 at one of ``nodes`` in [0, 1]."""
    coefficients = np.linalg.inv(np.vander(2 * nodes - 1, increasing=True))
    if slope:
        coefficients = 2 * coefficients[1:] * np.arange(1, len(nodes))[:, None]
    return np.vander(2 * at - 1, len(coefficients), increasing=True) @ coefficients


def locate(edges: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The panel of each point, and the share of the way across it."""
    index = np.clip(np.searchsorted(edges, at) - 1, 0, len(edges) - 2)
    return index, (at - edges[index]) / (edges[index + 1] - edges[index])


def _kinks(table: object) -> np.ndarray:
    """The radii at which a table bends most."""
    if not isinstance(table, TabulatedRate | TabulatedDirections) or table.radius is None:
        return np.zeros(0)
    if len(table.radius) <= MOST_KINKS:
        return table.radius
    rows = table.values.reshape(len(table.radius), -1)
    rows = rows / (rows.max() if isinstance(table, TabulatedRate) else rows.max(1, keepdims=True))
    slopes = np.diff(rows, axis=0) / np.diff(table.radius)[:, None]
    bends = np.abs(np.diff(slopes, axis=0, prepend=0, append=0)).max(axis=1)
    sharpest = np.argsort(-bends, kind="stable")[: MOST_KINKS // 2]
    return table.radius[sharpest[bends[sharpest] > 3 * np.median(bends) + 0.1]]


def _edges(problem: Radial, level: int, top: float) -> np.ndarray:
    scenario, low = problem.scenario, problem.nucleus
    finest = (
        problem.layer / 3 if problem.diffuses else 0.1 ** (2 + level) / (1 + scenario.detach_rate)
    )
    if problem.ball and problem.strength < math.inf and problem.diffuses:
        finest = min(finest, math.sqrt(scenario.diffusivity / problem.strength) / 3)
    # The time has singular parts at borders where flights start or end differently.
    sharp = finest * 0.4**level if scenario.attach_rate else finest
    borders = {1.0: sharp, low: min(sharp, low / 2) if low else 0.1}
    borders |= {r: min(sharp, r / 2) for r in (problem.ball, problem.core) if low < r < 1}
    if not low and scenario.attach_rate and not isinstance(scenario.searcher.directions, Isotropic):
        borders[0.0] = min(0.1, max(finest, 1e-3))
    if problem.has_cap:
        borders[problem.surface] = min(borders[problem.surface], 2 * problem.surface / top)
    fixed = np.concatenate(
        [[*borders], *map(_kinks, (scenario.searcher.attach_rate, scenario.searcher.directions))]
    )
    edges = np.unique(fixed[fixed >= low]).tolist()
    edges = [r for r, after in zip(edges, [*edges[1:], 2.0], strict=True) if after - r > 1e-9]

    def split(left: float, right: float) -> list[float]:
        allowed = min(
            0.3,
            *(
                max(size, (1 / SHRINK - 1) * max(left - r, r - right))
                for r, size in borders.items()
            ),
        )
        if right - left <= 1.3 * min(allowed, left if left else 1.0):
            return [right]
        near = [min((max(size, abs(x - r)) for r, size in borders.items())) for x in (left, right)]
        share = SHRINK if near[0] < near[1] / 2 else 1 - SHRINK if near[1] < near[0] / 2 else 0.5
        middle = left + share * (right - left)
        return split(left, middle) + split(middle, right)

    return np.array(
        [edges[0], *(r for pair in zip(edges, edges[1:], strict=False) for r in split(*pair))]
    )


class Elements:
    def __init__(self, problem: Radial, level: int, top: float) -> None:
        """``top`` is the highest harmonic to resolve."""
        self.edges, self.count = _edges(problem, level, top), 4 + level  # Nodes in each.
        nodes = panels(self.edges, self.count)[0]
        self.radii = np.append(nodes, self.edges[[0, -1]])
        self.size = len(self.radii)

    def basis(self, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each radius's element, and the weights of that element's nodes."""
        element, share = locate(self.edges, radii)
        return element, lagrange(gauss(self.count)[0], share)

    def spread(self, radii: np.ndarray, slope: bool = False) -> np.ndarray:
        """The matrix that takes a function to its values, or slopes, at ``radii``."""
        element, share = locate(self.edges, radii)
        weights = lagrange(gauss(self.count)[0], share, slope)
        weights = weights / np.diff(self.edges)[element, None] if slope else weights
        matrix = np.zeros((len(radii), self.size))
        columns = element[:, None] * self.count + np.arange(self.count)
        np.put_along_axis(matrix, columns, weights, axis=1)
        return matrix

    def continuous(self) -> tuple[np.ndarray, np.ndarray]:
        """The matrix from the unknowns of a continuous function to a function, and their radii."""
        order, total = self.count - 1, len(self.edges) - 1
        nodes = (1 - np.cos(np.pi * np.arange(self.count) / order)) / 2
        matrix = np.zeros((self.size, order * total + 1))
        for e in range(total):
            rows = np.s_[e * self.count : (e + 1) * self.count]
            columns = np.s_[e * order :]
            matrix[rows, columns][:, : self.count] = lagrange(nodes, gauss(self.count)[0])
        matrix[-2, 0] = matrix[-1, -1] = 1
        radii = self.edges[:-1, None] + np.diff(self.edges)[:, None] * nodes[:-1]
        return matrix, np.append(radii, 1.0)
