"""One walker's path, for drawing. The kernel source runs as plain Python here."""

import functools
from typing import Any, NamedTuple, cast

import numpy as np

from .._kernels.states.flying import course_from
from .._kernels.walker import DIFFUSING, FLYING, SEARCHING
from .._model.scenario import Scenario
from .._program.program import program_for
from .._tracing.kinds import count, real
from .._tracing.primitives import minimum

MOST_TURNS = 20_000


class Leg(NamedTuple):
    particle: int  # 0 is the searcher, and 1 its partner.
    flying: bool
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
    current = {i: Leg(i, False, [body.position]) for i, body in _diffusing(state).items()}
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
                current[particle] = Leg(particle, False, points[-1:])
                legs += [Leg(particle, True, points), current[particle]]
        state = search.look(tables, search.travel(tables, state, following, switches))  # type: ignore[arg-type]
    current[0].points.append(state.record.body.position)
    shift = np.array(getattr(state, "shift", world.placement.no_shift()))
    return Path(
        legs, shift, float(state.record.time * scenario.time_unit), state.record.status != SEARCHING
    )
