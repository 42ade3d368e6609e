"""Borders and starts that coincide, where rounding must not decide what a walker meets first."""

import math

import numpy as np

from .._geometry import facets
from .._model.laws import RadialPeripheral
from .._model.layout import Layout
from .._model.placement_checks import ON_SURFACE
from .._model.scenario import Scenario
from .._model.searchers import only_flies
from .._model.shapes.faceted import Faceted
from .._model.shapes.round import Round
from .._model.targets import Ball, SurfaceTarget

SAME_BORDER = {"double": 6e-8, "single": 1e-5}  # The first covers a float32 that was meant.
JUTTING = 0.1  # The sine of the angle by which one facet falls away behind another.


def core_ends_on_obstacle(scenario: Scenario) -> bool:
    """Whether the border of a radial-peripheral law's core is the surface of an obstacle."""
    law, cell = scenario.searcher.directions, scenario.layout.cell
    if not isinstance(law, RadialPeripheral) or not isinstance(cell, Round):
        return False
    slack = SAME_BORDER[scenario.precision] * cell._extent
    return any(
        (np.abs(shape._center - cell._center) <= slack).all()
        and (np.abs(shape._half - (1 - law.delta) * cell._half) <= slack).all()
        for shape in scenario.layout.listed
        if isinstance(shape, Round)
    )


def core_radius(scenario: Scenario) -> float:
    """As a share of the cell. A flight that bounces meets an obstacle before a border on it."""
    law = scenario.searcher.directions
    if not isinstance(law, RadialPeripheral) or not scenario.attach_rate:
        return 0.0
    is_hidden = scenario.searcher.wall == "BB" and core_ends_on_obstacle(scenario)
    return 0.0 if is_hidden else 1 - law.delta


def ball_ends_on_wall(scenario: Scenario, ball: Ball) -> bool:
    """Whether a searcher that cannot diffuse may rest on both, where rounding would decide."""
    rests = not scenario.diffusivity and ball.rate < math.inf
    return rests and scenario.layout.lines_wall(ball, SAME_BORDER[scenario.precision])


def ball_radius(scenario: Scenario, ball: Ball) -> float:
    """A ball holds the wall that it ends on."""
    margin = 2 * SAME_BORDER[scenario.precision] * ball_ends_on_wall(scenario, ball)
    return ball.distance / scenario.layout.scale + margin


def facet_found_at_start(layout: Layout) -> tuple[Faceted, int] | None:
    """The mesh and facet of a perfect target that a fixed start lies on, be it on its rim."""
    if not isinstance(start := layout.start, tuple):
        return None
    for target in layout.targets:
        if isinstance(target, SurfaceTarget) and target.reactivity == math.inf:
            mesh = layout.host(target)
            middle, radius = layout.bounds(target)
            is_near = isinstance(mesh, Faceted) and math.dist(start, middle) < 1.001 * radius
            if is_near and layout.gap(target, np.array(start)) < 1e-12 * layout.scale:
                assert isinstance(mesh, Faceted)
                return mesh, mesh._nearest(start - mesh._center, target._faces(mesh))[0]
    return None


def way_off_inward_corner(scenario: Scenario) -> np.ndarray | None:
    """Where to move a fixed start on a mesh's edge that juts into the free space.

    A flight from there may leave along either side, and one facet's normal would allow only one.
    """
    layout = scenario.layout
    if not (isinstance(layout.start, tuple) and layout.meshes and only_flies(scenario.searcher)):
        return None
    for shape in layout.meshes:
        mesh, local = layout.free_space.surfaces[layout.rank(shape)], layout.start - shape._center
        if not len(mesh._faces):
            continue
        corners = mesh._corners[mesh._within(local, ON_SURFACE * layout.scale)]
        into_solid = facets.unit_normals(corners) * (1 if shape is layout.cell else -1)
        along = facets.unit(corners.mean(axis=1) - local)
        if (facets.inner(into_solid[:, None], along) > JUTTING).any():
            return -facets.unit(np.unique(into_solid.round(9), axis=0).sum(axis=0))
    return None
