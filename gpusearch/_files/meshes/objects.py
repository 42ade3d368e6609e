"""The shapes in a mesh file. Named pieces that close each other's rims are one shape."""

import functools
from typing import NamedTuple

import numpy as np

from ..._geometry.topology import first_copies, groups, members
from ..._geometry.triangulation import Polygons
from ..._model.shapes.labels import Groups, Labels
from .parts import CutOff, MeshFile

MOST_NAMES_IN_KEY = 3


class Piece(NamedTuple):
    """Some faces of a file, as `Mesh` takes them."""

    vertices: np.ndarray
    faces: Polygons
    labels: Labels
    groups: Groups


def _pairs_on_edges(edges: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    """Of pieces that have an edge in common, each as one number. The edges are sorted."""
    same = np.flatnonzero(edges[1:] == edges[:-1])
    return np.unique(pieces[same].astype(np.int64) << 32 | pieces[same + 1])


def _welded_corners(file: MeshFile) -> np.ndarray:
    """Each as the first vertex in its place. A stray number is refused later, with its shape."""
    corners = np.clip(np.nan_to_num(file.faces.corners), 0, len(file.vertices) - 1).astype(np.int64)
    return first_copies(file.vertices)[corners]


def _wholes(file: MeshFile, pieces: Labels) -> list[list[int]]:
    """The numbers of the pieces that make up each shape."""
    used = np.unique(pieces.numbers)
    if len(used) == 1:
        return [used.tolist()]
    starts = _welded_corners(file)
    ends = starts[file.faces.following()]
    edges = np.minimum(starts, ends) << 32 | np.maximum(starts, ends)
    owners = np.repeat(pieces.numbers, file.faces.sizes)
    order = np.lexsort((owners, edges))
    edges = edges[order[real := (starts != ends)[order]]]
    owners = owners[order[real]]
    (first,) = np.nonzero(np.diff(edges, prepend=-1) | np.diff(owners, prepend=-1))
    on_rim = np.diff(first, append=len(edges)) % 2 == 1
    at_rims, within = (
        _pairs_on_edges(edges[first[own]], owners[first[own]]) for own in (on_rim, ~on_rim)
    )
    # Cut cells that lie side by side share some rim too, but also the wall between them.
    links = np.setdiff1d(at_rims, within)
    whole = groups(len(pieces.names), links >> 32, links & 0xFFFFFFFF)[used]
    return [used[own].tolist() for own in members(whole)]


def _without_repeating_groups(file: MeshFile) -> MeshFile:
    """A group that only repeats faces of others names those, as if one line had named both."""
    if file.groups is None or len(file.groups.names) < 2 or not file.faces.sizes.all():
        return file
    names, numbers = file.groups
    corners = _welded_corners(file).astype(float)
    measures = (
        own.reduceat(x, file.faces.starts)
        for own, x in ((np.minimum, corners), (np.maximum, corners), (np.add, corners))
    )
    owners = file.objects.numbers if file.objects else np.zeros(len(numbers))
    first = first_copies(
        np.column_stack([owners, *measures, np.add.reduceat(corners**2, file.faces.starts)])
    )
    merged, numbers = list(names), numbers.copy()
    if not len(repeating := np.setdiff1d(numbers, numbers[first])):
        return file
    for group in repeating:
        repeats = file.groups.numbers == group
        for other in np.unique(numbers[first[repeats]]):
            numbers[np.isin(first, first[repeats & (numbers[first] == other)])] = len(merged)
            merged.append(f"{merged[other]} {names[group]}".strip())
    kept = np.flatnonzero(~np.isin(file.groups.numbers, repeating))
    labels = file.objects, Labels(tuple(merged), numbers), file.materials
    left = (own and own._replace(numbers=own.numbers[kept]) for own in labels)
    return MeshFile(file.vertices, file.faces.only(kept), *left)


def _key(names: list[str]) -> str:
    named = list(filter(None, names))
    if len(named) > MOST_NAMES_IN_KEY:
        return f"{named[0]}+{len(named) - 1} more"
    return "+".join(["unnamed"] * (0 < len(named) < len(names)) + named)


class Objects:
    """``shapes`` has the faces of each by its key, and ``others`` further names that pick faces."""

    def __init__(self, file: MeshFile) -> None:
        if not len(file.faces) or not len(file.vertices):
            raise CutOff("no faces were found")
        file = _without_repeating_groups(file)
        blank = Labels(("",), np.zeros(len(file.faces), np.int32))
        self.file, self.objects = file, file.objects or blank
        self.groups, self.materials = file.groups or blank, file.materials or blank
        self.wholes = _wholes(file, self.objects)

    def _by_key(self, pieces: Labels, wholes: list[list[int]]) -> dict[str, np.ndarray]:
        faces = dict(zip(np.unique(pieces.numbers).tolist(), members(pieces.numbers), strict=True))
        return {
            _key([pieces.names[n] for n in whole]): np.sort(
                np.concatenate([faces[n] for n in whole])
            )
            for whole in wholes
        }

    @functools.cached_property
    def shapes(self) -> dict[str, np.ndarray]:
        """A file of one object may have a group for each shape, as those of ImageJ do."""
        if len(self.wholes) == 1 and len(by_group := _wholes(self.file, self.groups)) > 1:
            return self._by_key(self.groups, by_group)
        return self._by_key(self.objects, self.wholes)

    @functools.cached_property
    def others(self) -> dict[str, np.ndarray]:
        groups, objects = (
            self._by_key(pieces, [[n] for n in np.unique(pieces.numbers).tolist()])
            for pieces in (self.groups, self.objects)
        )
        return {name: faces for name, faces in groups.items() if name} | objects

    def piece(self, chosen: np.ndarray, labels_from: str | None) -> Piece:
        faces, vertices = self.file.faces.only(chosen), self.file.vertices
        stray = (faces.corners < 0) | ~(faces.corners < len(vertices)) | (faces.corners % 1 != 0)
        if stray.any():
            raise ValueError(
                f"A face has a vertex that is not among the file's {len(vertices):,}. The file may "
                "be cut off, or count its vertices from the wrong number. Export it again."
            )
        used, corners = np.unique(faces.corners.astype(np.int64), return_inverse=True)
        if len(used) < 4:
            raise ValueError(
                "It has fewer than 4 faces, so it holds no volume. Give a closed surface."
            )
        return Piece(
            vertices[used], Polygons(corners, faces.sizes), *self._labels(chosen, labels_from)
        )

    def _labels(self, chosen: np.ndarray, source: str | None) -> tuple[Labels, Groups]:
        objects, groups, materials = (
            Labels(own.names, own.numbers[chosen]).in_order()
            for own in (self.objects, self.groups, self.materials)
        )
        if source is None:
            tell = len(groups.names) > 1 or (len(materials.names) < 2 and any(groups.names))
            source = "groups" if tell else "materials"
        inner = groups if source == "groups" else materials
        pairs, numbers = np.unique(
            objects.numbers.astype(np.int64) << 32 | inner.numbers, return_inverse=True
        )
        names, further = [], dict[str, list[str]]()
        for pair in pairs.tolist():
            outer = objects.names[pair >> 32] * (len(objects.names) > 1)
            own = inner.names[pair & 0xFFFFFFFF]
            names.append(name := "/".join(filter(None, (outer, own))))
            # A face is in each of the groups that its line names.
            for alias in dict.fromkeys([outer, own, *own.split() * (source == "groups")]):
                if alias and alias != name:
                    further.setdefault(alias, []).append(name)
        return Labels(tuple(names), numbers), {alias: tuple(own) for alias, own in further.items()}
