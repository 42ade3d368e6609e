"""Model objects as plain data, in the shape that scenario files and stored results share."""

import dataclasses
import math
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from . import checks
from .checks import refusal, suggestion
from .cytoskeleton.lines import Lines
from .cytoskeleton.motors import Motor
from .cytoskeleton.networks import Aster, Filaments, Meshwork
from .laws import Gaussian, Isotropic, RadialPeripheral
from .membranes.compartments import Compartment, Inside
from .methods import SphereCone, Star
from .open_space.problem import OpenSpace
from .open_space.scenario import OpenScenario
from .problems import CoreBiased, NarrowEscape, Reaction, ReactionEscape, Search
from .scenario import Scenario
from .searchers import Searcher
from .shapes.cuboids import Box, Rectangle
from .shapes.faceted import Faceted
from .shapes.meshes import Mesh, Polygon
from .shapes.rods import Capsule, Cylinder
from .shapes.round import Disk, Ellipse, Ellipsoid, Sphere
from .tabulated import TabulatedDirections, TabulatedRate
from .targets import Ball, Cap, Patch, Surface, even_caps


@dataclasses.dataclass(frozen=True)
class EvenCaps:
    """How a scenario file calls `even_caps`."""

    count: int
    angle: float
    on: str | int = "cell"
    reactivity: float = math.inf
    dimension: int = 3


PROBLEMS = (NarrowEscape, Reaction, ReactionEscape, Search, OpenSpace)
_SHAPES = (Sphere, Ellipsoid, Capsule, Cylinder, Box, Disk, Ellipse, Rectangle, Mesh, Polygon)
LISTS = ("targets", "obstacles", "filaments", "motors")
_NOTES = ("mended", "reshaped")
_PARTS: dict[str, tuple[type, ...]] = {  # The classes that a key can hold.
    "problem": PROBLEMS,
    "searcher": (Searcher,),
    "method": (Star, SphereCone),
    "directions": (Isotropic, Gaussian, RadialPeripheral, TabulatedDirections),
    "attach_rate": (TabulatedRate,),
    "target": (CoreBiased,),
    "targets": (Cap, Ball, Patch, Surface, EvenCaps),
    "start": (Cap, Ball, Patch, Surface, Inside),
    "cell": _SHAPES,
    "obstacles": (*_SHAPES, Compartment),
    "shape": _SHAPES,
    "filaments": (Filaments, Aster, Meshwork),
    "motors": (Motor,),
}


def kind_of(cls: type) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "-", cls.__name__).lower()


def describe(value: Any) -> Any:
    """Dictionaries, lists, numbers and strings that `build` turns back into ``value``."""
    if isinstance(value, Faceted):
        return {"kind": kind_of(type(value)), **value._stored()}
    if dataclasses.is_dataclass(value):
        described = {
            field.name: describe(member)
            for field in dataclasses.fields(value)
            if (member := getattr(value, field.name)) is not None
            and not (field.metadata.get("optional") and member == field.default)
        }
        return {"kind": kind_of(type(value)), **described}
    if isinstance(value, np.ndarray | Lines):
        return value.tolist()
    if isinstance(value, tuple | list):
        return [describe(member) for member in value]
    return "inf" if value == float("inf") else value  # JSON has no infinity.


def _stored_leaf(path: str, value: Any) -> Any:
    return float("inf") if value == "inf" and not path.endswith(".label") else value


def build(path: str, data: Any, leaf: Callable[[str, Any], Any] = _stored_leaf) -> Any:
    """The object for the key at the end of ``path``. ``leaf`` converts each plain value."""
    key = path.rpartition(".")[2]
    if key in LISTS and isinstance(data, list | Mapping):
        entries = data if isinstance(data, list) else [data]
        parts = [_build_part(f"{path}[{i}]", _PARTS[key], e, leaf) for i, e in enumerate(entries)]
        targets: list[Any] = []
        for part in parts:
            targets += even_caps(**vars(part)) if isinstance(part, EvenCaps) else [part]
            if len(targets) > 100_000:  # Far beyond what Search accepts; it says so.
                break
        return targets
    kind = data.get("kind") if isinstance(data, Mapping) and len(data) == 1 else data
    if key == "method" and str(kind).strip().lower() == "spectral":
        return "spectral"
    if key in ("directions", "method") and isinstance(data, str):
        data = {"kind": data}
    if key in ("problem", "searcher", "directions") or (
        key in _PARTS and isinstance(data, Mapping)
    ):
        return _build_part(path, _PARTS[key], data, leaf)
    return leaf(path, data)


