"""What reducing the variance has to work with: small targets, each taken for a disk or a ball.

Lengths are the user's. A poor fit costs gain alone. See docs/method.md.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from .._geometry import facets
from .._geometry.facets import inner, norms, unit
from .._model.laws import Gaussian, Isotropic, RadialPeripheral
from .._model.layout import Layout
from .._model.methods import Star
from .._model.problems import ReactionEscape
from .._model.scenario import Scenario
from .._model.searchers import only_flies
from .._model.shapes.faceted import Faceted
from .._model.targets import Ball, Cap, Patch, Surface, SurfaceTarget, Target
from .resolution import scaled_strength

LARGEST = 0.6  # Of the cell's size. Walkers to a larger target are cheap anyway.
SMALL = 0.2  # Of the cell's size. A smaller target saves five times the work, or more.
SAMPLES = 4000  # About so many points stand for a target on a mesh.


class Stand(NamedTuple):
    """What stands in for a target. A ball has no normal."""

    center: np.ndarray
    radius: float
    into_solid: np.ndarray | None = None
    warp: float = 0.0  # How far the target leaves the disk's plane.


class Offer(NamedTuple):
    """Which events are scored."""

    steps: bool = False
    flights: bool = False
    reactions: bool = False
    lack: str | None = None  # Why none are.


@functools.singledispatch
def _stand(target: Target, layout: Layout) -> Stand | None:
    raise NotImplementedError(f"No sink is known for a target of the kind {type(target).__name__}.")


@_stand.register
def _(ball: Ball, layout: Layout) -> Stand:
    return Stand(np.array(ball.center), ball.distance)


@_stand.register
def _(cap: Cap, layout: Layout) -> Stand | None:
    """The disk touches a wall, and passes through the rim on an obstacle, so it is in the solid."""
    host, (height, width) = layout.host(cap), cap._rim
    if height < 0.3:
        return Stand(host._center, host._extent) if host is not layout.cell else None
    sagitta = host._extent * (1 - height)
    height, sign = (1.0, 1) if host is layout.cell else (height, -1)
    middle = host._center + host._extent * height * cap._axis
    return Stand(middle, host._extent * width, sign * cap._axis, sagitta)


@_stand.register
def _(patch: Patch, layout: Layout) -> Stand | None:
    host = layout.host(patch)
    if isinstance(host, Faceted):
        return _on_mesh(patch, layout)
    foot = given = patch.center - host._center
    for _ in range(30):
        foot = foot + host._depth(foot) * unit(host._normal(foot))
    outward, away = unit(host._normal(foot)), float(norms(foot - given))
    if away >= patch.distance or not outward.any():
        return None
    radius = math.sqrt((patch.distance - away) * (patch.distance + away))
    sagitta = min(radius * radius / (2 * host._curvature_radius), radius / 2)
    if host is layout.cell:
        return Stand(host._center + foot, radius, outward, sagitta)
    if radius > host._thickness:
        return Stand(host._center, host._thickness)
    return Stand(host._center + foot - sagitta * outward, radius, -outward, sagitta)


@_stand.register
def _(surface: Surface, layout: Layout) -> Stand | None:
    host, owner = layout.host(surface), layout.owner(surface)
    if surface.label is None:
        return None if owner is layout.cell else Stand(owner._center, owner._thickness)
    if isinstance(host, Faceted):
        return _on_mesh(surface, layout)
    middle, half = host._side_box(surface.label)
    if not middle.any():  # The side of a cylinder.
        return None
    return Stand(host._center + middle, math.sqrt(math.prod(half[half > 0].tolist())), unit(middle))


def _on_mesh(target: SurfaceTarget, layout: Layout) -> Stand | None:
    """A disk of its area, a little behind its mean plane. Faces are halved until they are small."""
    host = layout.host(target)
    assert isinstance(host, Faceted)
    corners = host._corners[target._faces(host)] + host._center
    while isinstance(target, Patch) and 0 < len(corners) < SAMPLES / 4:
        middles = (corners + np.roll(corners, -1, axis=1)) / 2
        outer = np.stack([corners, middles, np.roll(middles, 1, axis=1)], axis=2).reshape(-1, 3, 3)
        corners = np.concatenate([outer, middles])
        gaps = norms(facets.nearest_points(corners, np.array(target.center)) - target.center)
        corners = corners[gaps < target.distance]
    points, vectors = corners.sum(axis=1) / 3, facets.area_vectors(corners)
    if isinstance(target, Patch):
        within = norms(points - target.center) < target.distance
        points, vectors = points[within], vectors[within]
    if not (area := math.fsum(areas := norms(vectors))):
        return None
    center = np.array([math.fsum(column * areas) for column in points.T]) / area
    normal = unit(np.array([math.fsum(column) for column in vectors.T]))
    if not normal.any():
        return None
    normal = normal if layout.owner(target) is layout.cell else -normal
    heights = inner(points - center, normal)
    roughness = math.sqrt(math.fsum(heights * heights * areas) / area)
    return Stand(center + roughness * normal, math.sqrt(area / math.pi), normal, 3 * roughness)


@functools.lru_cache(maxsize=16)
def stands_of(scenario: Scenario) -> dict[int, Stand]:
    """By the number of the target. In two dimensions, small targets cost no more than others."""
    layout = scenario.layout
    found = (
        (index, _stand(target, layout))
        for index, target in enumerate(layout.targets if layout.dimension == 3 else ())
        if target._strength
    )
    return {index: own for index, own in found if own and own.radius < LARGEST * layout.scale}


def offer_of(scenario: Scenario) -> Offer:
    layout, searcher = scenario.layout, scenario.searcher
    if isinstance(scenario.problem, ReactionEscape):
        return Offer(lack="it does not cover a moving partner")
    if layout.compartments:
        return Offer(lack="it does not cover compartments")
    if not isinstance(scenario.method, Star):
        return Offer(lack="it needs the star step")
    has_sinks, diffuses = bool(stands_of(scenario)), not only_flies(searcher)
    # Such flights may end on a flat wall without knowing it, where rare steps carry the mean.
    stops = isinstance(searcher.directions, RadialPeripheral) and scenario.attach_rate > 0
    reacts = any(
        isinstance(target, SurfaceTarget)
        and target.reactivity > 0
        and scaled_strength(scenario, target, size) < math.inf
        for target, size in zip(layout.targets, layout.sizes, strict=True)
    )
    is_isotropic = searcher.directions in (Isotropic(), Gaussian(1))
    offer = Offer(
        steps=has_sinks and diffuses and (layout.is_plain_sphere or not stops),
        flights=has_sinks and scenario.attach_rate > 0 and is_isotropic,
        reactions=reacts and diffuses,
    )
    if any(offer):
        return offer
    if has_sinks:
        return Offer(lack="it needs diffusion, or isotropic flights")
    flat = "in two dimensions it serves only reactive surfaces"
    small = "no target is small" if layout.dimension == 3 else flat
    return Offer(lack=small)


@functools.lru_cache(maxsize=64)
def _has_offer(scenario: Scenario) -> bool:
    return not offer_of(scenario).lack


def is_scored(scenario: Scenario) -> bool:
    return scenario.reduce_variance and _has_offer(scenario)


def would_gain_much(scenario: Scenario) -> bool:
    """Whether a plain run should rather be a reduced one."""
    if scenario.reduce_variance or not (offer := offer_of(scenario)).steps:
        return False
    largest = max(own.radius for own in stands_of(scenario).values())
    is_followed = (offer.flights or not scenario.attach_rate) and not scenario.motor_rate
    return is_followed and largest < SMALL * scenario.layout.scale
