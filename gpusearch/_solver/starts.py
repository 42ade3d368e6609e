"""The mean time from a problem's start."""

import math

import numpy as np

from .._geometry.facets import norms
from .._model.targets import Ball
from .elements import panels
from .field import Field
from .scope import Radial, cap_of


def polar_of(problem: Radial, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The radius and the angle from the target's axis, of points in the user's units."""
    layout = problem.scenario.layout
    local = (points - layout.cell._center) / layout.scale
    along = local @ problem.axis
    return norms(local), np.arctan2(norms(local - np.outer(along, problem.axis)), along)


def shell_of(problem: Radial) -> tuple[float, float] | None:
    """The radii that the start is spread between, if its direction does not matter."""
    layout = problem.scenario.layout
    if isinstance(start := layout.start, str):
        return max(problem.nucleus, problem.ball), 1.0
    if isinstance(start, tuple):
        radius = min(float(polar_of(problem, np.array([start]))[0][0]), 1.0)
        return None if problem.has_cap and radius else (radius, radius)
    if isinstance(start, Ball):
        off_centre = np.any(start.center - layout.cell._center)
        return None if off_centre else (problem.nucleus, min(start.distance / layout.scale, 1.0))
    radius = layout.host(start)._extent / layout.scale
    return None if problem.has_cap and cap_of(layout, start)[0] < math.pi else (radius, radius)


def _cone(axis: np.ndarray, angle: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors within ``angle`` of ``axis``, and their weights."""
    polar, weights = panels(np.array([0, angle]), count)
    across = np.linalg.svd(axis[None])[2][1:]
    if len(axis) == 3:
        turns = (np.arange(2 * count) + 0.5) * math.pi / count
        across = np.stack([np.cos(turns), np.sin(turns)], 1) @ across
        weights = weights * np.sin(polar)
    else:
        across = np.concatenate([across, -across])
    vectors = np.cos(polar)[:, None, None] * axis + np.sin(polar)[:, None, None] * across
    return vectors.reshape(-1, len(axis)), np.repeat(weights, len(across))


def from_start(field: Field) -> float:
    problem, count = field.problem, 6 + 4 * field.level
    layout = problem.scenario.layout
    if shell := shell_of(problem):
        return float(field.shell_weights(*shell) @ field.mean)
    start = layout.start
    assert not isinstance(start, str)
    if isinstance(start, tuple):
        points, weights = np.array([start]), np.ones(1)
    elif isinstance(start, Ball):
        vectors, weights = _cone(problem.axis, math.pi, count)
        radii, widths = panels(np.array([0, start.distance]), count)
        points = (start.center + np.multiply.outer(radii, vectors)).reshape(-1, layout.dimension)
        weights = np.outer(widths * radii ** (layout.dimension - 1), weights).ravel()
        free = layout.clearance(points) > 0
        points, weights = points[free], weights[free]
    elif start._perfect() == layout.targets[0]._perfect():  # There, the time is the flux over κ.
        n, angle = layout.dimension, problem.angle
        share = math.sin(angle / 2) ** 2 if n == 3 else angle / math.pi
        flux = field.mean[field.boundary] / field.resistance
        return float(flux / (problem.strength * share * problem.surface ** (n - 1)))
    else:
        host, (angle, axis) = layout.host(start), cap_of(layout, start)
        vectors, weights = _cone(axis, angle, count)
        points = host._center + host._extent * vectors
    return float(weights @ field.at(*polar_of(problem, points)) / weights.sum())


def unresolved_at_start(field: Field) -> float:
    """`Field.unresolved` for the start. Over a region, a hole and a rim count for little."""
    problem, start = field.problem, field.problem.scenario.layout.start
    radii, angles = np.zeros((2, 1))
    if isinstance(start, tuple):
        radii, angles = polar_of(problem, np.array([start]))
    elif not isinstance(start, str | Ball) and problem.has_cap:
        layout = problem.scenario.layout
        (angle, axis), host = cap_of(layout, start), layout.host(start)
        radii = np.full(1, host._extent / layout.scale * (1 - min(angle, 1) / 4))
        angles = np.arccos(np.clip([axis @ problem.axis], -1, 1))
    return float(field.unresolved(radii, angles)[0])
