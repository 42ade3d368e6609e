"""Write ``gpusearch/_kernels/envelopes.json``: the tables of the sphere-cone samplers.

Densities are evaluated with mpmath at 40 digits. Edges, masses and squeezes are then rounded to
float32 in the safe direction, so that both precisions use the very same envelopes. Any change to
the output changes results, and needs a new stream version.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mpmath as mp
import numpy as np

from gpusearch._kernels.sphere_samplers import BANDS, EXIT_CELLS, RADIUS_CELLS

mp.mp.dps = 40
TARGET = Path(__file__).parents[1] / "gpusearch" / "_kernels" / "envelopes.json"
MARGIN = 1e-4  # Covers the curvature of the densities between the nodes of a profile.

Bounds = Callable[[float, float], tuple[float, float]]


def exit_density(time: Any) -> Any:
    if time < 0.25:
        images = mp.fsum(mp.exp(-(k**2) / (4 * time)) * (k**2 - 2 * time) for k in range(1, 12, 2))
        return images / (2 * mp.sqrt(mp.pi * time) * time**2)
    modes = mp.fsum(
        (-1) ** (n + 1) * n**2 * mp.exp(-((mp.pi * n) ** 2) * time) for n in range(1, 8)
    )
    return 2 * mp.pi**2 * modes


def bounds_from(nodes: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Bounds:
    """The lowest and highest density over an interval, from profiles at fine nodes."""

    def bounds(left: float, right: float) -> tuple[float, float]:
        inside = slice(*np.searchsorted(nodes, [left, right]))
        low = min(*np.interp([left, right], nodes, lower), lower[inside].min(initial=np.inf))
        high = max(*np.interp([left, right], nodes, upper), upper[inside].max(initial=0.0))
        return max(low - MARGIN, 0.0), high + MARGIN

    return bounds


def exit_bounds() -> Bounds:
    nodes = np.concatenate([np.arange(1, 8000) * 2.5e-5, np.arange(1000, 15001) * 2e-4])
    density = np.array([float(exit_density(mp.mpf(time))) for time in nodes])
    return bounds_from(nodes, density, density)


def radius_bounds(earliest: float, latest: float) -> Bounds:
    nodes, orders = np.arange(2049) / 2048, range(1, 12)
    shapes = [[mp.pi * x * n * mp.sinpi(n * x) for n in orders] for x in map(mp.mpf, nodes)]
    profiles = []
    for base in mp.linspace(mp.exp(-(mp.pi**2) * earliest), mp.exp(-(mp.pi**2) * latest), 17):
        weights = [base ** (n * n - 1) for n in orders]
        survival = mp.fsum((-1) ** k * weight for k, weight in enumerate(weights))
        profiles.append([float(mp.fdot(shape, weights) / survival) for shape in shapes])
    return bounds_from(nodes, np.min(profiles, axis=0), np.max(profiles, axis=0))


def round_down(number: float) -> float:
    single = np.float32(number)
    return float(single if float(single) <= number else np.nextafter(single, np.float32(0)))


def edges_for(bounds: Bounds, mass: float, cells: int) -> list[float]:
    """Make each cell as wide as its mass allows."""
    edges = [0.0]
    for _ in range(cells):
        left = low = edges[-1]
        high = left + 1.0
        for _ in range(30):
            middle = (low + high) / 2
            fits = (middle - left) * bounds(left, middle)[1] <= mass
            low, high = (middle, high) if fits else (low, middle)
        edges.append(round_down(low))
    return edges


def envelope(bounds: Bounds, cells: int, covers: Callable[[float, float], bool]) -> list[float]:
    """The table with the least mass per cell for which ``covers(mass, last edge)`` holds."""
    low, high = 1.0 / cells, 1.1 / cells
    for _ in range(12):
        mass = round_down((low + high) / 2)
        low, high = (
            (low, mass) if covers(mass, edges_for(bounds, mass, cells)[-1]) else (mass, high)
        )
    edges = edges_for(bounds, high, cells)
    table = [high]
    for left, right in zip(edges, edges[1:], strict=False):
        table += [left, round_down(bounds(left, right)[0] * (right - left) / high)]
    return [*table, edges[-1]]


def build() -> dict[str, list[float]]:
    # The density falls faster than the tail's envelope, so it suffices to cover it at the edge.
    exit_times = envelope(
        exit_bounds(), EXIT_CELLS - 1, lambda mass, edge: exit_density(mp.mpf(edge)) < 0.99 * mass
    )
    exit_times += [0.0, float(np.float32(exit_times[-1] + 1))]  # The tail has no squeeze.
    radii = []
    for earliest, latest in zip(BANDS, (*BANDS[1:], mp.inf), strict=True):
        bounds = radius_bounds(earliest, latest)
        radii += envelope(bounds, RADIUS_CELLS, lambda _, edge: edge >= 1.0)
    return {"exit_times": exit_times, "radii": radii}


if __name__ == "__main__":
    shortest = {name: [float(str(np.float32(x))) for x in row] for name, row in build().items()}
    TARGET.write_text(json.dumps(shortest) + "\n")
