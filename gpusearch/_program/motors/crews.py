"""A searcher's motors, grouped by their network."""

import math

from ..._kernels.lookup.tracks import Listing, Tracks
from ..._kernels.motors.binding import Crew, Motor
from ..._model.cytoskeleton import motors
from ..._model.membranes.nesting import outside_of
from ..._model.problems import networks_of
from ..._model.scenario import Scenario
from ..._model.searchers import motors_by_network
from ..._tracing.kinds import flag, real
from ..cell_targets import NEAR
from ..motion import inverse
from .tracks import tracks_of

WHOLE_CELL = 2.2  # No reach need be longer.


def _reach(scenario: Scenario, motor: motors.Motor) -> float:
    return min(motor.reach / scenario.layout.scale, WHOLE_CELL)


def _motor(scenario: Scenario, motor: motors.Motor) -> Motor:
    unit, reach = scenario.time_unit, _reach(scenario, motor)
    speed = motor.speed * unit / scenario.layout.scale
    return Motor(
        attach_rate=real(motor.attach_rate * unit),
        squared_reach=real(reach * reach),
        mean_hold=real(inverse(motor.detach_rate * unit)),
        velocity=real(speed if motor.toward == "plus" else -speed),
        waits=real(motor.at_end == "wait"),
        pause_rate=real(motor.pause_rate * unit * motor._pauses),
        mean_pause=real(inverse(motor.resume_rate * unit) if motor._pauses else 0),
    )


def crews_of(scenario: Scenario) -> tuple[tuple[Crew, ...], tuple[Tracks, ...]]:
    crews, tracks, geometry = [], [], outside_of(scenario.layout)
    for number, own in motors_by_network(scenario.searcher).items():
        reach = max(_reach(scenario, motor) for motor in own)
        pace = math.fsum(motor.attach_rate for motor in own) * scenario.time_unit
        near = NEAR * math.sqrt(scenario.diffusivity / pace)
        rows = tuple(_motor(scenario, motor) for motor in own)
        network = networks_of(scenario.problem)[number]
        listed, listing = tracks_of(network, geometry, reach, near, scenario.dtype)
        crews.append(
            Crew(rows, real(reach), real(near), tuple(flag(one is listing) for one in Listing))
        )
        tracks.append(listed)
    return tuple(crews), tuple(tracks)
