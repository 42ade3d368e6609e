"""Random cells with obstacles, and areas by methods of their own."""

import math

import numpy as np
from scipy import special

import gpusearch as gs

KINDS = ("ellipsoid", "box", "cylinder", "capsule", "ellipse", "rectangle")


def area(shape):
    if isinstance(shape, gs.Capsule):
        return 2 * math.pi * shape.radius * shape.length
    if isinstance(shape, gs.Cylinder):
        return 2 * math.pi * shape.radius * (shape.length + shape.radius)
    half = shape._half
    if isinstance(shape, gs.Box | gs.Rectangle):
        return shape.volume * (1 / half).sum()
    if shape.dimension == 2:
        return 8 * special.elliprg(0, *half**2)
    return 3 * shape.volume * special.elliprg(*half**-2.0)


def random_cell(kind, random, thinnest):
    sizes = thinnest ** random.uniform(0, 1, 3)
    sizes[random.permutation(2)] = 1, thinnest ** random.choice([random.uniform(), 1])
    sizes *= 10 ** random.uniform(-2, 2)
    return {
        "ellipsoid": lambda: gs.Ellipsoid(sizes, sizes * random.normal(size=3)),
        "ellipse": lambda: gs.Ellipse(sizes[:2]),
        "box": lambda: gs.Box(sizes),
        "rectangle": lambda: gs.Rectangle(sizes[:2]),
        "cylinder": lambda: gs.Cylinder(*sizes[:2]),
        "capsule": lambda: gs.Capsule(min(sizes), 2 * max(sizes)),
    }[kind]()


def random_obstacles(cell, random, count, largest=0.6):
    """Each of the first three grows until it all but touches something."""
    kind, obstacles = gs.Ellipsoid if cell.dimension == 3 else gs.Ellipse, []

    def fits(obstacle):
        try:
            gs.Search([gs.Surface()], "uniform", cell=cell, obstacles=[*obstacles, obstacle])
        except ValueError:
            return False
        return True

    while len(obstacles) < count:
        center = cell._center + cell._half * random.uniform(-0.8, 0.8, cell.dimension)
        axes, low, high = cell._half * random.uniform(0.4, 1, cell.dimension), 0.15, largest
        if fits(kind(low * axes, center)):
            for _ in range(12 if len(obstacles) < 3 else 0):
                middle = (low + high) / 2
                low, high = (middle, high) if fits(kind(middle * axes, center)) else (low, middle)
            obstacles.append(kind(low * axes, center))
    return obstacles


def is_within(shape, points, slack):
    """By the shape's definition, not by the model's own distances."""
    x, half = np.abs(points - shape._center), shape._half + slack
    if isinstance(shape, gs.Capsule):
        x[:, 2] = np.maximum(x[:, 2] - (half[2] - half[0]), 0)
        return np.linalg.norm(x, axis=1) <= half[0]
    if isinstance(shape, gs.Cylinder):
        return (np.hypot(x[:, 0], x[:, 1]) <= half[0]) & (x[:, 2] <= half[2])
    norm = np.inf if isinstance(shape, gs.Box | gs.Rectangle) else 2
    return np.linalg.norm(x / half, norm, axis=1) <= 1
