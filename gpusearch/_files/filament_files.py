"""Filaments from a file of any of their formats."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._model import checks
from .._model.checks import GeometryWarning, refusal, set_frozen
from .._model.cytoskeleton.networks import Filaments
from .._model.expressions import leaf
from .._results.files import read_bytes
from .._wording import counted, quoted
from .contents import naming
from .filaments.amira import is_amira, read_amira
from .filaments.cytosim import is_cytosim, read_cytosim
from .filaments.swc import is_swc, read_swc
from .filaments.tables import read_points
from .filaments.traced import Traced
from .recognition import kind_of_file
from .text import decode

MAX_BYTES = 2**29
_OPTIONS = ("scale", "minus_end", "frame", "columns", "crop")
_FORMATS = "a table of id, x, y and z, a report of Cytosim, a spatial graph of Amira, or SWC"


def _traced(data: bytes, suffix: str, frame: object, columns: object) -> Traced:
    head = decode(data[:4096])[0].lstrip("\ufeff").replace("\r", "\n")
    is_report = is_cytosim(head)
    if frame is not None and not is_report:
        raise refusal("frame", frame, "only a report of Cytosim has frames. Leave it out.")
    if columns is not None and (is_report or is_amira(head)):
        raise refusal("columns", columns, "only a table needs this. Leave it out.")
    if is_amira(head):
        return read_amira(data)
    if kind := kind_of_file(data):
        raise ValueError(f"It is {kind}, which holds no filaments that are read. Give {_FORMATS}.")
    lines = decode(data)[0].lstrip("\ufeff").replace("−", "-").splitlines()
    if is_report:
        return read_cytosim(lines, frame)
    if columns is None and is_swc(head, suffix):
        return read_swc(lines)
    return read_points(lines, columns)


def _with_polarity(network: Filaments, minus_end: Any, notes: list[str]) -> Filaments:
    if not isinstance(minus_end, str):
        set_frozen(network, notes=tuple(notes))
        return network.away_from(minus_end)
    end = checks.choice("minus_end", minus_end, ("first", "last"))
    network = network if end == "first" else network.reversed()
    set_frozen(network, notes=(*notes, f"took each one's {end} point as its minus end"))
    return network


def read_filaments(
    path: Any,
    scale: object = 1,
    minus_end: object = "first",
    frame: object = None,
    columns: object = None,
    crop: object = False,
) -> Filaments:
    data = read_bytes("path", path, MAX_BYTES)
    with naming(path):
        lines, notes, doubts = _traced(data, Path(path).suffix.lower(), frame, columns)
        lines = lines._replace(points=lines.points * checks.scale(scale, lines.points.shape[1]))
        lines = lines.without_repeats()
        if not (has_length := lines.sizes > 1).any():
            raise ValueError(f"It has no filament of two points or more. Give {_FORMATS}.")
        if specks := int((~has_length).sum()):
            notes.append(f"left out {counted(specks, 'filament')} of a single point")
        network = Filaments(lines.only(has_length), crop=checks.flag("crop", crop))
        network = _with_polarity(network, minus_end, notes)
    for doubt in doubts:
        warnings.warn(f"{quoted(path)}: {doubt}", GeometryWarning, stacklevel=3)
    return network


def read_networks(key: str, table: Any, folder: Path) -> Any:
    """Those tables of a scenario that name a ``file``, relative to ``folder``. Others stay."""
    if isinstance(table, list):
        return [read_networks(f"{key}[{index}]", own, folder) for index, own in enumerate(table)]
    if not isinstance(table, Mapping) or "file" not in table:
        return table
    options = dict(table)
    path = folder / checks.path(f"{key}.file", options.pop("file"))
    checks.choice(f"{key}.kind", options.pop("kind", "filaments"), ["filaments"])
    for name in options.keys() - _OPTIONS:
        hint = checks.suggestion(name, _OPTIONS)
        raise refusal(f"{key}.{name}", options[name], f"unknown key. {hint}")
    parsed = {name: own if name == "columns" else leaf(name, own) for name, own in options.items()}
    return read_filaments(path, **parsed)
