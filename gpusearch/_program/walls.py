"""Each shape as the wall of a kernel's cell: about its centre, in units of its size."""

import functools

import numpy as np

from .._kernels.cell import Wall
from .._kernels.shapes.box import BoxWall
from .._kernels.shapes.capsule import CapsuleWall
from .._kernels.shapes.cylinder import CylinderWall
from .._kernels.shapes.ellipsoid import EllipsoidWall
from .._model.shapes.base import Shape
from .._model.shapes.cuboids import Box, Rectangle
from .._model.shapes.faceted import Faceted
from .._model.shapes.rods import Capsule, Cylinder
from .._model.shapes.round import Round
from .._tracing.kinds import real
from .packer import as_vector

AROUND_MESH = 0.03


def _half_sides(cell: Shape) -> np.ndarray:
    return cell._half / cell._extent


@functools.singledispatch
def wall_of(cell: Shape) -> Wall:
    raise NotImplementedError(f"No kernel is known for a cell of the kind {type(cell).__name__}.")


@wall_of.register
def _(cell: Round) -> Wall:
    half = _half_sides(cell)
    return EllipsoidWall(as_vector(1 / half), curvature=real(0.5 / (half.min() * half.min())))


@wall_of.register
def _(cell: Box | Rectangle) -> Wall:
    return BoxWall(as_vector(_half_sides(cell)))


@wall_of.register
def _(cell: Cylinder) -> Wall:
    radius, _, half_length = _half_sides(cell)
    return CylinderWall(real(radius), real(1 / radius), real(half_length))


@wall_of.register
def _(cell: Capsule) -> Wall:
    radius, _, half_length = _half_sides(cell)
    return CapsuleWall(real(radius), real(1 / radius), real(half_length - radius))


@wall_of.register
def _(cell: Faceted) -> Wall:
    """A box that would catch a walker that got out of the mesh."""
    return BoxWall(as_vector(_half_sides(cell) + AROUND_MESH))
