"""Run the paper's studies, which ``paper.toml`` describes."""

import functools
import tomllib
from importlib import resources
from typing import Any, NamedTuple

from .._ensemble.jobs import derived_seed
from .._ensemble.simulate import simulate
from .._model.description import build
from .._model.expressions import leaf, sweep_values
from .._model.parameters import Parameters
from .._model.problems import Problem
from .._model.searchers import Searcher
from .._results.formatting import with_error
from .._results.optimum import Answer
from .._solver.scope import NotCoveredError
from .._solver.solution import is_spectral, solve
from .sweep import sweep


class Entry(NamedTuple):
    diffusivity: float
    name: str
    paper: float
    mfpt: float
    stderr: float

    @property
    def deviation(self) -> float:
        return self.mfpt / self.paper - 1


@functools.cache
def studies() -> dict[str, Any]:
    return tomllib.loads(resources.files(__package__).joinpath("paper.toml").read_text("utf-8"))


def _setting(study: dict[str, Any], values: dict[str, Any]) -> tuple[Problem, Searcher]:
    problem, searcher = (build(key, study[key], leaf) for key in ("problem", "searcher"))
    return Parameters(problem, searcher, list(values)).at(
        {k: leaf(k, v) for k, v in values.items()}
    )


def _options(study: dict[str, Any], options: dict[str, Any], *labels: object) -> dict[str, Any]:
    precision = {} if "walkers" in options else {"rel_error": study["rel_error"]}
    return precision | options | {"seed": derived_seed(options.get("seed", 1), *labels)}


def table(name: str, **options: Any) -> list[Entry]:
    """Our MFPT at each set of parameters in one of the paper's tables."""
    study, entries = studies()["tables"][name], []
    for number, cells in enumerate(study["rows"]):
        row = dict(zip(study["columns"], cells, strict=True))
        for entry, columns in study["entries"].items():
            values = {key: row[column] for key, column in columns.items()}
            problem, searcher = _setting(study, values | {"diffusivity": row["diffusivity"]})
            own = _options(study, options, name, number, entry)
            result: Answer
            if is_spectral(own.get("method")):
                result = solve(
                    problem, searcher, rel_error=own.get("rel_error", study["rel_error"])
                )
            else:
                result = simulate(problem, searcher, keep_times=False, **own)
            entries.append(
                Entry(searcher.diffusivity, entry, row[entry], result.mfpt, result.stderr)
            )
    return entries


def table_text(name: str, entries: list[Entry]) -> str:
    lines = [
        studies()["tables"][name]["title"],
        f"{'D':>9}  {'entry':<7}{'paper':>7}{'gpusearch':>22}{'deviation':>11}",
    ]
    lines += [
        f"{e.diffusivity:9.4g}  {e.name:<7}{e.paper:7g}"
        f"{with_error(e.mfpt, e.stderr):>22}{e.deviation:+11.2%}"
        for e in entries
    ]
    return "\n".join(lines)


def panels(name: str, **options: Any) -> list[dict[str, Any]]:
    """The panels of one of the paper's figures, each with its sweeps under ``grids``."""
    study = studies()["figures"][name]
    found = [{"show": ["mfpt"], "series": [{}]} | study | panel for panel in study["panels"]]
    for number, panel in enumerate(found):
        over = {key: sweep_values(key, values) for key, values in panel["over"].items()}
        panel["grids"] = []
        for position, values in enumerate(panel["series"]):
            setting = _setting(panel, values)
            own = _options(study, options, name, number, position)
            try:
                grid = sweep(*setting, over, **own)
            except NotCoveredError:
                del own["method"]
                grid = sweep(*setting, over, **own)
            if "minimise" in panel:
                grid = grid.isel(grid["mfpt"].argmin([panel["minimise"]]), drop=True)
            label = ", ".join(f"{key} = {value}" for key, value in list(values.items())[:1])
            panel["grids"].append((label or "simulation", grid))
    return found
