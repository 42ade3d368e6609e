"""The samplers and geometry that the reference takes from the kernels, callable from Numba."""

import functools
from typing import Any

import numpy as np
from numba import njit

from gpusearch._kernels import attachment, bodies, cell, crossing, tallies, world
from gpusearch._kernels.laws.choice import Laws
from gpusearch._kernels.loops import outcomes, pair
from gpusearch._kernels.motors import binding
from gpusearch._kernels.numerics import random, vectors
from gpusearch._kernels.shapes import unit_ball
from gpusearch._kernels.states import flying, running
from gpusearch._tracing.kinds import FALSE
from gpusearch._tracing.native import is_set as is_set
from gpusearch._tracing.native import native
from gpusearch._tracing.primitives import like, when

# Numba hands these plain numbers, not the kinds that the kernels declare.
Body: Any = bodies.Body
Leg: Any = cell.Leg
Passage: Any = crossing.Passage
Stream: Any = random.Stream
Look: Any = tallies.Look
Outset: Any = tallies.Outset
Stay: Any = tallies.Stay
Step: Any = tallies.Step

# Python never calls these, and wrappers for it would take most of the time to compile.
compiled: Any = njit(
    error_model="numpy", _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True
)

advance = native(cell.Cell.advance)
blank_hazard = native(world.blank_hazard)
blank_sums = native(lambda world: tallies.blank_sums(world.tallies))
bounce = native(cell.Cell.bounce)
candidate_wait = native(pair.candidate_wait)
clearance = native(pair.clearance)
course_from = native(flying.course_from)
exposed = native(world.exposed)
first_room = native(crossing.first_room)
fixed_body = native(lambda world: world.placement.fixed_body())
has_lost = native(cell.Cell.has_lost)
local_share = native(flying.local_share)
moved = native(vectors.moved)
next_switch = native(attachment.next_switch)
no_shift = native(lambda world: world.placement.no_shift())
orbit = native(unit_ball.orbit)
pass_membranes = native(crossing.pass_membranes)
propose_room = native(crossing.propose_room)
reflect = native(unit_ball.reflect)
seen_from = native(crossing.seen_from)
squared_room_between = native(pair.squared_room_between)
stop_after_bounce = native(Laws.stop_after_bounce)
summed = native(tallies.summed)
survey = native(world.survey)
target_shift = native(lambda world, stream: world.placement.target_shift(stream))
uniform_body = native(lambda world, stream: world.placement.in_unit_ball(stream))
wall_distance = native(unit_ball.wall_distance)
write_sums = native(outcomes.write_sums)


@native
def plan_step(world: Any, tables: Any, stream: Any, body: Any, squared_room: Any) -> Any:
    return world.method.plan(world.space, tables, stream, body, squared_room)


@native
def take_step(
    method: Any, tables: Any, stream: Any, body: Any, plan: Any, elapsed: Any, ends: Any
) -> Any:
    return method.move(tables, stream, body, plan, elapsed, ends)


@native
def motor_candidate(world: Any, tables: Any, stream: Any, body: Any, squared_room: Any) -> Any:
    if not world.crews:
        return binding.Candidate(like(squared_room, np.inf), stream.particle), squared_room
    return binding.next_candidate(world.crews, tables, stream, body.position, squared_room)


@native
def try_motor(
    world: Any, tables: Any, stream: Any, switch: Any, body: Any, time: Any, candidate: Any
) -> Any:
    """The switch with its grip, whether it attaches, and if so where it lets go and when."""
    due, stays = candidate.wait < np.inf, bodies.Landing(body, candidate.wait)
    if not world.crews:
        return switch, due & FALSE, *stays
    setting = world.crews, world.space, world.flights, tables
    grip = binding.grip_of(*setting, body, candidate.motor, due)
    switch = switch._replace(grip=grip)
    run = functools.partial(running.run, world, tables, stream, switch)
    return switch, grip.holds, *when(grip.holds, lambda: run(body, time), stays)


@native
def bring_back(world: Any, stream: Any, body: Any) -> Any:
    """The body, whether it has escaped into open space, and the target that it then counts for."""
    for surroundings in world.surroundings:
        return *surroundings.bring_back(stream, body), surroundings.escape
    return body, FALSE, stream.particle


@native
def reaction_wait(hazard: Any, model: Any) -> Any:
    return hazard.wait if hazard else like(model, np.inf)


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
