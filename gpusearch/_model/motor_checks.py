"""Refuse motors that do not fit their problem."""

import math

from .checks import InfiniteMeanError, refusal
from .cytoskeleton.networks import laid
from .problems import Problem, layout_of, networks_of
from .searchers import Searcher, only_flies

MOST_PAUSES = 1e4  # In a typical run. Each is drawn.


def require_fitting_motors(problem: Problem, searcher: Searcher) -> None:
    networks = networks_of(problem)
    for index, motor in enumerate(searcher.motors):
        key = f"motors[{index}]"
        if motor.on >= len(networks):
            remedy = f"give one from 0 to {len(networks) - 1}." if networks else "add one."
            has = "no such network" if networks else "no filaments, which a Search takes"
            raise refusal(f"{key}.on", motor.on, f"the problem has {has}: {remedy}")
        if only_flies(searcher):
            raise ValueError(
                f"{key} attaches while the searcher diffuses, and this one does not. Give it a "
                "diffusivity above 0 and a finite attach_rate."
            )
        if motor.attach_rate and (reason := motor._why_it_holds_on()):
            raise InfiniteMeanError(
                f"The mean search time is infinite: {key} never lets go, since {reason}."
            )
        if motor._pauses:
            lines = laid(networks[motor.on], layout_of(problem)).lines
            if motor.pause_rate * motor._running_time(lines.arcs().max()) > MOST_PAUSES:
                slowed = motor.speed / (1 + motor.pause_rate / (motor.resume_rate or math.inf))
                remedy = f"Leave the pauses out, and lower its speed to {slowed:.6g}."
                trouble = f"a run has over {MOST_PAUSES:,.0f} pauses."
                raise refusal(f"{key}.pause_rate", motor.pause_rate, f"{trouble} {remedy}")
