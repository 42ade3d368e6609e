"""The table [problem] of a scenario file, whose shapes may be in files of their own."""

from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

from .._model import checks
from .._model.checks import refusal, suggestion
from .._model.description import build
from .._model.expressions import leaf
from .._model.populations.searches import ShapesByKey, search_each
from .._model.problems import Problem
from .contents import Shapes, naming
from .filament_files import read_networks
from .shape_files import read_shape, shapes_in

_KEYS_OF_MANY = ("kind", "cell", "nuclei", "envelope", "targets", "start", "filaments")


def _names_a_file(table: object) -> bool:
    return isinstance(table, dict) and "file" in table


def _takes_all(table: Any) -> bool:
    return _names_a_file(table) and str(table.get("object")).strip().lower() == "all"


def _nuclei(table: Any, folder: Path) -> Shapes | None:
    if table is None:
        return None
    if not _names_a_file(table) or ("object" in table and not _takes_all(table)):
        remedy = 'give a file, as in { file = "nuclei.tif" }. Each cell takes those that lie in it.'
        raise refusal("problem.nuclei", table, remedy)
    return shapes_in("problem.nuclei", table, folder)


def _envelope(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    return {name: build(f"problem.envelope.{name}", own, leaf) for name, own in table.items()}


def _searches(
    table: dict[str, Any], cells: ShapesByKey, folder: Path
) -> Mapping[Hashable, Problem]:
    checks.choice("problem.kind", table.get("kind", "search"), ["search"])
    for key in table.keys() - _KEYS_OF_MANY:
        hint = "Give nuclei instead." if key == "obstacles" else suggestion(key, _KEYS_OF_MANY)
        raise refusal(
            f"problem.{key}", table[key], f"a search in many cells has no such key. {hint}"
        )
    if "targets" not in table:
        raise ValueError("problem.targets is missing: add it.")
    return search_each(
        cells,
        build("problem.targets", table["targets"], leaf),
        build("problem.start", table.get("start", "uniform"), leaf),
        nuclei=_nuclei(table.get("nuclei"), folder),
        envelope=_envelope(table.get("envelope")),
        filaments=build("problem.filaments", table.get("filaments", []), leaf),
    )


def _search_of_one(table: dict[str, Any], cells: Shapes, name: object, folder: Path) -> Problem:
    if isinstance(name, list):
        return _searches(table, {"united": cells._chosen(name)}, folder)["united"]
    with naming(cells._path):
        key = cells._key_of_one(name)
    return _searches(table, cells, folder)[key]  # The other cells keep their own nuclei.


def read_problem(table: dict[str, Any], folder: Path) -> Problem | Mapping[Hashable, Problem]:
    cell = table.get("cell", {})
    if "nuclei" in table and not _names_a_file(cell):
        remedy = "these are paired with the cells of a file. Give this one's as obstacles."
        raise refusal("problem.nuclei", table["nuclei"], remedy)
    if _takes_all(cell) or "nuclei" in table:
        cells = shapes_in("problem.cell", cell, folder)
        if _takes_all(cell) and cell["object"] not in cells:  # Or one object is called so.
            return _searches(table, cells, folder)
        if "nuclei" in table:
            return _search_of_one(table, cells, cell.get("object"), folder)
    for name in table.keys() & {"cell", "obstacles"}:
        table[name] = read_shape(f"problem.{name}", table[name], folder)
    if isinstance(networks := table.get("filaments"), list | dict):
        listed = networks if isinstance(networks, list) else [networks]
        table["filaments"] = read_networks("problem.filaments", listed, folder)
    return build("problem", table, leaf)
