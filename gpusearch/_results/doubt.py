"""Whether an error bar can be believed. See docs/errors.md."""

import math
from typing import NamedTuple

from .._analysis.cost import flight_time
from .._analysis.rare_events import Rarity, rarities, tolerance_bias
from .._analysis.resolution import floor_bias, rounding_bias
from .._model.scenario import Scenario
from .._model.searchers import highest_rate
from .._wording import rough_percent
from .summary import Summary

ENOUGH_RARE = 50  # So many of a rare kind of walker must be expected in the sample.
RARE = 0.2  # Commoner kinds show in the sample's own shape.
HARMLESS = 0.25  # A bias of so many standard errors costs a 95% interval less than a point.
WALKERS_PER_SKEW = 25  # Cochran's rule: n > 25 × skewness².
ORDINARY_SKEW = 6.0  # Exponential times have 2, and small samples of them stay below this.


class AccuracyWarning(RuntimeWarning):
    """The error bar of a result may be too small."""


class Doubt(NamedTuple):
    cause: str
    walkers: int | None  # About how many would settle it. None if no number would.
    missing: float = 0.0  # The part of the mean that the sample seems to lack.

    def __str__(self) -> str:
        remedy = f" It takes about {self.walkers:,} walkers, or rel_error." if self.walkers else ""
        return f"The error bar may be too small: {self.cause}.{remedy}"


def _rounded_up(walkers: float, summary: Summary) -> int:
    walkers = min(max(walkers, 1.25 * summary.walkers), 1e18)
    step = 10 ** max(math.floor(math.log10(walkers)) - 1, 0)
    return math.ceil(walkers / step) * step


def _time_diffusing(scenario: Scenario, summary: Summary) -> float:
    if not 0 < (rate := highest_rate(scenario.searcher)) < math.inf:
        return summary.time.mean
    flight = flight_time(scenario)
    has_flown = summary.time.std * math.sqrt(summary.walkers) > flight / 10
    return summary.time.mean / (1 + has_flown * rate * flight)


def _unseen(rarity: Rarity, summary: Summary) -> Doubt | None:
    walkers = summary.walkers
    spread = summary.time.std if walkers > 1 else summary.time.mean
    # If more walkers than this share had taken so long, the spread would be wider.
    shown = (spread / rarity.time) ** 2 / 2
    expected = min(rarity.chance, shown) if rarity.at_most else rarity.chance
    error = (summary.best.std if summary.is_reduced else spread) / math.sqrt(walkers)
    if (
        max(expected, shown) * walkers >= ENOUGH_RARE
        or expected > RARE
        or (4 if walkers >= 100 or rarity.at_most else 1) * spread > rarity.time
        or rarity.chance * rarity.time < HARMLESS * error
    ):
        return None
    # More than the least, since the sample's shape must pass too.
    needed = _rounded_up(2.5 * ENOUGH_RARE / rarity.chance, summary)
    return Doubt(rarity.cause, needed, max(rarity.chance - shown, 0) * rarity.time)


def _lopsided(summary: Summary) -> Doubt | None:
    skewness = summary.skewness
    needed = WALKERS_PER_SKEW * skewness * skewness
    if skewness <= ORDINARY_SKEW or needed <= summary.walkers:
        return None
    cause = f"a few slow walkers carry the mean (the times have a skewness of {skewness:.0f})"
    return Doubt(cause, _rounded_up(2 * needed, summary))


def _seldom_caught(scenario: Scenario, summary: Summary) -> Doubt | None:
    escape = len(scenario.layout.targets)
    caught = sum(hit.count for target, hit in summary.hits.items() if target != escape)
    if caught >= ENOUGH_RARE:
        return None
    needed = _rounded_up(2 * ENOUGH_RARE * summary.walkers / max(caught, 1), summary)
    return Doubt(f"the targets caught {caught} of the walkers", needed)


def undersampled(scenario: Scenario, summary: Summary) -> Doubt | None:
    """The doubt that takes the most walkers to settle."""
    if scenario.layout.is_open:
        return _seldom_caught(scenario, summary)
    if not summary.time.mean:
        return None
    kinds = rarities(scenario, _time_diffusing(scenario, summary))
    doubts = list(filter(None, (_unseen(rarity, summary) for rarity in kinds)))
    return max(doubts, key=lambda doubt: doubt.walkers or 0, default=None) or _lopsided(summary)


def _biased(scenario: Scenario, summary: Summary) -> Doubt | None:
    bias, time = tolerance_bias(scenario), summary.time
    all_alike = time.std <= 1e-6 * time.mean  # Such as one straight flight to the wall.

    def shows(bias: float) -> bool:
        return not all_alike and not bias * time.mean <= 2 * HARMLESS * summary.stderr

    if shows(rounding := rounding_bias(scenario)) and rounding > 0:
        cause = (
            f"a gap is so narrow that rounding may change this mean by {rough_percent(rounding)}. "
            "Use double precision, or widen the gap"
        )
    elif bias == 1 or shows(bias):
        cause = (
            f"searches end a little short of their target, which takes about {rough_percent(bias)} "
            "off this mean. Give the method a smaller tolerance, in double precision, or move the "
            "start further from the target"
        )
    elif summary.walkers > 1 and shows(curved := floor_bias(scenario)):
        cause = (
            f"the least step on curved obstacles may change this mean by {rough_percent(curved)}. "
            "Give the method a smaller floor: a third of it leaves a ninth of that, and costs "
            "little"
        )
    else:
        return None
    return Doubt(cause, None)


def doubts_about(scenario: Scenario, summary: Summary) -> list[Doubt]:
    if summary.censored:  # Then no mean is given.
        return []
    return list(filter(None, (undersampled(scenario, summary), _biased(scenario, summary))))
