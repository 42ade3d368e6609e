"""What carries a searcher along filaments."""

import math
from dataclasses import KW_ONLY, dataclass

from .. import checks
from ..checks import optional, refusal, set_frozen

MAX_MOTORS, MAX_NETWORKS = 8, 8


@dataclass(frozen=True)
class Motor:
    """A kind of motor, which carries the searcher along the filaments of one network.

    While the searcher diffuses within ``reach`` of any of them, the motor attaches at
    ``attach_rate``. The searcher then jumps to the nearest point of the nearest filament, unless a
    surface is in the way, and is blind until the motor lets go.

    Parameters
    ----------
    attach_rate, detach_rate
        Per time. The first does not grow with the number of filaments in reach.
    speed
        In length per time. 0 makes it a tether.
    reach
        In the problem's unit of length.
    on
        The number of its network among the problem's ``filaments``.
    toward
        The end that it runs to: ``"plus"``, as kinesin does, or ``"minus"``, as dynein does.
    at_end
        There it may ``"detach"`` at once, or ``"wait"`` until it would anyway.
    pause_rate, resume_rate
        At which it stops while it runs, and goes on again. It does not detach in a pause.

    Examples
    --------
    >>> kinesin = gs.Motor(attach_rate=5, detach_rate=1, speed=0.8, reach=0.1)
    >>> kinesin.speed / kinesin.detach_rate  # The mean length of a run.
    0.8
    """

    attach_rate: float
    detach_rate: float
    speed: float
    reach: float
    _: KW_ONLY
    on: int = optional(0)
    toward: str = optional("plus")
    at_end: str = optional("detach")
    pause_rate: float = optional(0.0)
    resume_rate: float = optional(math.inf)

    def __post_init__(self) -> None:
        if checks.real("speed", self.speed) < 0:
            raise refusal("speed", self.speed, 'give 0 or above, with toward = "minus".')
        set_frozen(
            self,
            attach_rate=checks.non_negative("attach_rate", self.attach_rate),
            detach_rate=checks.non_negative("detach_rate", self.detach_rate),
            speed=checks.non_negative("speed", self.speed),
            reach=checks.positive("reach", self.reach),
            on=checks.whole("on", self.on, 0, 10**6),
            toward=checks.choice("toward", self.toward, ("plus", "minus")),
            at_end=checks.choice("at_end", self.at_end, ("detach", "wait")),
            pause_rate=checks.non_negative("pause_rate", self.pause_rate),
            resume_rate=checks.strength("resume_rate", self.resume_rate),
        )

    @property
    def _pauses(self) -> bool:
        return bool(self.speed and self.pause_rate and self.resume_rate < math.inf)

    def _why_it_holds_on(self) -> str | None:
        """With the remedy, if it never lets go."""
        if self._pauses and not self.resume_rate:
            return "with resume_rate = 0 a pause never ends. Raise it"
        if not self.detach_rate and not self.speed:
            return "it is a tether with detach_rate = 0. Raise that"
        if not self.detach_rate and self.at_end == "wait":
            return 'it waits at the end with detach_rate = 0. Raise that, or use at_end = "detach"'
        return None

    def _running_time(self, length: float) -> float:
        """About, on a filament of that length and without pauses."""
        return 1 / (self.detach_rate + self.speed / length)

    def _holding_time(self, length: float) -> float:
        """The same with pauses and waiting."""
        running = self._running_time(length)
        paused = running * self.pause_rate / self.resume_rate if self._pauses else 0.0
        return paused + (1 / self.detach_rate if self.at_end == "wait" else running)


def checked_motors(given: object) -> tuple[Motor, ...]:
    motors = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not all(isinstance(motor, Motor) for motor in motors):
        raise refusal("motors", given, "give a list of Motor.")
    if len(motors) > MAX_MOTORS:
        raise ValueError(f"motors has {len(motors):,} entries: use at most {MAX_MOTORS}.")
    return motors
