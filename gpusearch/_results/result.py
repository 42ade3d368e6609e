"""The outcome of a simulation."""

import dataclasses
import functools
import html
import math
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analysis.sinks import offer_of
from .._model import checks
from .._model.description import kind_of
from .._model.problems import Problem, targets_of
from .._model.scenario import Scenario
from .._model.searchers import Searcher, only_diffuses
from .._version import STREAM_VERSION, __version__
from .._wording import counted
from ..theory import diffusive_time
from . import distribution, intervals, questions, storage
from .doubt import AccuracyWarning, doubts_about
from .formatting import with_error
from .netcdf import write_netcdf
from .questions import Estimate
from .scores import FEWEST
from .summary import Moments, PartialResult, Summary

if TYPE_CHECKING:
    import xarray

_SCALARS = ("mfpt", "stderr", "std", "walkers", "events", "censored", "restricted_mean")
BY_TARGET = ("hit_probabilities", "hit_stderrs", "conditional_mfpts", "conditional_stderrs")


@dataclass(frozen=True)
class Stage:
    """The duration of one stage of a search: its mean, the mean's error, and its spread."""

    mfpt: float
    stderr: float
    std: float


def _estimator(scenario: Scenario, summary: Summary) -> str:
    if summary.is_reduced or not scenario.reduce_variance:
        return "reduced" if summary.is_reduced else "plain"
    idle = (
        "the walkers are too few" if summary.walkers < FEWEST else "the correction gained nothing"
    )
    return f"plain, since {offer_of(scenario).lack or idle}"


