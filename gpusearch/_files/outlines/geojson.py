"""GeoJSON, as QuPath writes it: a cell may have a nucleus beside its outline."""

import json
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..images.stored import decoding
from ..text import decode
from .drawn import Drawing

_TYPE = r'"type"\s*:\s*"(Feature|FeatureCollection|GeometryCollection|Polygon|MultiPolygon)"'
JsonObject = dict[str, object]


class Feature(NamedTuple):
    outline: Drawing
    nucleus: Drawing | None
    kind: str  # QuPath's: "cell", "detection", "annotation" and so on.


def is_geojson(data: bytes) -> bool:
    """Keys may be sorted, and ``type`` then comes last."""
    head = decode(data[:4096])[0].lstrip("\ufeff \t\r\n")
    return head[:1] in ("{", "[") and bool(
        re.search(_TYPE, head) or re.search(_TYPE.encode(), data)
    )


def _members(node: JsonObject, key: str) -> JsonObject:
    return member if isinstance(member := node.get(key), dict) else {}


def _rings(geometry: JsonObject) -> Iterator[np.ndarray]:
    kind, parts = geometry.get("type"), geometry.get("geometries", geometry.get("coordinates"))
    if not isinstance(parts, list):
        return
    if kind == "GeometryCollection":
        for part in parts:
            yield from _rings(part)
    elif kind in ("Polygon", "MultiPolygon"):
        for rings in [parts] if kind == "Polygon" else parts:
            yield from (np.array(ring, float)[:, :2] for ring in rings if ring)


def _drawing(name: str, geometry: JsonObject) -> Drawing:
    try:
        rings = list(_rings(geometry))
    except (ValueError, TypeError, IndexError, AttributeError):
        return Drawing(name, [], "Its coordinates are not lists of x and y. Export it again.")
    trouble = "It is no polygon, but a point, a line or nothing. Leave it out."
    return Drawing(name, rings, None if rings else trouble)


def _feature(node: JsonObject) -> Feature:
    properties = _members(node, "properties")
    kind = str(properties.get("objectType", properties.get("object_type", "")))
    identity = node.get("id", "")
    # Before version 0.3, QuPath put the kind there.
    if old_kind := re.fullmatch(r"Path(\w+)Object", str(identity)):
        kind, identity = old_kind[1].lower(), ""
    given = next((own for own in (properties.get("name"), identity) if own not in (None, "")), "")
    geometry = _members(node, "geometry") if "geometry" in node else node
    nucleus = _members(node, "nucleusGeometry") or _members(properties, "nucleusGeometry")
    name = str(given)
    return Feature(_drawing(name, geometry), _drawing(name, nucleus) if nucleus else None, kind)


def _features(node: object) -> Iterator[Feature]:
    if isinstance(node, list):
        for member in node:
            yield from _features(member)
    elif isinstance(node, dict) and node.get("type") in ("FeatureCollection", "GeometryCollection"):
        yield from _features(node.get("features", node.get("geometries")))
    elif isinstance(node, dict):
        yield _feature(node)
        yield from _features(_members(node, "properties").get("childObjects"))


def read_geojson(data: bytes) -> list[Feature]:
    with decoding("GeoJSON"):
        return list(_features(json.loads(decode(data)[0].lstrip("\ufeff"))))
