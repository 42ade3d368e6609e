"""``gpusearch describe``: look at a set-up, and check it as a run would."""

import functools
import json
from argparse import Namespace
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from .._files.contents import Backdrop, Shapes
from .._files.scenario_file import read_scenario
from .._files.shape_files import shapes_in
from .._model.checks import refusal
from .._model.expressions import leaf
from .._model.populations.searches import Searches
from .._results.files import require_writable
from . import figures
from .dry_run import rehearse
from .listing import (
    Facts,
    as_cell,
    facts_of_problem,
    facts_of_shape,
    facts_text,
    listing_of,
    listing_text,
)
from .output import attempt_all, emit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FILE_OPTIONS = (
    *("scale", "object", "close_holes", "repair", "columns", "part"),
    *("axes", "time", "channel", "series", "background", "split", "smooth", "fill_holes"),
)


class _Description(NamedTuple):
    facts: Facts
    text: str
    figure: "Callable[[], Figure] | None"  # None if nothing in it can run.
    subject: object  # What a page shows.
    check: Callable[[], object] = tuple


def _holes(given: list[str | bool] | None) -> object:
    """Labels, each of which may be followed by a point, as in ``exit=0,0,1``."""
    if not given or not any("=" in str(entry) for entry in given):
        return given and given[-1]
    spots: dict[str, list[object]] = {}
    for entry in given:
        label, _, point = str(entry).rpartition("=")
        spots.setdefault(label, []).append(
            leaf("close_holes.point", point.strip("()[] ").split(","))
        )
    return spots


def _scale(given: str | None) -> object:
    """One number, or several as in ``0.1,0.1,0.3``. ``0,5`` is left to be refused."""
    is_list = given and ("." in given or given.count(",") > 1)
    return given.strip("()[] ").split(",") if given and is_list else given


def _backdrop(shapes: object) -> Backdrop | None:
    return shapes._contents.backdrop if isinstance(shapes, Shapes) else None


def _of_many(many: Shapes | Searches, remark: str = "") -> _Description:
    rows, problems = listing_of(many)  # type: ignore[arg-type]
    backdrop = _backdrop(many._cells if isinstance(many, Searches) else many)
    figure = functools.partial(figures.many_cells, problems, backdrop) if problems else None
    return _Description({"objects": rows}, listing_text(rows) + remark, figure, problems)


def _of_scenario(arguments: Namespace) -> _Description:
    scenario = read_scenario(arguments.file, arguments.set)
    check = functools.partial(rehearse, scenario)
    if isinstance(problem := scenario.problem, Searches):
        return _of_many(problem)._replace(check=check)
    assert not isinstance(problem, Mapping)
    facts = facts_of_problem(problem)
    return _Description(facts, facts_text(facts), lambda: figures.set_up(problem), problem, check)


def _of_file(file: str, options: dict[str, object]) -> _Description:
    shapes = shapes_in("file", {"file": file, **options}, Path())
    if len(shapes) > 1 and "object" not in options:
        return _of_many(shapes, " Give --object to see more of one.")
    facts = facts_of_shape(shape := shapes._chosen(name := options.get("object")))

    def figure() -> "Figure":
        if backdrop := _backdrop(shapes):
            return figures.many_cells({name or next(iter(shapes)): as_cell(shape)}, backdrop)
        return figures.set_up(shape)

    return _Description(facts, facts_text(facts), figure, shape, lambda: as_cell(shape))


def describe(arguments: Namespace) -> int:
    if arguments.plot is not None:
        require_writable("--plot", arguments.plot, others=[arguments.file])
        figures.require_format(arguments.plot)
    given = vars(arguments) | {"close_holes": _holes(arguments.close_holes)}
    given["scale"] = _scale(arguments.scale)
    options = {key: given[key] for key in _FILE_OPTIONS if given[key] is not None}
    if Path(arguments.file).suffix.lower() == ".toml":
        for key, value in options.items():
            raise refusal(
                key, value, "this is for a file of shapes. Put it in the scenario's cell instead."
            )
        facts, text, figure, subject, check = _of_scenario(arguments)
    else:
        facts, text, figure, subject, check = _of_file(arguments.file, options)

    def draw() -> None:
        if figure and figures.is_page(arguments.plot):
            figures.save_page(arguments.plot, subject)
        elif figure and arguments.plot:
            figures.save(figure(), arguments.plot)

    attempt_all([draw, lambda: emit(json.dumps(facts) if arguments.json else text), check])
    return 0 if figure else 2
