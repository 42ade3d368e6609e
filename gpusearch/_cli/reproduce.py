"""``gpusearch reproduce``."""

import functools
import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from .._model import checks
from .._results.files import require_writable
from .._studies import paper
from . import figures
from .commands import run_options
from .output import attempt_all, emit


def reproduce(arguments: Namespace) -> int:
    tables, drawn = paper.studies()["tables"], paper.studies()["figures"]
    if arguments.list:
        for name, study in (tables | drawn).items():
            emit(f"{name:<17}{study['title']}")
        return 0
    groups = {"all": [*tables, *drawn], "tables": [*tables], "figures": [*drawn]}
    wanted = checks.choice("name", arguments.name, [*tables, *drawn, *groups])
    names = groups.get(wanted, [wanted])
    paths = {name: _figure_path(arguments.out, name) for name in names if name in drawn}

    report: dict[str, Any] = {}

    def draw(name: str) -> None:
        from .._plots.paper import figure

        figures.save(figure(drawn[name]["title"], paper.panels(name, **options)), paths[name])
        report[name] = str(paths[name])

    def print_all() -> None:
        for name in names:
            if name in tables:
                entries = paper.table(name, **options)
                report[name] = [e._asdict() | {"deviation": e.deviation} for e in entries]
                text = paper.table_text(name, entries) + "\n"
            else:
                text = f"{drawn[name]['title']}: {report.get(name, 'not written')}"
            if not arguments.json and not emit(text):
                return
        if arguments.json:
            emit(json.dumps({name: report[name] for name in names if name in report}))

    with run_options(arguments, {}) as options:
        attempt_all([*(functools.partial(draw, name) for name in paths), print_all])
    return 0


def _figure_path(folder: str, name: str) -> Path:
    try:
        (place := checks.path("--out", folder)).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise checks.refusal(
            "--out", folder, f"cannot make this folder ({error.strerror}). Name another."
        ) from None
    require_writable("--out", path := place / f"{name}.png")
    return path
