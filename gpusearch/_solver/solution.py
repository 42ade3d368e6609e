"""The mean time without random numbers, refined until its error is small enough."""

import functools
import html
import json
import math
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model import checks
from .._model.description import build_scenario, describe
from .._model.problems import Problem
from .._model.scalars import rounding
from .._model.scenario import Scenario
from .._model.searchers import Searcher
from .._results.doubt import AccuracyWarning
from .._results.formatting import with_error
from .._results.netcdf import provenance, write_netcdf
from .._version import __version__
from .field import Field
from .scope import radial
from .starts import from_start, polar_of, shell_of, unresolved_at_start

if TYPE_CHECKING:
    import xarray

METHOD = "spectral"
FINEST_LEVEL = 4
ROUNDING = 1e-9  # Relative. No error is claimed below it.
COARSEST_ERROR = 4e-4  # Relative. The first level is taken to be no better.
LEAST_GAIN = 30  # No level is trusted to shrink the error by more than this.


class Solution:
    """The mean first-passage time from equations, in the user's units. `solve` and `load` make it.

    Attributes
    ----------
    mfpt, error
        The mean time from the problem's start, and an estimate of its error that errs high.
    doubt
        Says so if ``rel_error`` was not reached. Usually None.
    problem, searcher, method, version
        How it came about.
    """

    method = METHOD

    def __init__(
        self,
        scenario: Scenario,
        mfpt: float,
        error: float,
        level: int,
        doubt: str | None = None,
        version: str = __version__,
    ) -> None:
        self._scenario, self._level = scenario, level
        self.problem: Problem = scenario.problem
        self.searcher: Searcher = scenario.searcher
        self.mfpt, self.error, self.doubt, self.version = mfpt, error, doubt, version

    @property
    def stderr(self) -> float:
        """``error``, under the name that a `Result` has for it."""
        return self.error

    @functools.cached_property
    def gain(self) -> float:
        """The MFPT over that of pure diffusion: below 1, flights help."""
        if not self.mfpt or not self.searcher.diffusivity:
            return 0.0 if self.mfpt else math.nan
        if not self._scenario.attach_rate:
            return 1.0
        diffusive = refined(Scenario(self.problem, Searcher(self.searcher.diffusivity)), 1e-6)
        return self.mfpt / diffusive.mfpt

    def _known_gain(self) -> float:
        return self.gain

    @functools.cached_property
    def _field(self) -> Field:
        return Field(radial(self._scenario), self._level)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_field"}

    def at(self, points: Any) -> Any:
        """The MFPT from one start, or from an array of them with the coordinates last.

        It is NaN outside the cell and inside the nucleus. Close to a cap's rim it is less accurate
        than ``error`` says; `solve` with that start tells by how much.
        """
        given, layout = checks.reals("points", points), self._scenario.layout
        if given.shape[-1:] != (layout.dimension,):
            raise checks.refusal("points", points, f"give {layout.dimension} coordinates for each.")
        flat = given.reshape(-1, layout.dimension)
        free = layout.clearance(flat) >= -layout.scale * max(2 * rounding(points), 1e-12)
        times, field = np.full(len(flat), math.nan), self._field
        if free.any():
            radii, angles = polar_of(field.problem, flat[free])
            times[free] = field.at(np.clip(radii, field.problem.nucleus, 1), angles)
        return (self._scenario.time_unit * times).reshape(given.shape[:-1])[()]

    def to_dict(self) -> dict[str, Any]:
        """Its numbers, fit for JSON."""
        fields = {
            name: getattr(self, name) for name in ("mfpt", "error", "doubt", "method", "version")
        }
        return fields | {"gain": self.gain if math.isfinite(self.gain) else None}

    def save(self, path: Any) -> None:
        """Write a NetCDF file that `load` reads back, and that opens without gpusearch."""
        write_netcdf(self._dataset(), path)

    def _dataset(self) -> "xarray.Dataset":
        import xarray

        attributes = provenance("solution", describe(self._scenario), 0, METHOD)
        attributes |= {"level": self._level, "doubt": self.doubt or "", "version": self.version}
        numbers = {"mfpt": self.mfpt, "error": self.error, "gain": self.gain}
        return xarray.Dataset(numbers, attrs=attributes)

    def __repr__(self) -> str:
        rows = [
            ("MFPT", with_error(self.mfpt, self.error)),
            ("run", f"{METHOD}, level {self._level}"),
        ]
        rows += [("doubt", self.doubt)] if self.doubt else []
        return "\n".join(f"{name:<10}{text}" for name, text in rows)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def solution_from_dataset(dataset: "xarray.Dataset") -> Solution:
    stored = dataset.attrs
    scenario = build_scenario(json.loads(stored["scenario"]))
    numbers = float(dataset["mfpt"]), float(dataset["error"]), int(stored["level"])
    return Solution(scenario, *numbers, stored["doubt"] or None, stored["version"])


def is_spectral(method: object) -> bool:
    return isinstance(method, str) and method.strip().lower() == METHOD


def checked_error(rel_error: object) -> float:
    share = 1e-5 if rel_error is None else checks.real("rel_error", rel_error)
    if not 0 < share < 1:
        raise checks.refusal("rel_error", rel_error, "give a fraction below 1, such as 1e-5.")
    return share


def refined(scenario: Scenario, rel_error: float) -> Solution:
    problem, times, change = radial(scenario), [], 0.0
    for level in range(FINEST_LEVEL + 1):
        field = Field(problem, level)
        times.append(from_start(field) * scenario.time_unit)
        if not level:
            change = COARSEST_ERROR * times[0]
            continue
        # Two levels may agree by chance, so the change before counts too.
        error = max(abs(times[-1] - times[-2]), change / LEAST_GAIN, ROUNDING * times[-1])
        if shell_of(problem) is None:  # A series is summed there, which settles less evenly.
            error *= 2
        if times[-1]:  # Otherwise the start is on the target.
            error += unresolved_at_start(field) * scenario.time_unit
        change = abs(times[-1] - times[-2])
        if error <= rel_error * times[-1]:
            break
    solution = Solution(scenario, times[-1], error, level)
    if not error <= rel_error * times[-1]:
        solution.doubt = (
            f"The solver reached a relative error of {error / abs(times[-1] or 1):.1g}, not "
            f"rel_error = {rel_error:g}. Accept that, or check it with simulate."
        )
    solution._field = field
    return solution


def solve(problem: Problem, searcher: Searcher, *, rel_error: float = 1e-5) -> Solution:
    """The MFPT from equations, in about a second, if all looks the same from every direction.

    It covers a sphere or a disk, with or without a concentric nucleus, and one target: a cap, a
    whole surface, or a central ball. Rates and laws may vary with the radius alone.

    Parameters
    ----------
    rel_error
        The error / mfpt at which refinement stops. If that is not reached, it warns.

    Returns
    -------
    Solution
        The MFPT and its error, in the searcher's unit of time. It gives no distribution.

    Raises
    ------
    ValueError
        For what it does not cover, with the reason.

    Examples
    --------
    >>> solution = gs.solve(gs.NarrowEscape(0.5), gs.Searcher(diffusivity=0.1, attach_rate=2))
    >>> print(f"{solution.mfpt:.3f}")
    17.046
    """
    solution = refined(Scenario(problem, searcher), checked_error(rel_error))
    if solution.doubt:
        warnings.warn(solution.doubt, AccuracyWarning, stacklevel=2)
    return solution
