"""The samplers and geometry that the reference takes from the kernels, callable from Numba."""

from typing import Any

import numpy as np
from numba import njit

from gpusearch._kernels import (
    attachment,
    directions,
    flights,
    geometry,
    pair,
    random,
    targets,
    world,
)
from gpusearch._tracing.native import is_set as is_set
from gpusearch._tracing.native import native

# Numba hands these plain numbers, not the kinds that the kernels declare.
Body: Any = geometry.Body
Stream: Any = random.Stream

compiled: Any = njit(error_model="numpy", _nrt=False)

clearance = native(pair.clearance)
entry_distance = native(geometry.entry_distance)
free_length = native(flights.free_length)
heading = native(directions.heading)
moved = native(geometry.moved)
nearest = native(targets.nearest)
next_switch = native(attachment.next_switch)
orbit = native(flights.orbit)
rate_share = native(attachment.rate_share)
reflect = native(flights.reflect)
target_shift = native(world.target_shift)
uniform_body = native(world.uniform_body)
wall_distance = native(geometry.wall_distance)


@native
def plan_step(method: Any, tables: Any, stream: Any, body: Any, squared_gap: Any) -> Any:
    return method.plan(tables, stream, body, squared_gap)


@native
def take_step(
    method: Any, tables: Any, stream: Any, body: Any, plan: Any, elapsed: Any, ends: Any
) -> Any:
    return method.move(tables, stream, body, plan, elapsed, ends)


@native
def thinning_level(stream: Any, model: Any) -> Any:
    return random.uniform(random.draw(stream, random.THINNING)[0], model.dtype)


@native
def real(model: Any, number: Any) -> Any:
    """``number`` in the precision of ``model``. Numba would widen float32 to meet a literal."""
    return number.astype(model.dtype)


@compiled
def stream_of(world: Any, walker: int, event: int, particle: int) -> Any:
    return Stream(world.key, np.uint64(walker), np.uint64(event), np.uint32(particle))