def _build_part(path: str, classes: tuple[type, ...], data: Any, leaf: Callable[..., Any]) -> Any:
    kinds = {kind_of(cls): cls for cls in classes}
    if isinstance(data, classes):  # Read from a file of its own.
        return data
    if not isinstance(data, Mapping):
        raise refusal(path, data, f"give a table with kind = one of {', '.join(kinds)}.")
    given = dict(data)
    if "kind" not in given and len(kinds) > 1:
        raise ValueError(f"{path}.kind is missing. Use one of: {', '.join(kinds)}.")
    kind = given.pop("kind", next(iter(kinds)))
    if isinstance(kind, str):  # The class's name will do.
        kind = {name.replace("-", ""): name for name in kinds}.get(kind.lower(), kind)
    cls = kinds[checks.choice(f"{path}.kind", kind, kinds)]

    if issubclass(cls, Faceted) and leaf is _stored_leaf and "mended" in given:
        return cls._restored(given)
    if issubclass(cls, Mesh | Polygon) and given.keys() == {"shape"}:
        return cls.from_shape(_build_part(f"{path}.shape", _SHAPES, given["shape"], leaf))
    fields = {field.name: field for field in dataclasses.fields(cls)}
    for name, value in given.items():
        if name not in fields:
            hint = suggestion(name, fields) if fields else "Remove it."
            raise refusal(f"{path}.{name}", value, f"unknown key. {hint}")
    for name, field in fields.items():
        if field.default is dataclasses.MISSING and name not in given:
            raise ValueError(f"{path}.{name} is missing: add it.")
    return cls(**{name: build(f"{path}.{name}", value, leaf) for name, value in given.items()})


def build_scenario(data: Mapping[str, Any]) -> Scenario:
    """A stored one. If it can be run no longer, it still opens, and a new run is told why."""

    def built() -> Scenario:
        kind = OpenScenario if data.get("kind") == kind_of(OpenScenario) else Scenario
        return kind(**{key: build(key, value) for key, value in data.items() if key != "kind"})

    with warnings.catch_warnings(action="ignore", category=checks.GeometryWarning):
        try:
            return built()
        except ValueError as error:
            with checks.reviving():
                scenario = built()
            checks.set_frozen(scenario.problem, _refusal=error)
            return scenario


def without_notes(described: Any) -> Any:
    """How a shape was made does not matter to its walkers."""
    if isinstance(described, dict):
        return {k: without_notes(part) for k, part in described.items() if k not in _NOTES}
    is_of_parts = isinstance(described, list) and described and isinstance(described[0], dict)
    return list(map(without_notes, described)) if is_of_parts else described


def first_difference(stored: Any, wanted: Any, path: str = "") -> str | None:
    """Where two descriptions part, in words."""
    if stored == wanted:
        return None
    if isinstance(stored, list) and isinstance(wanted, list) and len(stored) == len(wanted):
        stored, wanted = dict(enumerate(stored)), dict(enumerate(wanted))
    if isinstance(stored, dict) and isinstance(wanted, dict):
        keys = dict.fromkeys(key for key in [*wanted, *stored] if key not in _NOTES)
        found = (first_difference(stored.get(k), wanted.get(k), f"{path}.{k}") for k in keys)
        return next(filter(None, found), None)
    there, here = ("left out" if own is None else str(own)[:60] for own in (stored, wanted))
    return f"{path.lstrip('.')} is {there} there and {here} here"
