"""Try a few walkers before a run with motors.

Motors may speed a search up a thousandfold, or hold the searcher at a dead end for ever, and no
formula tells which.
"""

import dataclasses
from typing import NamedTuple

from .._analysis.cost import expected_events
from .._backends.base import to_host
from .._backends.selection import open_cpu
from .._model.scenario import Scenario
from .._program.program import program_for

WALKERS, EVENTS = 32, 10**6


class Pilot(NamedTuple):
    walkers: int
    unfinished: int
    seems_trapped: bool


def piloted(scenario: Scenario, most_walkers: int) -> Pilot:
    brief, walkers = dataclasses.replace(scenario, max_events=EVENTS), min(WALKERS, most_walkers)
    outcomes = open_cpu(1).outcomes(program_for(brief, 0), 0, walkers)
    unfinished = int((to_host(outcomes.events) >= EVENTS).sum())
    is_unexpected = unfinished > 0 and 30 * expected_events(scenario) < EVENTS
    return Pilot(walkers, unfinished, is_unexpected or unfinished >= 7 / 8 * walkers)