class Result:
    """First-passage times of many walkers, in the user's units. `simulate` and `load` make it.

    Attributes
    ----------
    mfpt, stderr, std
        The mean time, its standard error, and the times' standard deviation. They are NaN if
        any walker was censored, since the mean is then unknown.
    doubt, walkers_needed
        Why the error bar may be too small, and about how many walkers would settle that.
        Usually both are None.
    censored
        The share of walkers that reached ``max_time``.
    restricted_mean, restricted_stderr
        The mean of min(time, ``max_time``), which is a lower bound of the MFPT, and its error.
    estimator, variance_gain, plain
        How the mean was estimated: ``"reduced"``, or ``"plain"`` with the reason if
        ``reduce_variance`` could not help. How many times as many walkers the plain mean would
        take for this error. That plain mean, as a `Stage`.
    walkers, events
        How many walkers ran, and their diffusion steps and flights in all.
    times
        Each walker's time, in walker order, and ``inf`` if censored. None if not kept.
    stages
        For `ReactionEscape`, a `Stage` under ``"reaction"`` and ``"escape"``; otherwise empty.
    hit_probabilities, hit_stderrs
        For each target, the chance that it is found first, and the standard error of that.
    conditional_mfpts, conditional_stderrs
        For each target, the mean time of the walkers that found it. NaN if none did.
    hit_targets, end_points
        With ``keep_hits``: each walker's target (-1 if censored) and last position.
    seeds
        Those of the runs that were merged into it, the first of which is ``seed``.
    problem, searcher, method, precision, max_time, reduce_variance, seed, backend
        How the result came about. ``stream_version`` and ``version`` say with which gpusearch.
    """

    def __init__(
        self,
        scenario: Scenario,
        seed: int,
        tally: PartialResult,
        stream_version: int = STREAM_VERSION,
        version: str = __version__,
        runs: list[tuple[int, int]] | None = None,
    ) -> None:
        joined = {name: (np.concatenate(chunks),) for name, chunks in tally.arrays.items()}
        self._scenario, self._tally = scenario, dataclasses.replace(tally, arrays=joined)
        self.problem: Problem = scenario.problem
        self.searcher: Searcher = scenario.searcher
        self.method = kind_of(type(scenario.method))
        self.precision, self.max_time = scenario.precision, scenario.max_time
        self.seed, self.backend = seed, "+".join(sorted(tally.backends))
        self.stream_version, self.version = stream_version, version
        self.times, self.hit_targets, self.end_points = (
            joined[name][0] if name in joined else None
            for name in ("times", "hit_targets", "end_points")
        )

        summary = tally.summary
        self.walkers, self.events = summary.walkers, summary.events
        self.censored, self.restricted_mean = summary.censored / summary.walkers, summary.best.value
        self.restricted_stderr = summary.stderr
        self.plain = best = self._stage(summary.time)
        if summary.is_reduced and not self.censored:
            best = Stage(summary.best.value, summary.stderr, summary.time.std)
        self.mfpt, self.stderr, self.std = dataclasses.astuple(best)
        self.reduce_variance, self.variance_gain = scenario.reduce_variance, summary.variance_gain
        self.estimator = _estimator(scenario, summary)
        doubts = doubts_about(scenario, summary)
        self.doubt = " ".join(map(str, doubts)) or None
        self.walkers_needed = doubts[0].walkers if doubts else None
        self._runs = runs or [(seed, summary.walkers)]
        self.stages = {name: self._stage(moments) for name, moments in summary.stages.items()}

        count = len(targets_of(scenario.problem))
        hits = [summary.hits.get(target, Moments()) for target in range(count)]
        found = [hit.count for hit in hits]
        if count == 1:
            hits, found = [summary.time], [summary.walkers - summary.censored]
        self.hit_probabilities = np.array(found) / summary.walkers
        self.hit_stderrs = intervals.stderr_of_share(self.hit_probabilities, summary.walkers)
        self._certain_hit = count == 1 and scenario.max_time is None
        if self._certain_hit:
            self.hit_stderrs = np.zeros(1)
        conditional = [self._stage(hit) for hit in hits] if count > 1 else [best]
        self.conditional_mfpts = np.array([stage.mfpt for stage in conditional])
        self.conditional_stderrs = np.array([stage.stderr for stage in conditional])

    @property
    def seeds(self) -> list[int]:
        return [seed for seed, _ in self._runs]

    def _stage(self, moments: Moments) -> Stage:
        if self.censored:
            return Stage(math.nan, math.nan, math.nan)
        return Stage(moments.mean, moments.stderr, moments.std)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval of the MFPT. Believe it unless there is a ``doubt``."""
        if self._tally.summary.is_reduced:
            return intervals.of_reduced_mean(self.mfpt, self.stderr, self.walkers, level)
        return intervals.of_mean(self.mfpt, self.stderr, self.walkers, level)

    def hit_intervals(self, level: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper limits of ``hit_probabilities``. They hold at 0 and 1 too."""
        low, high = intervals.of_share(self.hit_probabilities, self.walkers, level)
        return high if self._certain_hit else low, high

    def survival_interval(self, t: Any, level: float = 0.95) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper limits of `survival`. They hold at 0 and 1 too."""
        return intervals.of_share(np.asarray(self.survival(t)), self.walkers, level)

    def with_resetting(self, rate: Any) -> Estimate:
        """The MFPT if the search starts afresh at ``rate``, a number or an array."""
        questions.require_fixed_target(self._scenario, "Resetting")
        return self._ask("resetting", "rate", self._rates("rate", rate))

    def arrival_probability(self, death_rate: Any) -> Estimate:
        """The chance that a searcher that dies at ``death_rate`` finds a target first."""
        return self._ask("arrival", "death_rate", self._rates("death_rate", death_rate))

    def fastest_of(self, n: Any) -> Estimate:
        """The mean time of the first of ``n`` independent searchers, a number or an array."""
        questions.require_fixed_target(self._scenario, "The first of many")
        counts = checks.reals("n", n)
        for count in counts.flat:
            checks.whole("n", float(count), 1, 10**18)
        return self._ask("fastest", "n", counts, leans_on_tail=bool((counts < 5).any()))

    def _rates(self, key: str, given: Any) -> np.ndarray:
        rates = checks.reals(key, given)
        for rate in rates.flat:
            checks.non_negative(key, float(rate))
        return rates

    def _ask(self, name: str, key: str, values: np.ndarray, leans_on_tail: bool = True) -> Estimate:
        sample = questions.Sample(self._scenario, self._tally.summary)
        estimate = questions.ask(sample, getattr(sample, name), key, values)
        if leans_on_tail:
            warn_of_doubt(self, stacklevel=4)
        return estimate

    def quantile(self, q: Any) -> Any:
        """The time by which a share ``q`` has finished. NaN if that is after ``max_time``."""
        share = checks.reals("q", q)
        if not ((share >= 0) & (share <= 1)).all():
            raise checks.refusal("q", q, "give shares from 0 to 1.")
        return distribution.quantile(self._tally.summary, share)

    def survival(self, t: Any) -> Any:
        """The share of walkers still searching at ``t``. NaN where censoring hides it."""
        return distribution.survival(
            self._tally.summary, checks.reals("t", t), self.max_time or math.inf
        )

    def _known_gain(self) -> float | None:
        """The gain, unless it would take a simulation."""
        if "gain" in self.__dict__:
            return self.gain
        if self.censored or self.mfpt == 0:
            return math.nan
        if self.searcher.diffusivity == 0:
            return 0.0
        if exact := diffusive_time(self.problem, self.searcher.diffusivity):
            return self.mfpt / exact
        return 1.0 if only_diffuses(self.searcher) else None

    @functools.cached_property
    def gain(self) -> float:
        """The MFPT over that of pure diffusion: below 1, flights help.

        Where theory has no exact diffusive time, the first use simulates one with as many
        walkers, but at least 1e5 and at most 1e8.
        """
        if (known := self._known_gain()) is not None:
            return known
        from .._ensemble.simulate import diffusive_mfpt

        diffusive = diffusive_mfpt(self)
        return self.mfpt / diffusive if diffusive else math.nan

    def to_dict(self) -> dict[str, Any]:
        """The scalars, stages and hits, fit for JSON. What is not finite or not known is None."""

        def plain(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                return [plain(item) for item in value.tolist()]
            if isinstance(value, Stage):
                return {key: plain(item) for key, item in dataclasses.asdict(value).items()}
            return None if isinstance(value, float) and not math.isfinite(value) else value

        names = list(_SCALARS)
        names += ["max_time", "seed", "backend", "method", "precision", "stream_version", "version"]
        names += ["doubt", "walkers_needed", *["seeds"] * (len(self._runs) > 1)]
        names += ["estimator", "variance_gain", "plain"] * self.reduce_variance
        if len(self.hit_probabilities) > 1:
            names += BY_TARGET
        fields = {name: plain(getattr(self, name)) for name in names}
        fields["gain"] = plain(self._known_gain())
        if self.stages:
            fields["stages"] = {name: plain(stage) for name, stage in self.stages.items()}
        return fields

    def save(self, path: Any) -> None:
        """Write a NetCDF file that `load` reads back, and that opens without gpusearch."""
        write_netcdf(self._dataset(), path)

    def _dataset(self) -> "xarray.Dataset":
        shown: dict[str, object] = {name: getattr(self, name) for name in _SCALARS}
        shown["events"] = float(self.events)  # The exact count, in `summary`, may exceed int64.
        if self.reduce_variance:
            shown |= {"estimator": self.estimator, "variance_gain": self.variance_gain}
        for name, stage in self.stages.items():
            shown |= {f"{name}_mfpt": stage.mfpt, f"{name}_stderr": stage.stderr}
        shown |= {name: ("target", getattr(self, name)) for name in BY_TARGET}
        origin = storage.Origin(
            self._scenario, self.seed, self._tally, self.stream_version, self.version, self._runs
        )
        return storage.to_dataset(origin, shown, self.doubt)

    def rerun(self, **options: Any) -> "Result":
        """Simulate the same scenario again. ``options`` go to `simulate`, and override."""
        from .._ensemble.simulate import simulate_again

        return simulate_again(self, options)

    def _gained(self) -> str:
        if self.variance_gain == 1:
            return self.estimator
        worth = f"worth {float(f'{self.variance_gain:.3g}'):,g} times the walkers"
        if self.censored:
            restricted = with_error(self.restricted_mean, self.restricted_stderr)
            return f"reduced for restricted_mean = {restricted}, and {worth}"
        return f"reduced, and {worth} (plain: {with_error(self.plain.mfpt, self.plain.stderr)})"

    def _rows(self) -> list[tuple[str, str]]:
        if self.censored:
            rows = [
                ("MFPT", f"unknown, above {self.restricted_mean:.6g}"),
                ("censored", f"{100 * self.censored:.4g}% at max_time = {self.max_time}"),
            ]
        else:
            rows = [("MFPT", with_error(self.mfpt, self.stderr))]
            rows += [(name, with_error(s.mfpt, s.stderr)) for name, s in self.stages.items()]
            rows += [("std", f"{self.std:.4g}"), ("median", f"{self.quantile(0.5):.4g}")]
        count = len(self.hit_probabilities)
        for index in range(min(count, 12) if count > 1 else 0):
            share = self.hit_probabilities[index]
            text = f"P = {with_error(share, self.hit_stderrs[index])}"
            if min(share, 1 - share) * self.walkers < 10:
                low, high = (limits[index] for limits in self.hit_intervals())
                style = ".2g" if share < 0.5 else f".{len(str(self.walkers)) + 1}g"
                text = f"P = {share:{style}} (95%: {low:{style}} to {high:{style}})"
            if not math.isnan(mfpt := self.conditional_mfpts[index]):
                text += f", MFPT = {with_error(mfpt, self.conditional_stderrs[index])}"
            rows.append((f"target {index}", text))
        if count > 12:
            rows.append(("...", counted(count - 12, "more target")))
        if self.reduce_variance:
            rows.append(("estimate", self._gained()))
        each = counted(self.events / self.walkers, "event", ",.0f")
        rows.append(("walkers", f"{self.walkers:,} ({each} each)"))
        seeds = f"seed {self.seed}" if len(self._runs) == 1 else f"{len(self._runs)} seeds"
        rows.append(("run", f"{self.backend}, {self.method}, {self.precision}, {seeds}"))
        return rows + ([("doubt", self.doubt)] if self.doubt else [])

    def __repr__(self) -> str:
        return "\n".join(f"{name:<10}{text}" for name, text in self._rows())

    def _repr_html_(self) -> str:
        cells = (
            f'<tr><th style="text-align:left">{name}</th>'
            f'<td style="text-align:left">{html.escape(text)}</td></tr>'
            for name, text in self._rows()
        )
        return f"<table>{''.join(cells)}</table>"


def warn_of_doubt(result: Result, stacklevel: int = 3) -> None:
    if result.doubt:
        warnings.warn(result.doubt, AccuracyWarning, stacklevel=stacklevel)
