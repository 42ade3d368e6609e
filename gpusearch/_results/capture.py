"""The rate at which targets in open space catch searchers."""

import math
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .._model.open_space.problem import OpenSpace
from .._model.open_space.scenario import MOLAR
from .._model.scenario import Scenario
from .._version import STREAM_VERSION, __version__
from .._wording import counted
from . import intervals, storage
from .doubt import doubts_about
from .formatting import with_error
from .netcdf import write_netcdf
from .summary import Moments, PartialResult

if TYPE_CHECKING:
    import xarray

SCALARS = ("value", "stderr", "molar", "molar_stderr", "walkers")
SHARES = ("shares", "share_stderrs")
MOST_SHOWN = 12


class Capture:
    """A steady flux over the concentration far away. `capture_rate` and `load` make it.

    Attributes
    ----------
    value, stderr
        The rate and its standard error, as a volume per time.
    molar, molar_stderr
        The same in M⁻¹s⁻¹, if lengths are in µm and times in s. This is k_on.
    shares, share_stderrs
        For each target, its part of the flux, and the standard error of that.
    doubt, walkers_needed
        Why the error bar may be too small, and about how many walkers would settle that.
    walkers, events
        How many walkers ran, caught or not, and their steps in all.
    problem, diffusivity, precision, seed, backend
        How it came about. ``stream_version`` and ``version`` say with which gpusearch.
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
        runs = runs or [(seed, tally.walkers)]
        self._origin = storage.Origin(scenario, seed, tally, stream_version, version, runs)
        self._scenario, self._tally, self._runs, summary = scenario, tally, runs, tally.summary
        self.problem = cast(OpenSpace, scenario.problem)
        self.diffusivity, self.precision = scenario.searcher.diffusivity, scenario.precision
        self.seed, self.backend = seed, "+".join(sorted(tally.backends))
        self.stream_version, self.version = stream_version, version
        self.walkers, self.events = summary.walkers, summary.events
        self.value, self.stderr = summary.time.mean, summary.stderr
        self.molar, self.molar_stderr = MOLAR * self.value, MOLAR * self.stderr
        targets = range(len(scenario.layout.targets))
        hits = np.array([summary.hits.get(target, Moments()).count for target in targets])
        caught = int(hits.sum())
        self.shares = hits / (caught or math.nan)
        self.share_stderrs = intervals.stderr_of_share(self.shares, caught or 1) * (len(hits) > 1)
        doubts = doubts_about(scenario, summary)
        self.doubt = " ".join(map(str, doubts)) or None
        self.walkers_needed = doubts[0].walkers if doubts else None

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval of ``value``."""
        return intervals.of_mean(self.value, self.stderr, self.walkers, level)

    def to_dict(self) -> dict[str, Any]:
        """Fit for JSON. What is not known is None."""

        def plain(value: object) -> object:
            if isinstance(value, np.ndarray):
                return list(map(plain, value.tolist()))
            return None if isinstance(value, float) and not math.isfinite(value) else value

        names = (*SCALARS, *SHARES, "events", "seed", "backend", "precision", "stream_version")
        return {name: plain(getattr(self, name)) for name in (*names, "version", "doubt")}

    def save(self, path: Any) -> None:
        """Write a NetCDF file that `load` reads back, and that opens without gpusearch."""
        write_netcdf(self._dataset(), path)

    def _dataset(self) -> "xarray.Dataset":
        shown: dict[str, object] = {name: getattr(self, name) for name in SCALARS}
        shown |= {name: ("target", getattr(self, name)) for name in SHARES}
        return storage.to_dataset(self._origin, shown, self.doubt, "capture")

    def __repr__(self) -> str:
        molar = f"{self.molar:.4g} ± {self.molar_stderr:.2g} /M/s, for µm and s"
        rows = [("rate", with_error(self.value, self.stderr)), ("k_on", molar)]
        count = len(self.shares)
        for index in range(min(count, MOST_SHOWN) if count > 1 and self.value else 0):
            rows.append(
                (f"target {index}", with_error(self.shares[index], self.share_stderrs[index]))
            )
        if count > MOST_SHOWN:
            rows.append(("...", counted(count - MOST_SHOWN, "more target")))
        each = counted(self.events / self.walkers, "event", ",.0f")
        rows.append(("walkers", f"{self.walkers:,} ({each} each)"))
        rows.append(("run", f"{self.backend}, {self.precision}, seed {self.seed}"))
        rows += [("doubt", self.doubt)] if self.doubt else []
        return "\n".join(f"{name:<10}{text}" for name, text in rows)


def main_variable(sweep: "xarray.Dataset") -> str:
    """What a sweep was run for."""
    return "capture_rate" if "capture_rate" in sweep else "mfpt"
