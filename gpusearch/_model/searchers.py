"""What moves: a searcher, with its rates and its law of directions."""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from . import checks
from .checks import refusal, set_frozen
from .cytoskeleton.motors import Motor, checked_motors
from .laws import Directions, Isotropic
from .scalars import is_number
from .tabulated import TabulatedDirections, TabulatedRate


def _arguments(
    key: str, function: Callable[..., object], allowed: tuple[int, ...], usage: str
) -> int:
    """How many arguments to call ``function`` with. Wrappers hide that, so each count is tried."""
    try:
        parameters = inspect.signature(function).parameters.values()
        declared = sum(parameter.default is parameter.empty for parameter in parameters)
    except (TypeError, ValueError):
        declared = 0
    failures: list[Exception] = []
    for count in sorted(allowed, key=lambda count: count != declared):
        try:
            function(*[0.5] * count)
        except Exception as error:  # A wrapper may report a wrong count in any way.
            failures.append(error)
        else:
            return count
    cause = next((e for e in failures if not isinstance(e, TypeError)), failures[0])
    trouble = f"calling it failed ({type(cause).__name__}: {cause}). Mend it, or"
    raise refusal(key, function, f"{trouble} {usage}") from cause


def _attach_rate(rate: Any) -> float | TabulatedRate:
    if isinstance(rate, TabulatedRate):
        return rate
    if callable(rate):
        usage = "give f(r) or f(r, polar). For time, use TabulatedRate.from_function(f, time=...)."
        polar = 129 if _arguments("attach_rate", rate, (1, 2), usage) == 2 else None
        return TabulatedRate.from_function(rate, polar=polar)
    checks.require_unitless("attach_rate", rate)
    if hasattr(rate, "__len__") and not isinstance(rate, str) and not is_number(rate):
        raise refusal("attach_rate", rate, "give one number, or a table of kind TabulatedRate.")
    if (number := checks.real("attach_rate", rate)) < 0:
        raise refusal("attach_rate", rate, "give 0 or above, or inf for the random velocity model.")
    return number


def _directions(law: Any) -> Directions:
    if isinstance(law, Directions):
        return law
    usage = (
        "give Isotropic(), Gaussian(x), RadialPeripheral(p, delta), TabulatedDirections or a "
        "function f(r, cos_alpha). For time, use TabulatedDirections.from_function(f, time=...)."
    )
    if isinstance(law, type) or not callable(law):
        raise refusal("directions", law, usage)
    _arguments("directions", law, (2,), usage)
    return TabulatedDirections.from_function(law)


@dataclass(frozen=True)
class Searcher:
    """A particle that alternates between diffusion, when it can detect, and blind flights.

    Parameters
    ----------
    diffusivity
        D, in length² per time. Any consistent units work, such as µm and s.
    attach_rate
        γ, the rate of starting a flight, per time. 0 is pure diffusion and ``inf`` the random
        velocity model. A `TabulatedRate`, or a function ``f(r)`` or ``f(r, polar)``, lets it vary.
    detach_rate
        γ', the rate of ending a flight, per time.
    speed
        Of flights, in length per time.
    wall
        What a flight does at the wall: ``"BD"`` ends it and ``"BB"`` reflects it.
    directions
        `Isotropic`, `Gaussian`, `RadialPeripheral`, `TabulatedDirections` or a function
        ``f(r, cos_alpha)``. In functions, ``r`` is a fraction of the cell's radius.
    motors
        Up to 8 of `Motor`, which carry it along the problem's ``filaments``. Each has a clock of
        its own, and only one holds at a time. Flights start as well, if ``attach_rate`` is set.

    Examples
    --------
    A vesicle, in µm and s, that attaches after 2 s on average and then flies for 5 s:

    >>> vesicle = gs.Searcher(diffusivity=0.05, attach_rate=0.5, detach_rate=0.2, speed=1)
    >>> vesicle.speed / vesicle.detach_rate  # The mean length of a free flight.
    5.0
    """

    diffusivity: float
    attach_rate: float | TabulatedRate = 0.0
    detach_rate: float = 0.0
    speed: float = 1.0
    wall: str = "BD"
    directions: Directions = Isotropic()
    _: KW_ONLY
    motors: Sequence[Motor] = checks.optional(())

    def __post_init__(self) -> None:
        set_frozen(
            self,
            diffusivity=checks.non_negative("diffusivity", self.diffusivity),
            attach_rate=_attach_rate(self.attach_rate),
            detach_rate=checks.non_negative("detach_rate", self.detach_rate),
            speed=checks.positive("speed", self.speed),
            wall=checks.choice("wall", self.wall, ("BD", "BB")),
            directions=_directions(self.directions),
            motors=checked_motors(self.motors),
        )


def highest_rate(searcher: Searcher) -> float:
    rate = searcher.attach_rate
    return float(rate.values.max()) if isinstance(rate, TabulatedRate) else rate


def only_flies(searcher: Searcher) -> bool:
    """Whether diffusion never moves the searcher."""
    return searcher.diffusivity == 0 or highest_rate(searcher) == math.inf


def motors_by_network(searcher: Searcher) -> dict[int, list[Motor]]:
    """Those that ever attach, by the number of their network."""
    active = [motor for motor in searcher.motors if motor.attach_rate]
    return {on: [m for m in active if m.on == on] for on in sorted({m.on for m in active})}


def only_diffuses(searcher: Searcher) -> bool:
    return highest_rate(searcher) == 0 and not motors_by_network(searcher)


def motor_numbers(searcher: Searcher) -> list[int]:
    """The place in ``searcher.motors`` of each motor, in the order of `motors_by_network`."""
    active = [number for number, motor in enumerate(searcher.motors) if motor.attach_rate]
    return sorted(active, key=lambda number: searcher.motors[number].on)
