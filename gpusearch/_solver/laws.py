"""Direction laws as quadratures over α, the angle between a flight and the outward radius."""

import math
from typing import NamedTuple

import numpy as np

from .._model.laws import Gaussian, RadialPeripheral
from .._model.tabulated import TabulatedDirections
from .elements import gauss, lagrange, locate, panels
from .scope import Radial


class DirectionQuadrature(NamedTuple):
    """The directions of flights from one radius."""

    angles: np.ndarray
    weights: np.ndarray  # They add up to 1.
    free: float = 1.0  # On a surface, the share of the law that points away from it.
    edges: np.ndarray | None = None  # Of the panels that the angles lie on.


def moments(
    edges: np.ndarray, count: int, cosines: np.ndarray, densities: np.ndarray, dimension: int
) -> np.ndarray:
    """Weights for the panels' nodes that integrate exactly against each row of ``densities``.

    The rows are linear between ``cosines``, and constant beyond them.
    """
    from scipy.interpolate import make_interp_spline

    kinks = np.arccos(cosines)
    fine, weights = panels(
        np.union1d(edges, kinks[(kinks > edges[0]) & (kinks < edges[-1])]), count
    )
    at = np.clip(np.cos(fine), cosines[0], cosines[-1])
    masses = (
        make_interp_spline(cosines, densities.T, 1)(at).T
        * weights
        * np.sin(fine) ** (dimension - 2)
    )
    panel, share = locate(edges, fine)
    nodal = np.zeros((len(fine), len(edges) - 1, count))
    nodal[np.arange(len(fine)), panel] = lagrange(gauss(count)[0], share)
    return masses @ nodal.reshape(len(fine), -1)


def totals(cosines: np.ndarray, densities: np.ndarray, dimension: int) -> np.ndarray:
    return moments(np.linspace(0, math.pi, 9), 4, cosines, densities, dimension).sum(axis=-1)


def _density(law: TabulatedDirections, radius: float, dimension: int) -> np.ndarray:
    rows = law._grid()[..., 0]
    if law.radius is None:
        return rows[0]
    index, share = locate(law.radius, np.clip(radius, *law.radius[[0, -1]]))
    pair = rows[index : index + 2]
    return np.array([1 - share, share]) / totals(law.cosine, pair, dimension) @ pair


def _panel_edges(problem: Radial, radius: float, level: int) -> list[float]:
    """Finer toward grazing flights, and with a break where flights just miss a border."""
    depth = min(1 - radius, radius - problem.nucleus if problem.nucleus else 1.0)
    grazing = 0.4 ** np.arange(2, 7 + level)
    grazing = grazing[grazing > 0.3 * math.sqrt(depth)]
    side = np.concatenate([grazing, np.linspace(0.4, math.pi / 2, 4 + level)])
    edges = [math.pi / 2, *(math.pi / 2 - side), *(math.pi / 2 + side)]
    for border in (problem.nucleus, problem.ball, problem.core):
        if 0 < border <= radius:
            tangent = math.asin(border / radius)
            shares = 1 - 0.25 ** np.arange(1, 3 + level)
            beyond = tangent * 2.0 ** np.arange(1, 20)
            turns = np.concatenate([tangent * shares, [tangent], beyond[beyond < 0.3]])
            edges += [*(math.pi - turns), *(turns if problem.bounces else [])]
    return edges


def direction_quadrature(
    problem: Radial, radius: float, level: int, away: int = 0
) -> DirectionQuadrature:
    """``away`` is 1 or -1 to cut the law to outward or inward flights."""
    law, count, n = problem.scenario.searcher.directions, 3 + level, problem.dimension
    sigma = math.inf
    if isinstance(law, RadialPeripheral) and radius < problem.core:
        return DirectionQuadrature(np.array([0, math.pi]), np.array([law.p, 1 - law.p]))
    if isinstance(law, Gaussian) and law.x < 1:
        sigma = radius * math.sqrt(law.x / (1 - law.x))
    if not sigma:
        return DirectionQuadrature(np.zeros(1), np.ones(1))

    edges, lowest = _panel_edges(problem, radius, level), float(away < 0)
    if sigma < math.inf:
        depths = np.hypot(lowest, sigma * np.array([0.3, 0.7, 1.3, 2, 3, 4, 5.5, 7]))
        edges += np.arccos(np.maximum(1 - depths, -1)).tolist()
    if isinstance(law, TabulatedDirections):
        density = _density(law, radius, n)
        masses = np.cumsum(np.append(0, (density[1:] + density[:-1]) * np.diff(law.cosine)))
        shares = masses[-1] * np.array([0.002, 0.1, 0.5, 0.9, 0.998])
        edges += np.arccos(np.interp(shares, masses, law.cosine)).tolist()
    ends = [math.pi / 2 * (away < 0), math.pi / 2 * (1 + (away <= 0))]
    bounds: np.ndarray = np.unique(np.round(np.clip([*edges, *ends], ends[0], ends[1]), 13))
    if problem.has_cap and not problem.bounces:  # On the wall, nothing smooths the harmonics.
        parts = 2 if problem.scenario.detach_rate else 4
        bounds = np.interp(
            np.arange(parts * len(bounds) - parts + 1) / parts, range(len(bounds)), bounds
        )
    angles, weights = panels(bounds, count)
    weights = weights * np.sin(angles) ** (n - 2)
    whole = 2.0 if n == 3 else math.pi

    if isinstance(law, TabulatedDirections):
        weights = moments(bounds, count, law.cosine, density[None], n)[0]
        whole = totals(law.cosine, density[None], n)[0]
    elif sigma < math.inf:
        weights = weights * np.exp(-((1 - np.cos(angles)) ** 2 - lowest) / (2 * sigma * sigma))
        if away:
            every, widths = panels(
                np.union1d(np.linspace(0, math.pi, 200), np.geomspace(1e-6, 1, 60)), 6
            )
            law_at = np.exp(-(((1 - np.cos(every)) / sigma) ** 2) / 2) * np.sin(every) ** (n - 2)
            whole = widths @ law_at * math.exp(min(lowest / (2 * sigma * sigma), 700))
    return DirectionQuadrature(
        angles, weights / weights.sum(), weights.sum() / whole if away else 1.0, bounds
    )
