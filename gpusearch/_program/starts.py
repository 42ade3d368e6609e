"""Where walkers start, and where each puts a random target, as kernels take that."""

import math

import numpy as np

from .._analysis.coincidences import facet_found_at_start, way_off_inward_corner
from .._geometry import facets
from .._kernels.bodies import FIRST_FACET, Contact
from .._kernels.shapes.facet import MARGINS
from .._kernels.starts import Placement, Region
from .._model.checks import Point, length
from .._model.layout import Layout
from .._model.membranes.fit import is_on_membrane
from .._model.problems import CoreBiased, has_random_target, is_plain_sphere
from .._model.scenario import Scenario
from .._model.shapes.base import Shape
from .._model.shapes.faceted import Faceted
from .._model.targets import Ball, Target
from .._tracing.kinds import flag, real, word
from .cell_targets import as_only_target
from .cells import first_surface, to_cell
from .packer import NO_AXIS, Packer, as_vector
from .start_voxels import start_voxels

Start = tuple[np.ndarray, Contact | None]  # The position, and the contact if it is on a surface.


def _contact(layout: Layout, mesh: Faceted, facet: int) -> tuple[np.ndarray, Contact]:
    """Of a surface of the free space. First the facet's normal, into the solid."""
    space = layout.free_space
    normal = facets.unit_normals(mesh._corners[[facet]])[0]
    normal = normal if mesh is layout.exposed(layout.cell) else -normal
    surface = FIRST_FACET + space.boundary.tags[space.first_face(mesh) + facet]
    return normal, Contact(as_vector(normal), real(surface))


def _is_behind_a_facet(layout: Layout, point: np.ndarray, reach: float) -> bool:
    """``point`` is ``reach`` in front of one, so any that it has passed is nearer."""
    surfaces = (own for own in layout.free_space.surfaces if len(own._faces))
    is_near = any(len(own._within(point - own._center, 0.99 * reach)) for own in surfaces)
    return is_near and bool(layout.clearance(point) <= 0)


def _on_mesh(layout: Layout, shape: Shape, point: Point, margin: float) -> Start | None:
    mesh, local = layout.exposed(shape), point - shape._center
    assert isinstance(mesh, Faceted)
    if not len(mesh._faces):
        return None
    facet, nearest = mesh._nearest(local)
    reach = margin * layout.scale
    if facets.norms(nearest - local) >= reach:
        return None
    normal, contact = _contact(layout, mesh, facet)
    # Off its edges too, where another facet may lean over it. A sharp tip takes more.
    to_middle = mesh._corners[facet].mean(axis=0) - nearest
    for margins in (50, 500, 5e3, 5e4, 5e5, 5e6):
        share = min(margins * margin * layout.scale / (facets.norms(to_middle) or 1), 1)
        foot = mesh._center + nearest + to_middle * share
        if not _is_behind_a_facet(layout, foot - reach * normal, reach):
            break
    return to_cell(layout, foot) - margin * normal, contact


def _on_smooth(layout: Layout, shape: Shape, point: Point, margin: float) -> Start | None:
    local = point - shape._center
    if abs(shape._depth(local)) > 2e-12 * layout.scale:
        return None
    outward = shape._normal(local)
    normal = (1 if shape is layout.cell else -1) * outward / facets.norms(outward)
    depths = [shape._side_depth(local, label) for label in shape._labels]
    surface = first_surface(layout, shape) + int(np.argmin(depths or [np.zeros(())]))
    return to_cell(layout, point), Contact(as_vector(normal), real(surface))


def _start_at(scenario: Scenario, point: Point, margin: float) -> Start:
    """From a mesh it keeps ``margin`` away."""
    layout = scenario.layout
    if found := facet_found_at_start(layout):  # It takes no step, so it may stay where it is.
        normal, contact = _contact(layout, *found)
        return to_cell(layout, point) - margin * normal, contact
    if (way := way_off_inward_corner(scenario)) is not None:
        moved = point + 50 * margin * layout.scale * way
        if layout.clearance(moved) > 0:
            return to_cell(layout, moved), None
    for shape in (layout.cell, *layout.obstacles):
        touch = _on_mesh if isinstance(shape, Faceted) else _on_smooth
        if start := touch(layout, shape, point, margin):
            return start
    return to_cell(layout, _off_membranes(layout, point, margin)), None


