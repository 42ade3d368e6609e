"""Compartments as kernels take them: a row for each room, and the membranes' geometry."""

import functools
import math

from .._analysis.membranes import LONGEST, membranes_of
from .._kernels.membranes import Membranes, Room, RoundMembrane
from .._kernels.tables import Trees
from .._model.scenario import Scenario
from .._model.shapes.faceted import Faceted
from .._model.targets import Target
from .._tracing.kinds import flag, real
from .cells import obstacle_grid, to_cell
from .packer import Packer, as_vector
from .voxel_grid import voxel_grid_of


def _rooms(scenario: Scenario) -> list[Room]:
    membranes, per_length = membranes_of(scenario), scenario.layout.dimension / math.e
    lengths, meshes = [LONGEST] * (1 + len(membranes)), [0]
    for room, own in enumerate(membranes, 1):
        if is_mesh := isinstance(own.shape, Faceted):
            lengths[room] = own.inner_length
            lengths[own.around] = min(lengths[own.around], own.outer_length)
        meshes.append(room if is_mesh else meshes[own.around])
    borders = [(0, 0.0, 0.0), *((own.around, own.inward, own.outward) for own in membranes)]
    return [
        Room(*map(real, (own, 1 / own, per_length * length, around, meshes[around], *reactivities)))
        for own, length, (around, *reactivities) in zip(
            scenario.diffusivities, lengths, borders, strict=True
        )
    ]


def _rounds(scenario: Scenario) -> list[RoundMembrane]:
    layout, per_length = scenario.layout, scenario.layout.dimension / math.e
    return [
        RoundMembrane(
            center=as_vector(to_cell(layout, own.shape._center)),
            per_axes=as_vector(layout.scale / own.shape._half),
            least_axis=real(least := own.shape._thickness / layout.scale),
            curvature=real(0.5 / (least * least)),
            inside=real(room),
            outside=real(own.around),
            inner_factor=real(per_length * own.inner_length),
            outer_factor=real(per_length * own.outer_length),
        )
        for room, own in enumerate(membranes_of(scenario), 1)
        if not isinstance(own.shape, Faceted)
    ]


def membranes_for(
    scenario: Scenario, numbers: Packer, indices: Packer
) -> tuple[Membranes, tuple[Trees, ...]]:
    layout = scenario.layout
    shapes = {room: shape for room, (_, shape) in enumerate(layout.compartments, 1)}
    rounds = tuple(shape for shape in shapes.values() if not isinstance(shape, Faceted))
    grid = functools.partial(obstacle_grid, layout.cell, rounds)
    membranes = Membranes(
        rooms=numbers.add_rows(_rooms(scenario)),
        several=flag(len(shapes) > 1),
        rounds=voxel_grid_of(_rounds(scenario), layout.dimension, grid, numbers, indices),
        meshes=(),
        first_room=real(layout.start_room),
        confines=flag(not isinstance(layout.start, Target)),
        room=real(0),
        mesh_factor=real(0),
    )
    if not (faceted := tuple((k, own) for k, own in shapes.items() if isinstance(own, Faceted))):
        return membranes, ()
    from .meshes import membrane_meshes  # It imports Numba.

    meshes, trees = membrane_meshes(layout.cell, faceted, scenario.dtype)
    return membranes._replace(meshes=(meshes,)), (trees,)
