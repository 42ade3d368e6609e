"""``gpusearch describe``: look at a set-up before running it."""

import json
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .._files.scenario_file import read_scenario
from .._files.shape_files import read_shape
from .._model.checks import refusal
from .._model.description import kind_of
from .._model.faceted import Faceted
from .._model.meshes import Mesh
from .._model.problems import Problem, layout_of
from .._model.shapes import Shape
from .._results.files import require_writable
from .._wording import place
from . import figures
from .output import attempt_all, emit


def _of_shape(shape: Shape) -> dict[str, object]:
    inside, around = ("volume", "area") if shape.dimension == 3 else ("area", "perimeter")
    facts: dict[str, object] = {"cell": kind_of(type(shape)), "size": (2 * shape._half).tolist()}
    facts |= {inside: shape.volume, "labels": list(shape._labels)}
    if isinstance(shape, Faceted):
        counts = {name: len(shape._with_label(name)) for name in shape._labels}
        facts |= {
            around: shape.area,
            "faces" if shape.dimension == 3 else "edges": len(shape._faces),
        }
        facts |= {
            "middle": tuple(shape._center.tolist()),
            "labels": counts,
            "mended": list(shape.mended),
        }
        facts |= {"parts": len(shape._parts)} if shape._parts else {}
    if isinstance(shape, Mesh) and len(places := shape._tangles.places):
        facts["crossings"] = f"{len(places):,}, one at {place(places[0] + shape._center)}"
    return facts


def _facts(subject: Problem | Faceted) -> dict[str, object]:
    if isinstance(subject, Faceted):
        return _of_shape(subject)
    layout = layout_of(subject)
    counts = {"obstacles": len(layout.obstacles), "targets": len(layout.targets)}
    return _of_shape(layout.cell) | {"free": layout.free_volume} | counts


def _subject(arguments: Namespace) -> Problem | Faceted:
    options = {key: getattr(arguments, key) for key in ("scale", "object", "close_holes")}
    options = {key: value for key, value in options.items() if value is not None}
    if Path(arguments.file).suffix.lower() != ".toml":
        return read_shape("file", {"file": arguments.file, **options}, Path())
    for key, value in options.items():
        raise refusal(key, value, "this is for a mesh file. Put it in the scenario's cell instead.")
    return read_scenario(arguments.file, arguments.set).problem


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return place(np.array(value))
    if isinstance(value, dict):
        value = [f"{name} ({count:,})" for name, count in value.items()]
    if isinstance(value, list):
        return (" × " if value and isinstance(value[0], float) else ", ").join(
            map(_text, value)
        ) or "none"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def describe(arguments: Namespace) -> int:
    outputs: list[Callable[[], object]] = []
    if arguments.plot is not None:
        require_writable("--plot", arguments.plot, others=[arguments.file])
        figures.require_format(arguments.plot)
        outputs.append(lambda: figures.save(figures.set_up(subject), arguments.plot))
    facts = _facts(subject := _subject(arguments))
    lines = "\n".join(f"{name:<13}{_text(value)}" for name, value in facts.items())
    attempt_all([*outputs, lambda: emit(json.dumps(facts) if arguments.json else lines)])
    return 0
