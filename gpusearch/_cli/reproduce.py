"""``gpusearch reproduce``."""

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from .._ensemble.files import require_writable
from .._model import checks
from .._studies import paper
from . import figures
from .commands import run_options


def reproduce(arguments: Namespace) -> int:
    tables, drawn = paper.studies()["tables"], paper.studies()["figures"]
    if arguments.list:
        for name, study in (tables | drawn).items():
            print(f"{name:<17}{study['title']}")
        return 0
    groups = {"all": [*tables, *drawn], "tables": [*tables], "figures": [*drawn]}
    wanted = checks.choice("name", arguments.name, [*tables, *drawn, *groups])
    names = groups.get(wanted, [wanted])
    paths = {name: _figure_path(arguments.out, name) for name in names if name in drawn}

    report: dict[str, Any] = {}
    with run_options(arguments, {}) as options:
        for name in names:
            if name in tables:
                entries = paper.table(name, **options)
                report[name] = [
                    entry._asdict() | {"deviation": entry.deviation} for entry in entries
                ]
                text = paper.table_text(name, entries) + "\n"
            else:
                figures.save(paper.figure(name, **options), paths[name])
                report[name], text = str(paths[name]), f"{drawn[name]['title']}: {paths[name]}"
            if not arguments.json:
                print(text, flush=True)
    if arguments.json:
        print(json.dumps(report))
    return 0


def _figure_path(folder: str, name: str) -> Path:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise checks.refusal(
            "--out", folder, f"cannot make this folder ({error.strerror}). Name another."
        ) from None
    require_writable("--out", path := Path(folder, f"{name}.png"))
    return path
