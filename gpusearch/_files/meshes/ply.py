"""PLY, by hand: trimesh fails on faces of mixed sizes, and folds those with dents."""

import re
from typing import NamedTuple

import numpy as np

from ..._geometry.triangulation import Polygons
from ..._model.shapes.meshes import require_few
from ..._wording import quoted
from .parts import CutOff, MeshFile, NoSurface, numbers_in, text_of, with_points

_TYPES = {"char": "int8", "short": "int16", "int": "int32", "float": "float32", "double": "float64"}
_TYPES |= {"long": "int64", "half": "float16", "bool": "int8", "byte": "int8"}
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
    if not re.fullmatch(r"u?int(8|16|32|64)|float(16|32|64)", name):
        raise ValueError(f"Its type {quoted(word)} is none of PLY's. Export it as OBJ or STL.")
    return (
        np.dtype(float)
        if form == "ascii"
        else np.dtype(name).newbyteorder(">" if form == "big" else "<")
    )


def _elements(header: str, form: str) -> dict[str, _Element]:
    elements, properties = {}, list[_Property]()
    for line in header.split("\n"):
        match line.split():
            case ["element", name, size] if size.isdecimal() and len(size) < 19:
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


def _polygons(rows: np.ndarray | list[list[float]]) -> Polygons:
    if isinstance(rows, np.ndarray):
        return Polygons(rows.ravel().astype(float), np.full(len(rows), rows.shape[1]))
    return Polygons(np.array([i for row in rows for i in row], float), np.array([*map(len, rows)]))


def _from_strips(strips: Polygons) -> Polygons:
    """Each three neighbours in a strip are a triangle, and -1 begins a new strip."""
    numbers = np.insert(strips.corners, strips.starts, -1)
    places = np.arange(len(numbers))
    steps = (places - np.maximum.accumulate(places * (numbers < 0)))[2:]
    faces = np.column_stack([numbers[:-2], numbers[1:-1], numbers[2:]])
    return _polygons(np.where(steps[:, None] % 2, faces, faces[:, ::-1])[steps > 2])


def read_ply(data: bytes) -> MeshFile:
    binary = re.search(
        rb"(?m)^[ \t]*format\s+binary_(little|big)", data[:100_000].replace(b"\r", b"\n")
    )
    form, data = (binary[1].decode(), data) if binary else ("ascii", text_of(data).encode())
    if not (end := re.search(rb"[\r\n][ \t]*end_header[ \t]*(\r\n|\n|\r)", data[:1_000_000])):
        raise CutOff("its header has no end")
    elements = _elements(text_of(data[: end.start()]), form)
    body = data[end.end() :]
    filled = [name for name, element in elements.items() if element.size and element.properties]
    if "vertex" not in filled:
        raise CutOff("it has no vertices")
    if not (kind := next((name for name in ("face", "tristrips") if name in filled), None)):
        raise NoSurface(
            "points or lines" if set(filled) <= {"vertex", "edge", "camera"} else "other elements"
        )
    require_few(elements[kind].size)
    if not binary:
        body = np.array(numbers_in(with_points(body.decode()).split())).tobytes()

    found, start = dict[str, Columns](), 0
    for name in filled:
        if not found.keys() >= {"vertex", kind}:
            try:
                found[name], start = _columns(body, start, elements[name])
            except (ValueError, OverflowError):
                raise CutOff(
                    f"it ends within its {elements[name].size:,} {quoted(name)} records"
                ) from None
    points = {name.lower(): column for name, column in found["vertex"].items()}
    lists = [own.name for own in elements[kind].properties if own.counter is not None]
    if not lists or not points.keys() >= set("xyz"):
        raise ValueError("It lacks the properties x, y, z or vertex_indices. Export it with them.")
    faces = _polygons(found[kind][min(lists, key=lambda name: not name.startswith("vertex_ind"))])
    vertices = np.hstack([points[axis] for axis in "xyz"]).astype(float)
    return MeshFile(vertices, faces if kind == "face" else _from_strips(faces))
