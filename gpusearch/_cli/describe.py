"""``gpusearch describe``: look at a set-up, and check it as a run would."""

import json
import warnings
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .._files.contents import Shapes
from .._files.scenario_file import read_scenario
from .._files.shape_files import shapes_in
from .._model.checks import GeometryWarning, refusal
from .._model.description import kind_of
from .._model.expressions import leaf
from .._model.problems import Problem, Search, layout_of
from .._model.shapes.base import Shape
from .._model.shapes.faceted import Faceted
from .._model.targets import Surface
from .._results.files import require_writable
from .._wording import MOST_LISTED, counted, place, printable, shortened
from . import figures
from .dry_run import mending_notes, rehearse
from .output import attempt_all, emit

Facts = dict[str, object]
_FILE_OPTIONS = ("scale", "object", "close_holes", "repair", "columns")


def _measures(shape: Shape) -> tuple[str, str]:
    return ("volume", "area") if shape.dimension == 3 else ("area", "perimeter")


def _of_shape(shape: Shape) -> Facts:
    inside, around = _measures(shape)
    facts: Facts = {"cell": kind_of(type(shape)), "size": (2 * shape._half).tolist()}
    facts |= {inside: shape.volume, "labels": list(shape._labels)}
    if isinstance(shape, Faceted):
        counts = dict(zip(shape._names, np.bincount(shape._label_numbers).tolist(), strict=True))
        for name, labels in (shape.groups or {}).items():
            counts[name] = (
                len(shape._with_label(name))
                if name in counts
                else sum(counts[own] for own in labels)
            )
        facts |= {
            around: shape.area,
            "faces" if shape.dimension == 3 else "edges": len(shape._faces),
        }
        facts |= {"middle": tuple(shape._center.tolist()), "mended": list(shape.mended)}
        facts["labels"] = {name: count for name, count in counts.items() if name}
        if (rooms := len(shape._rooms.volumes)) > 1:
            facts["parts"] = rooms
    return facts


def _of_problem(problem: Problem) -> Facts:
    layout = layout_of(problem)
    facts = _of_shape(layout.cell) | {"free": layout.free_volume}
    facts |= {"obstacles": len(layout.obstacles), "targets": len(layout.targets)}
    if notes := mending_notes(problem, of_cell=False):
        facts["mended"] = [*getattr(layout.cell, "mended", ()), *notes]
    return facts


def _check_as_cell(shape: Faceted) -> None:
    Search([Surface()], "uniform", cell=shape)


def _listing(shapes: Shapes) -> tuple[Facts, list[Faceted]]:
    """Then those that can be a cell."""
    rows, sound = list[Facts](), []
    for key in shapes:
        try:
            _check_as_cell(shape := shapes[key])
        except ValueError as error:
            rows.append(
                {
                    "object": key,
                    "refused": str(error).partition(": ")[2]
                    if str(error)[0] == "'"
                    else str(error),
                }
            )
        else:
            rows.append({"object": key, **_of_shape(shape)})
            sound.append(shape)
    return {"objects": rows}, sound


def _listing_text(rows: list[Facts]) -> str:
    names = [shortened(row["object"]) for row in rows]
    lines, refused = [], sum("refused" in row for row in rows)
    for name, row in zip(names, rows, strict=True):
        shown = [
            f"{key} {_text(row[key])}" for key in ("volume", "area", "perimeter") if key in row
        ]
        text = (
            f"refused: {row['refused']}"
            if "refused" in row
            else ", ".join(shown) + ", mended" * bool(row["mended"])
        )
        lines.append(f"{name:<{max(map(len, names)) + 2}}{text}")
    summary = f"{counted(len(rows), 'object')}{f', of which {refused:,} refused' * bool(refused)}"
    return "\n".join([*lines, f"{summary}. Give --object to see more of one."])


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


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return place(value)
    if isinstance(value, dict):
        shown = [f"{shortened(name)} ({count:,})" for name, count in value.items()]
        more = len(shown) - 4 * MOST_LISTED
        value = shown[: 4 * MOST_LISTED] + [f"and {more:,} more"] * (more > 0)
    if isinstance(value, list):
        separator = " × " if value and isinstance(value[0], float) else ", "
        return separator.join(map(_text, value)) or "none"
    return f"{value:.6g}" if isinstance(value, float) else printable(str(value))


def _lines(facts: Facts) -> str:
    return "\n".join(f"{name:<13}{_text(value)}" for name, value in facts.items())


def describe(arguments: Namespace) -> int:
    if arguments.plot is not None:
        require_writable("--plot", arguments.plot, others=[arguments.file])
        figures.require_format(arguments.plot)
    given = vars(arguments) | {"close_holes": _holes(arguments.close_holes)}
    options = {key: given[key] for key in _FILE_OPTIONS if given[key] is not None}
    subject: Problem | list[Faceted]
    checks: list[Callable[[], object]] = []
    if Path(arguments.file).suffix.lower() == ".toml":
        for key, value in options.items():
            raise refusal(
                key, value, "this is for a file of shapes. Put it in the scenario's cell instead."
            )
        scenario = read_scenario(arguments.file, arguments.set)
        subject, text = scenario.problem, _lines(facts := _of_problem(scenario.problem))
        checks.append(lambda: rehearse(scenario))
    elif (
        len(shapes := shapes_in("file", {"file": arguments.file, **options}, Path())) > 1
        and arguments.object is None
    ):
        with warnings.catch_warnings(action="ignore", category=GeometryWarning):
            facts, subject = _listing(shapes)
        text = _listing_text(facts["objects"])  # type: ignore[arg-type]
    else:
        subject = [shape := shapes._chosen(arguments.object)]
        text = _lines(facts := _of_shape(shape))
        checks.append(lambda: _check_as_cell(shape))

    drawing = [lambda: figures.save(figures.set_up(subject), arguments.plot)] * bool(
        arguments.plot and subject
    )
    attempt_all([*drawing, lambda: emit(json.dumps(facts) if arguments.json else text), *checks])
    return 0 if subject else 2
