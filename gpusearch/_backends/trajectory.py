"""One walker's path, for drawing. The kernel source runs as plain Python here."""

import functools
from typing import Any, NamedTuple, cast

import numpy as np

from .._kernels.motors.binding import Grip, motor_of
from .._kernels.numerics.random import Stream
from .._kernels.states.flying import course_from
from .._kernels.states.running import ride
from .._kernels.walker import DIFFUSING, FLYING, RUNNING, SEARCHING
from .._model.scenario import Scenario
from .._model.searchers import motor_numbers
from .._program.program import Program, program_for
from .._tracing.kinds import count, real
from .._tracing.primitives import minimum

MOST_TURNS = 20_000


class Leg(NamedTuple):
    particle: int  # 0 is the searcher, and 1 its partner.
    state: int  # For a run, `RUNNING` plus the number of the searcher's motor.
    points: list[Any]


class Path(NamedTuple):
    legs: list[Leg]
    shift: np.ndarray  # Of this walker's random target.
    time: float
    found: bool


def _diffusing(state: Any) -> dict[int, Any]:
    """The bodies of the particles that are not in flight."""
    if not hasattr(state, "partner"):
        return {0: state.record.body}
    bodies = [state.record.body] if state.reacted else [state.record.body, state.partner]
    return {particle: body for particle, body in enumerate(bodies) if state.blind[particle] == 0}


def _run(scenario: Scenario, program: Program, stream: Stream, grip: Grip) -> Leg:
    crews, (point, filament, arc) = program.search.world.crews, grip.foot
    owners = [
        own for own, crew in zip(program.tables.tracks, crews, strict=True) for _ in crew.motors
    ]
    tracks = owners[index := cast(int, grip.motor)]
    end = ride(motor_of(crews, grip.motor), stream, arc, tracks.length(filament, len(point)))[0]
    arcs: Any = np.linspace(cast(float, arc), cast(float, end), 30)
    state = RUNNING + motor_numbers(scenario.searcher)[index]
    return Leg(0, state, [tracks.point_at(filament, own, len(point)) for own in arcs])


@np.errstate(all="ignore")
def trace(scenario: Scenario, seed: int, walker: int, duration: float, observations: int) -> Path:
    """Follow a walker for ``duration`` at most, in units of the radius and the user's time.

    Between switches, only positions at scheduled times are samples of the Brownian path. So
    steps are cut at evenly spaced times, and only those points and the switches are kept.
    """
    program = program_for(scenario, seed)
    search, tables, world = program.search, program.tables, program.search.world
    state: Any = search.begin(tables, count(walker))
    interval = remaining = real(duration / scenario.time_unit / observations)
    current = {i: Leg(i, DIFFUSING, [body.position]) for i, body in _diffusing(state).items()}
    legs = list(current.values())
    for _ in range(MOST_TURNS):
        if state.record.status != SEARCHING or state.record.time * scenario.time_unit >= duration:
            break
        before = state.record.time
        state, following, switches = search.diffuse(tables, state, remaining)
        remaining -= state.record.time - before
        if observed := remaining <= 1e-6 * interval:
            remaining = interval
        for particle, body in _diffusing(state).items():
            if observed or following[particle] != DIFFUSING:
                current[particle].points.append(body.position)
            if following[particle] == FLYING:
                stream = search.streams(state)[particle]
                course = course_from(
                    world, tables, stream, switches[particle], body, state.record.time
                )
                land = functools.partial(world.space.land, tables, world.flights, body)
                length = land(course).duration
                parts = np.linspace(
                    0, cast(float, length), 60 if scenario.searcher.wall == "BB" else 2
                )
                points = [
                    land(course._replace(length=minimum(course.length, s), free=s)).body.position
                    for s in parts
                ]
                current[particle] = Leg(particle, DIFFUSING, points[-1:])
                legs += [Leg(particle, FLYING, points), current[particle]]
            if following[particle] == RUNNING:
                leg = _run(scenario, program, search.streams(state)[0], switches[0].grip)
                current[0].points.append(leg.points[0])
                current[0] = Leg(0, DIFFUSING, leg.points[-1:])
                legs += [leg, current[0]]
        state = search.look(tables, search.travel(tables, state, following, switches))  # type: ignore[arg-type]
    current[0].points.append(state.record.body.position)
    shift = np.array(getattr(state, "shift", world.placement.no_shift()))
    return Path(
        legs, shift, float(state.record.time * scenario.time_unit), state.record.status != SEARCHING
    )
