"""Targets on bodies in open space. Lengths are in the user's units."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._geometry.facets import norms
from ..checks import InfiniteMeanError, refusal, set_frozen
from ..membranes.compartments import Compartment, Obstruction
from ..problems import Search, layout_of, listed_parts
from ..shapes.base import Shape
from ..shapes.cuboids import Box
from ..shapes.faceted import Faceted
from ..shapes.meshes import Mesh
from ..shapes.round import Sphere
from ..targets import MAX_OBSTACLES, MAX_TARGETS, Ball, SurfaceTarget, Target

ROOM = 1.05  # The sphere that walkers start from, over one that touches the bodies.


@dataclass(frozen=True)
class OpenSpace:
    """The ``targets`` and ``obstacles`` of `capture_rate`, as one problem to sweep or to draw."""

    targets: Sequence[Target]
    obstacles: Sequence[Obstruction] = ()

    def __post_init__(self) -> None:
        targets = listed_parts("targets", self.targets, MAX_TARGETS)
        obstacles = listed_parts("obstacles", self.obstacles, MAX_OBSTACLES)
        bodies = [_as_body(f"obstacles[{index}]", own) for index, own in enumerate(obstacles)]
        if not targets or not all(isinstance(target, Target) for target in targets):
            raise refusal("targets", self.targets, "give a list of Cap, Patch, Surface and Ball.")
        shapes = [own.shape if isinstance(own, Compartment) else own for own in bodies]
        for index, target in enumerate(targets):
            if isinstance(target, Ball):
                _require_space(f"targets[{index}]", target, len(target.center))
                shapes.append(Sphere(target.distance, target.center))
            elif isinstance(target, SurfaceTarget) and target.on not in range(len(bodies)):
                remedy = "open space has no wall. Give the number of an obstacle, counted from 0."
                raise refusal(f"targets[{index}].on", target.on, remedy)
        sphere = _sphere_around(shapes)
        outside = tuple(sphere._center + (0, 0, 0.99 * sphere.radius))
        try:
            search = Search(targets, outside, cell=sphere, obstacles=bodies)
        except InfiniteMeanError:
            raise ValueError("No target can be reached from outside. Move one there.") from None
        layout = dataclasses.replace(layout_of(search), start="uniform", is_open=True)
        set_frozen(self, targets=targets, obstacles=obstacles, _layout=layout)


def _require_space(key: str, part: object, dimension: int) -> None:
    if dimension != 3:
        remedy = (
            "in two dimensions every searcher arrives in the end, and open space has no steady "
            "rate. Use three dimensions, or a Search in a cell."
        )
        raise refusal(key, part, remedy)


def _as_body(key: str, given: object) -> Obstruction:
    shape = given.shape if isinstance(given, Compartment) else given
    if isinstance(shape, Shape):
        _require_space(key, shape, shape.dimension)
    if isinstance(given, Box):
        return Mesh.from_shape(given)
    if not isinstance(given, Obstruction) or not getattr(shape, "_may_obstruct", False):
        remedy = (
            "give a Sphere, Ellipsoid, Box, Mesh or Compartment. Mesh.from_shape converts others."
        )
        raise refusal(key, given, remedy)
    return given


def _sphere_around(shapes: list[Shape]) -> Sphere:
    low = np.min([shape._center - shape._half for shape in shapes], axis=0)
    middle = (low + np.max([shape._center + shape._half for shape in shapes], axis=0)) / 2
    reaches = (
        norms(shape.vertices - middle).max()
        if isinstance(shape, Faceted)
        else norms(shape._center - middle) + shape._extent
        for shape in shapes
    )
    return Sphere(ROOM * float(max(reaches)), tuple(middle.tolist()))