def _off_membranes(layout: Layout, point: Point, margin: float) -> np.ndarray:
    """Beside a mesh, kernels must see it on the side of the room that it starts in."""
    for room, (_, shape) in enumerate(layout.compartments, 1):
        if isinstance(shape, Faceted) and is_on_membrane(layout, room, point, margin):
            facet, nearest = shape._nearest(point - shape._center)
            way = facets.unit(shape._corners[facet].mean(axis=0) - nearest) * 10
            way += facets.unit_normals(shape._corners[[facet]])[0] * (
                -2 if room == layout.start_room else 2
            )
            return shape._center + nearest + margin * layout.scale * way
    return np.array(point)


def _box_around(layout: Layout, start: Target | None) -> tuple[np.ndarray, np.ndarray]:
    """Its middle, and half its sides."""
    half = layout.cell._half / layout.scale
    if start is not None:
        center, radius = layout.bounds(start)
        middle = to_cell(layout, center)
        reach = np.full(layout.dimension, radius / layout.scale)
        if not isinstance(start, Ball):
            return middle, reach
    elif layout.start_room:
        shape = layout.compartments[layout.start_room - 1][1]
        middle, reach = to_cell(layout, shape._center), shape._half / layout.scale
    else:
        return np.zeros(layout.dimension), half
    low = np.maximum(middle - reach, -half)
    high = np.minimum(middle + reach, half)
    return (low + high) / 2, (high - low) / 2


def _region(scenario: Scenario, numbers: Packer, indices: Packer) -> Region:
    layout = scenario.layout
    start = layout.start if isinstance(layout.start, Target) else None
    place = as_only_target(scenario, start or Ball(1, (0.0,) * layout.dimension), numbers, indices)
    areas, first_facet = NO_AXIS, word(0)
    if start is not None and len(chosen := layout.faces_of(start)):
        from .meshes import geometry_of  # It imports Numba.

        all_areas = np.concatenate([mesh._areas for mesh in layout.free_space.surfaces])
        running = np.cumsum(all_areas[chosen])
        areas = numbers.axis(np.append(0, running / running[-1]), 1)
        first_facet = indices.add(geometry_of(layout, scenario.dtype).bundles.places[chosen])
    middle, half = _box_around(layout, start)
    return Region(
        on_surface=flag(start and not isinstance(start, Ball)),
        in_ball=flag(isinstance(start, Ball)),
        place=place,
        middle=as_vector(middle),
        half=as_vector(half),
        areas=areas,
        facets=first_facet,
        voxels=start_voxels(layout, middle, half, indices),
    )


def placement_of(scenario: Scenario, numbers: Packer, indices: Packer) -> Placement:
    problem, layout = scenario.problem, scenario.layout
    n, is_fixed = layout.dimension, isinstance(layout.start, tuple)
    point = layout.start if isinstance(layout.start, tuple) else tuple(layout.cell._center)
    contact: object = ()
    region: object = ()
    if is_plain_sphere(problem):
        position = np.divide(point, max(layout.scale, length(point)))
        on_wall = length(point) >= layout.scale * (1 - 1e-12)
    else:
        margin = MARGINS[scenario.dtype.itemsize]
        position, touched = _start_at(scenario, point, margin) if is_fixed else (np.zeros(n), None)
        on_wall = bool(touched)
        contact = touched or Contact(as_vector([0.0] * n), real(0))
        region = _region(scenario, numbers, indices)

    core_weight = core_volume = full_volume = 0.0
    if has_random_target(problem):
        outermost: float = 1 - problem.distance / layout.scale  # type: ignore[union-attr]
        full_volume = math.prod([outermost] * n)
    if isinstance(target := getattr(problem, "target", None), CoreBiased):
        core_weight, core_volume = target.w, 0.5**n
    return Placement(
        start=as_vector(position),
        start_on_wall=word(on_wall),
        contact=contact,
        start_anywhere=flag(not is_fixed),
        region=region,
        displaced=flag(full_volume),
        core_weight=real(core_weight),
        core_volume=real(core_volume),
        full_volume=real(full_volume),
        thin_shell=flag(layout.hollow_share),
        hollow_volume=real(layout.hollow_share),
    )
