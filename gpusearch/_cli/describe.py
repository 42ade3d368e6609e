"""``gpusearch describe``: look at a set-up before running it."""

import json
from argparse import Namespace
from collections.abc import Callable

from .._files.scenario_file import read_scenario
from .._model.description import kind_of
from .._model.problems import Problem, layout_of
from .._results.files import require_writable
from . import figures
from .output import attempt_all, emit


def _facts(problem: Problem) -> dict[str, object]:
    layout = layout_of(problem)
    measure = "volume" if layout.dimension == 3 else "area"
    return {
        "cell": kind_of(type(layout.cell)),
        "size": (2 * layout.cell._half).tolist(),
        measure: layout.cell.volume,
        "labels": list(layout.cell._labels),
        "obstacles": len(layout.obstacles),
        f"free {measure}": layout.free_volume,
        "targets": len(layout.targets),
    }


def _text(value: object) -> str:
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
        outputs.append(lambda: figures.save(figures.set_up(problem), arguments.plot))
    problem = read_scenario(arguments.file, arguments.set).problem
    facts = _facts(problem)
    lines = "\n".join(f"{name:<13}{_text(value)}" for name, value in facts.items())
    attempt_all([*outputs, lambda: emit(json.dumps(facts) if arguments.json else lines)])
    return 0
