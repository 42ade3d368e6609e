"""Amira's spatial graphs, as text or binary. Each edge is a filament."""

import re
from typing import NamedTuple

import numpy as np

from ..._geometry.curves.polylines import Polylines
from ..._wording import printable
from ..text import decode
from .traced import Traced

_FIELD = rb"(?m)^\s*(\w+)\s*\{\s*(\w+)\s*(?:\[(\d+)\])?\s*([^}]*?)\s*\}\s*=?\s*@(\d+)\s*(\(\w+)?"
_TYPES = {b"byte": "u1", b"short": "i2", b"ushort": "u2", b"int": "i4", b"float": "f4"}
_TYPES |= {b"double": "f8", b"int64": "i8", b"uint": "u4"}
_CUT_OFF = "It is a spatial graph that is cut off or damaged. Export or copy it again."


class _Field(NamedTuple):
    name: bytes
    dtype: np.dtype
    size: int


def is_amira(head: str) -> bool:
    return bool(re.match(r"\s*#\s*(AmiraMesh|Avizo)", head))


def _fields(header: bytes) -> dict[int, _Field]:
    """By the number of their section."""
    sizes = dict(re.findall(rb"(?m)^\s*(?:define\s+|n)(\w+)\s+(\d+)\s*$", header))
    order = "<" if b"LITTLE-ENDIAN" in header[:100] else ">"
    fields = {}
    for place, kind, width, name, section, packing in re.findall(_FIELD, header):
        if packing and place in (b"POINT", b"EDGE"):
            raise ValueError("It is a compressed spatial graph. Save it as Amira ASCII.")
        count = int(sizes.get(place, 0)) * int(width or 1)
        fields[int(section)] = _Field(name, np.dtype(order + _TYPES.get(kind, "u1")), count)
    return fields


def _sections(body: bytes, fields: dict[int, _Field], is_text: bool) -> dict[bytes, np.ndarray]:
    wanted, found, place = (b"NumEdgePoints", b"EdgePointCoordinates"), {}, 0
    while mark := re.compile(rb"@(\d+)[ \t]*(\r\n|\n|\r)").search(body, place):
        place, field = mark.end(), fields.get(int(mark[1]))
        if field and not is_text:
            end = place + field.size * field.dtype.itemsize
            values = np.frombuffer(body[place:end], field.dtype) if field.name in wanted else None
            place = end
        elif field and field.name in wanted:
            values = np.array(body[place:].partition(b"@")[0].split(), float)
        if field and field.name in wanted and values is not None and len(values) == field.size:
            found[field.name] = values.astype(float)
    return found


def read_amira(data: bytes) -> Traced:
    is_text = "ASCII" in decode(data[:400])[0].lstrip().partition("\n")[0]
    if is_text and b"\0" in data[:8]:  # An editor has saved it in UTF-16.
        data = decode(data)[0].encode()
    data = re.sub(rb"\r\n?", b"\n", data).rstrip(b"\x1a") if is_text else data
    start = re.search(rb"(?m)^[ \t]*@\d+\s*$", data)
    header = data[: start.start()] if start else data
    fields = _fields(header)
    if not any(field.name == b"EdgePointCoordinates" for field in fields.values()):
        raise ValueError(
            "It is from Amira, but no spatial graph, or is cut off. Save the filaments as a "
            "spatial graph."
        )
    try:
        found = _sections(data[len(header) :], fields, is_text)
        sizes, points = found[b"NumEdgePoints"].astype(int), found[b"EdgePointCoordinates"]
    except (KeyError, ValueError):
        raise ValueError(_CUT_OFF) from None
    if sizes.min(initial=0) < 0 or 3 * sizes.sum() != len(points):
        raise ValueError(_CUT_OFF)
    unit = re.search(rb'\bUnits\s*\{\s*Coordinates\s+"([^"\n]{1,20})"', header)
    notes = [f"the file's unit is {printable(decode(unit[1])[0])}"] if unit else []
    moves = "it has a transformation, which is left out. Apply it in Amira, if it is meant."
    doubts = [moves] * bool(re.search(rb"(?m)^\s*TransformationMatrix", header))
    return Traced(Polylines(points.reshape(-1, 3), sizes), notes, doubts)
