"""Check that compartments fit their cell, its starts and its targets."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from ..._geometry.facets import norms
from .. import placement_checks
from ..checks import GeometryWarning, Point, is_reviving, refusal
from ..layout import Layout
from ..placement_checks import ON_SURFACE
from ..shapes.base import Shape
from ..shapes.cavities import lies_in_hole, share_within
from ..shapes.faceted import Faceted
from ..targets import Ball
from .compartments import KINDS, Compartment, Inside, Obstruction
from .nesting import (
    holds,
    nesting_of,
    outermost,
    outside_of,
    rooms_at,
    rooms_near,
)

LEAST_WITHIN = 0.05  # Of a compartment's volume, for its cell.
TRIES = 2**10, 2**17  # Of points in the box around a compartment, for one to start at.


def laid_out(cell: Shape, obstacles: Sequence[Obstruction]) -> Layout:
    """Without targets yet. It raises unless all has room."""
    solids, compartments = [], []
    for index, own in enumerate(obstacles):
        if isinstance(own, Compartment):
            placement_checks.require_shape(f"obstacles[{index}]", own.shape, cell)
            compartments.append((index, own.shape))
        elif isinstance(own, Shape) and own._may_obstruct:
            solids.append((index, own))
        else:
            raise refusal(f"obstacles[{index}]", own, f"give a {KINDS}.")
    placement_checks.require_room(cell, tuple(solids))
    compartments.sort(key=lambda own: -own[1].volume)
    shapes = tuple(shape for _, shape in solids)
    layout = Layout(cell, shapes, (), "uniform", compartments=tuple(compartments))
    if compartments:
        for index, shape in outermost(layout):
            _require_within(cell, f"obstacles[{index}]", shape)
        placement_checks.require_room(cell, outermost(layout))
    return layout


def _require_within(cell: Shape, key: str, shape: Shape) -> None:
    """A mask of the cytoplasm leaves the nucleus out, and its wall would hide the membrane."""
    if not (isinstance(cell, Faceted) and isinstance(shape, Faceted)):
        return
    if share_within(cell, shape) > LEAST_WITHIN:
        return
    if lies_in_hole(cell, shape):
        remedy = (
            "it is in a hole of the cell, where no searcher goes. Read the cell with "
            "fill_holes=True, or let search_each fit the nuclei to the cells."
        )
        raise refusal(key, shape, remedy)
    if not is_reviving():
        text = (
            f"Hardly any of {key} is in the cell, and only that part counts. If the cell is the "
            "cytoplasm alone, let search_each fit the nuclei to the cells."
        )
        warnings.warn(text, GeometryWarning, stacklevel=5)


def require_clear_of_balls(layout: Layout, tolerance: Callable[[float], float]) -> None:
    """A perfect ball is found from within the tolerance, and so even through a membrane."""
    for number, ball in enumerate(layout.targets):
        if not isinstance(ball, Ball) or ball.rate < math.inf:
            continue
        least = 10 * tolerance(layout.sizes[number]) * layout.scale
        for room in rooms_near(
            layout.compartment_boxes, np.array(ball.center), ball.distance + least
        ):
            index, shape = layout.compartments[room - 1]
            gap = shape._distance(ball.center - shape._center) - ball.distance
            if -ON_SURFACE * layout.scale <= gap < least:
                remedy = (
                    f"it touches the membrane of obstacles[{index}], so its side is unclear. Keep "
                    f"it {2 * least:.1g} or more away, or let it cross. For the time of getting "
                    "in, make the compartment an obstacle, with a Surface on it whose reactivity "
                    "is the permeability."
                )
                raise refusal(f"targets[{number}]", ball, remedy)


def _are_free(layout: Layout, points: np.ndarray) -> np.ndarray:
    free = holds(layout.cell, points)
    for shape in layout.obstacles:
        free &= ~holds(shape, points)
    return free


def room_to_start_in(start: Inside, layout: Layout) -> int:
    numbers = [index for index, _ in layout.compartments]
    if start.on not in numbers:
        listed = ", ".join(map(str, sorted(numbers)[:8]))
        remedy = f"Use one of: {listed}." if numbers else "Add a Compartment to the obstacles."
        raise refusal("start.on", start.on, f"this obstacle is no compartment. {remedy}")
    room = 1 + numbers.index(start.on)
    shape, random = layout.compartments[room - 1][1], np.random.default_rng(0)
    for count in TRIES:
        points = shape._center + shape._half * random.uniform(-1, 1, (count, layout.dimension))
        points = points[rooms_at(layout, points) == room]
        for ball in (own for own in layout.targets if isinstance(own, Ball)):
            points = points[layout.gap(ball, points) > 0]
        if len(points) and _are_free(layout, points).any():
            return room
    remedy = (
        "this is outside all balls, obstacles and inner compartments, which leave next to no room. "
        "Shrink them, give a point, or give a Ball to start in."
    )
    raise refusal("start", start, remedy)


def require_room_outside(layout: Layout) -> None:
    """For a uniform start."""
    outside = outside_of(layout)
    if layout.compartments and outside.free_volume < 1e-9 * layout.cell.volume:
        remedy = "this is outside the compartments, which fill the cell. Use Inside."
        raise refusal("start", "uniform", remedy)
    balls = tuple(target for target in layout.targets if isinstance(target, Ball))
    placement_checks.require_free_volume(dataclasses.replace(outside, targets=balls))


def room_of_point(point: Point, layout: Layout) -> int:
    """One on a membrane is outside it."""
    room = int(rooms_at(layout, np.array([point]))[0])
    if room and is_on_membrane(layout, room, point):
        return nesting_of(layout).around[room]
    return room


def is_on_membrane(layout: Layout, room: int, point: Point, slack: float = ON_SURFACE) -> bool:
    shape = layout.compartments[room - 1][1]
    local, reach = point - shape._center, slack * layout.scale
    return bool(norms(local) < 1.001 * shape._extent + reach and shape._distance(local) <= reach)
