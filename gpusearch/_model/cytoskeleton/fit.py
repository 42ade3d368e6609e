"""Refuse motors that do not fit their problem."""

import math
from collections.abc import Sequence

from ..checks import InfiniteMeanError, refusal
from ..layout import Layout
from .motors import Motor
from .networks import Network, laid

MOST_PAUSES = 1e4  # In a typical run. Each is drawn.


def require_fitting_motors(
    motors: Sequence[Motor], networks: Sequence[Network], layout: Layout, diffuses: bool
) -> None:
    for index, motor in enumerate(motors):
        key = f"motors[{index}]"
        if motor.on >= len(networks):
            remedy = f"give one from 0 to {len(networks) - 1}." if networks else "add one."
            has = "no such network" if networks else "no filaments, which a Search takes"
            raise refusal(f"{key}.on", motor.on, f"the problem has {has}: {remedy}")
        if not diffuses:
            raise ValueError(
                f"{key} attaches while the searcher diffuses, and this one does not. Give it a "
                "diffusivity above 0 and a finite attach_rate."
            )
        if motor._pauses:
            lines = laid(networks[motor.on], layout).lines
            if motor.pause_rate * motor._running_time(lines.arcs().max()) > MOST_PAUSES:
                slowed = motor.speed / (1 + motor.pause_rate / (motor.resume_rate or math.inf))
                remedy = f"Leave the pauses out, and lower its speed to {slowed:.6g}."
                trouble = f"a run has over {MOST_PAUSES:,.0f} pauses."
                raise refusal(f"{key}.pause_rate", motor.pause_rate, f"{trouble} {remedy}")


def require_letting_go(motors: Sequence[Motor]) -> None:
    for index, motor in enumerate(motors):
        if motor.attach_rate and (reason := motor._why_it_holds_on()):
            raise InfiniteMeanError(
                f"The mean search time is infinite: motors[{index}] never lets go, since {reason}."
            )
