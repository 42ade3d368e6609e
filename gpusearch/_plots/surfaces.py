"""Any shape as labelled facets, for the figures that need those."""

import numpy as np

from .._geometry.boundary import Boundary
from .._model.layout import Layout
from .._model.shapes.base import Shape
from .._model.shapes.faceted import Faceted

FACETS = {2: 400, 3: 5000}  # By dimension, for a shape that is given by a formula.


def facets_of(shape: Shape, count: int | None = None) -> tuple[Boundary, tuple[str, ...]]:
    """With the label that each tag stands for."""
    if isinstance(shape, Faceted):
        return shape._boundary, shape._names
    points, faces, labels = shape._facets(count or FACETS[shape.dimension])
    if shape.dimension == 2:
        faces = (np.arange(len(points))[:, None] + (0, 1)) % len(points)
    names, tags = np.unique(labels or [""] * len(faces), return_inverse=True)
    return Boundary(points + shape._center, faces, tags), tuple(names.tolist())


def surfaces_of(layout: Layout) -> list[Shape]:
    """Those of the cell and of each obstacle, as far as they border the free space."""
    shapes = [layout.cell, *layout.obstacles]
    return list(map(layout.exposed, shapes)) if layout.obstacles or layout.closed_rooms else shapes
