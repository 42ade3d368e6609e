"""The outcome of an optimisation."""

import html
import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from .._model.problems import Problem
from .._model.searchers import Searcher, only_diffuses
from .._wording import counted
from .netcdf import write_netcdf

if TYPE_CHECKING:
    import xarray

_STORED = ("parameters", "ranges", "bounds", "notes", "seed", "predicted")
_HISTORY = "history."


class Answer(Protocol):
    """What a `Result` and a `Solution` share."""

    problem: Problem
    searcher: Searcher
    mfpt: float

    @property
    def stderr(self) -> float: ...
    def to_dict(self) -> dict[str, Any]: ...
    def _known_gain(self) -> float | None: ...
    def _dataset(self) -> "xarray.Dataset": ...


@dataclass(frozen=True, eq=False, repr=False)
class Optimum:
    """The best strategy found. `optimize` and `load` make it.

    Attributes
    ----------
    result
        Its MFPT, from walkers that had no part in choosing it, or a `Solution`.
    parameters, bounds
        The best values and the limits that were searched, by the names in ``over``.
    ranges
        For each parameter, the values between which the MFPT stays within 1% of the best while
        the others are held at theirs.
    notes
        Sentences on what deserves attention, such as an optimum on a bound.
    history
        An ``xarray.Dataset`` of every point tried, along ``evaluation``.
    seed
        That of the whole optimisation.
    predicted
        From `optimize_directions`: the solver's MFPT and its error.
    """

    result: Any  # An `Answer`, with all that its own class offers.
    parameters: dict[str, float]
    ranges: dict[str, tuple[float, float]]
    bounds: dict[str, tuple[float, float]]
    notes: tuple[str, ...]
    history: "xarray.Dataset"
    seed: int
    predicted: tuple[float, float] | None = None

    @property
    def searcher(self) -> Searcher:
        return self.result.searcher

    @property
    def problem(self) -> Problem:
        return self.result.problem

    @property
    def pure_diffusion(self) -> bool:
        return only_diffuses(self.searcher)

    @property
    def at_bound(self) -> dict[str, str]:
        """``"lower"`` or ``"upper"`` for each parameter that ended on a bound."""
        return {
            name: side
            for name, value in self.parameters.items()
            for side, bound in zip(("lower", "upper"), self.bounds[name], strict=True)
            if value == bound
        }

    def to_dict(self) -> dict[str, Any]:
        """`Result.to_dict` with the findings added, fit for JSON."""
        names = (*_STORED, "at_bound", "pure_diffusion")
        return self.result.to_dict() | {name: getattr(self, name) for name in names}

    def save(self, path: Any) -> None:
        """Write a NetCDF file that `load` reads back, and that opens without gpusearch."""
        dataset = self.result._dataset()
        dataset.update({f"{_HISTORY}{name}": array for name, array in self.history.items()})
        findings = json.dumps({name: getattr(self, name) for name in _STORED})
        write_netcdf(dataset.assign_attrs(format="gpusearch optimum", optimum=findings), path)

    def __repr__(self) -> str:
        width = max(map(len, self.parameters), default=0)
        lines = [
            f"{name:<{width}} = {value:<9.4g} within 1% from {low:.3g} to {high:.3g}"
            for (name, value), (low, high) in zip(
                self.parameters.items(), self.ranges.values(), strict=True
            )
        ]
        seeded = f" with seed {self.seed}" * ("walkers" in self.history)
        tried = f"Tried {counted(self.history.sizes['evaluation'], 'point')}{seeded}."
        return "\n".join([*lines, *self.notes, tried, "", repr(self.result)])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def optimum_from_dataset(dataset: "xarray.Dataset", result: Answer) -> Optimum:
    stored = json.loads(dataset.attrs["optimum"])
    names = {
        name: name.removeprefix(_HISTORY) for name in map(str, dataset) if name.startswith(_HISTORY)
    }
    return Optimum(
        result,
        stored["parameters"],
        {name: (low, high) for name, (low, high) in stored["ranges"].items()},
        {name: (low, high) for name, (low, high) in stored["bounds"].items()},
        tuple(stored["notes"]),
        dataset[list(names)].rename(names).drop_attrs(),
        stored["seed"],
        tuple(stored["predicted"]) if stored.get("predicted") else None,
    )
