"""PLY, by hand: trimesh fails on faces of mixed sizes, and folds those with dents."""

import re
from typing import NamedTuple

import numpy as np

from ..._model.meshes import require_few
from .parts import CutOff, Part, text_of, with_points

_TYPES = {"char": "int8", "short": "int16", "int": "int32", "float": "float32", "double": "float64"}
Columns = dict[str, np.ndarray | list[list[float]]]


class _Property(NamedTuple):
    name: str
    dtype: np.dtype
    counter: np.dtype | None  # For a list, the type of its length.


class _Element(NamedTuple):
    size: int
    properties: list[_Property]


def _dtype(word: str, form: str) -> np.dtype:
    """Text is turned into float64 throughout, and then read like any other."""
    signed = word.removeprefix("u")
    name = word.removesuffix(signed) + _TYPES.get(signed, signed)
    if not re.fullmatch(r"u?int(8|16|32|64)|float(32|64)", name):
        raise CutOff(f"the type '{word}' is unknown")
    return (
        np.dtype(float)
        if form == "ascii"
        else np.dtype(name).newbyteorder(">" if form == "big" else "<")
    )


def _elements(header: str, form: str) -> dict[str, _Element]:
    elements, properties = {}, list[_Property]()
    for line in header.split("\n"):
        match line.split():
            case ["element", name, size]:
                elements[name] = _Element(int(size), properties := [])
            case ["property", "list", counter, kind, name, *_]:
                properties.append(_Property(name, _dtype(kind, form), _dtype(counter, form)))
            case ["property", kind, name, *_]:
                properties.append(_Property(name, _dtype(kind, form), None))
    return elements


def _record(body: bytes, start: int, element: _Element) -> tuple[list[list[float]], int]:
    values = []
    for _, dtype, counter in element.properties:
        count = 1 if counter is None else int(np.frombuffer(body, counter, 1, start)[0])
        start += 0 if counter is None else counter.itemsize
        values.append(np.frombuffer(body, dtype, max(count, 0), start).tolist())
        start += dtype.itemsize * max(count, 0)
    return values, start


def _columns(body: bytes, start: int, element: _Element) -> tuple[Columns, int]:
    """An element's properties by name, and where it ends. It is quick if its lists are alike."""
    first, end = _record(body, start, element)
    fields: list[tuple[object, ...]] = []
    for (name, dtype, counter), values in zip(element.properties, first, strict=True):
        fields += [(f"{name} length", counter)] * (counter is not None) + [
            (name, dtype, (len(values),))
        ]
    if (end := start + (end - start) * element.size) <= len(body):
        rows = np.frombuffer(body, fields, element.size, start)
        if not any(
            np.ptp(rows[f"{p.name} length"]) for p in element.properties if p.counter is not None
        ):
            return {name: rows[name] for name, *_ in element.properties}, end
    lists: list[list[list[float]]] = [[] for _ in element.properties]
    for _ in range(element.size):
        record, start = _record(body, start, element)
        for column, values in zip(lists, record, strict=True):
            column.append(values)
    return {own.name: column for own, column in zip(element.properties, lists, strict=True)}, start


def read_ply(data: bytes) -> dict[str, Part]:
    binary = re.search(rb"format\s+binary_(little|big)", data[:1000])
    form, data = (binary[1].decode(), data) if binary else ("ascii", text_of(data).encode())
    if not (end := re.search(rb"\bend_header[ \t]*\r?\n", data[:1_000_000])):
        return {}
    elements, body = _elements(text_of(data[: end.start()]), form), data[end.end() :]
    if not all(name in elements and elements[name].size > 0 for name in ("vertex", "face")):
        return {}
    require_few(elements["face"].size)
    if not binary:
        body = np.array([*map(float, with_points(body.decode()).split())]).tobytes()
    found, start = dict[str, Columns](), 0
    for name, element in elements.items():
        if element.size > 0 and element.properties and not found.keys() >= {"vertex", "face"}:
            try:
                found[name], start = _columns(body, start, element)
            except (ValueError, OverflowError):
                raise CutOff(f"it ends within its {element.size:,} {name} records") from None
    points, faces = found.get("vertex", {}), found.get("face", {})
    corners = faces.get("vertex_indices", faces.get("vertex_index"))
    if corners is None or not points.keys() >= set("xyz"):
        raise CutOff("it lacks x, y, z or vertex_indices")
    return {"": Part(np.hstack([points[axis] for axis in "xyz"]), corners)}
