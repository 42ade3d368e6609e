"""Faces that close the holes of a mesh."""

from typing import NamedTuple

import numpy as np

from .. import facets
from ..boundary import Boundary
from ..box_pairs import overlapping_boxes
from ..facets import norms
from ..topology import Edges, groups, members, numbered
from ..triangulation import crosses_itself, ears, flat_filling, unfolded_lid
from . import rims as bending
from .rims import FLAT, Plane, Rim, rims_of

FEWEST_BENT_EDGES = 6
NOTICEABLE = 0.01  # Of a lid's area and size. If following planes changes less, a fan will do.


class Lid(NamedTuple):
    faces: np.ndarray
    middle: np.ndarray
    edges: int
    kind: str  # "plain", "crack" if it has no area, or "fitted" if it took more than a fan.
    doubt: float = 0.0  # About the volume between this lid and another that is as likely.


def rim_sides(edges: Edges) -> np.ndarray:
    """A side on each edge around a hole. Odd edges that lead to no free one are no hole's."""
    sides, counts = (x[edges.counts % 2 == 1] for x in (edges.sides[edges.first], edges.counts))
    ends = edges.ends[sides]
    rim = groups(ends.max(initial=0) + 1, *ends.T)[ends[:, 0]]
    return sides[np.isin(rim, rim[counts == 1])]


def _area(points: np.ndarray | list[np.ndarray], faces: np.ndarray) -> float:
    return float(facets.areas(np.array([points[v] for v in faces.ravel()]).reshape(-1, 3, 3)).sum())


def _fan_area(loop: np.ndarray) -> float:
    spokes = loop - loop.mean(axis=0)
    return float(norms(np.cross(spokes, np.roll(spokes, -1, axis=0))).sum() / 2)


class _Closer:
    """It works about the mesh's middle. ``added`` are the new vertices, in the user's frame."""

    def __init__(self, boundary: Boundary, edges: Edges, sides: np.ndarray) -> None:
        self.given, self.middle = boundary.points, boundary.middle()
        self.points = boundary.points - self.middle
        self.size = boundary.size()
        self.added: list[np.ndarray] = []
        self.lids: list[Lid] = []
        ends = edges.ends[sides]
        beside = boundary.faces[sides // 3, (sides + 2) % 3]
        holes = members(groups(len(self.points), *ends.T)[ends[:, 0]])
        self.rims: list[Rim] = []
        self.edges: list[np.ndarray] = []  # Of each rim, as the mesh's faces run along them.
        for own in holes:
            self.rims += (rims := rims_of(self.points, ends[own], beside[own]))
            self.edges += [ends[own]] if len(rims) == 1 else [rim.edges() for rim in rims]
        self.touch = len(self.rims) > len(holes)

    def slack(self, rim: Rim) -> float:
        return max(FLAT * rim.size, 2e-6 * self.size)

    def add_fitted(self, faces: np.ndarray, everything: np.ndarray, doubt: float = 0.0) -> None:
        """A lid for each part of the faces that hangs together."""
        corners = faces.ravel()
        part = groups(
            len(faces) + len(everything), np.arange(faces.size) // 3, len(faces) + corners
        )
        for own in members(part[: len(faces)]):
            vertices = np.unique(faces[own])
            middle = everything[vertices].mean(axis=0) + self.middle
            self.lids.append(Lid(faces[own], middle, len(vertices), "fitted", doubt))

    def close_bent(self) -> list[int]:
        """Close the rims that lie in a few planes, as at an image's corner. Returns the others."""
        everyone, planes = list(range(len(self.rims))), list[Plane]()
        bent = [
            r for r in self.rims if r.depth > self.slack(r) and len(r.vertices) >= FEWEST_BENT_EDGES
        ]
        bent.sort(key=lambda rim: -rim.size)
        slack = max(map(self.slack, bent), default=0.0)
        for rim in bent[:20]:
            more = planes + bending.cutting_planes(self.points, rim, planes, slack)
            if bending.planes_of_edges(self.points, rim, more, slack) is not None:
                planes = more
        numbers = [bending.planes_of_edges(self.points, rim, planes, slack) for rim in self.rims]
        chosen = {index: own for index, own in enumerate(numbers) if own is not None}
        points = [*self.points] if chosen else []
        if not chosen or (faces := self._within_planes(points, planes, chosen)) is None:
            return everyone
        loops = [self.points[self.rims[index].vertices] for index in chosen]
        apex_heights = (
            min(abs(float(plane.heights(loop.mean(axis=0)))) for plane in planes)
            / self.rims[index].size
            for index, loop in zip(chosen, loops, strict=True)
        )
        if (
            max(abs(_area(points, faces) / sum(map(_fan_area, loops)) - 1), *apex_heights)
            < NOTICEABLE
        ):
            return everyone
        self.added += [point + self.middle for point in points[len(self.points) :]]
        self.add_fitted(faces, np.array(points))
        return [index for index in everyone if index not in chosen]

    def _within_planes(
        self, points: list[np.ndarray], planes: list[Plane], chosen: dict[int, np.ndarray]
    ) -> np.ndarray | None:
        lines = [list[tuple[int, int]]() for _ in planes]
        faces = [np.zeros((0, 3), int)]
        turns: dict[tuple[int, int], list[int]] = {}
        for index, numbers in chosen.items():
            rows = zip(
                self.rims[index].edges().tolist(),
                np.roll(numbers, 1),
                numbers,
                np.roll(numbers, -1),
                strict=True,
            )
            for (start, end), before, own, after in rows:
                if own >= 0:
                    lines[own].append((start, end))
                    if 0 <= after != own:
                        turns.setdefault((min(own, after), max(own, after)), []).append(end)
                    continue
                # This edge cuts across the crease, so a face of its own leads there.
                turn = bending.on_crease(
                    planes[before], planes[after], (points[start] + points[end]) / 2
                )
                if turn is None:
                    return None
                lines[before].append((start, len(points)))
                lines[after].append((len(points), end))
                turns.setdefault((min(before, after), max(before, after)), []).append(len(points))
                faces.append(np.array([(start, end, len(points))]))
                points.append(turn)
        if (creases := bending.creases(points, planes, turns, 4 * self.size)) is None:
            return None
        everything = np.array(points)
        for number, plane in enumerate(planes):
            along = [edges for two, edges in creases.items() if number in two]
            edges = np.vstack([np.array(lines[number], int).reshape(-1, 2), *along])
            if (filling := flat_filling(plane.shadows(everything[edges]), edges)) is None:
                if (np.bincount(edges.ravel()) % 2).any():
                    return None
                loops = (rim.vertices for rim in rims_of(everything, edges, edges[:, 0]))
                filling = np.vstack([own[ears(plane.shadows(everything[own]))] for own in loops])
            faces.append(filling)
        return np.vstack(faces)

    def nests(self, left: list[int]) -> list[list[int]]:
        """The rims in groups. One that lies within another's plane and outline is in its group."""
        import shapely

        rims, pairs = [self.rims[index] for index in left], [(0, 0)]
        margins = np.array([[2 * rim.depth + self.slack(rim)] for rim in rims])
        low = np.array([self.points[rim.vertices].min(axis=0) for rim in rims]) - margins
        high = np.array([self.points[rim.vertices].max(axis=0) for rim in rims]) + margins
        for found in overlapping_boxes(low, high):
            for pair in zip(*found, strict=True):
                inner, outer = sorted((rims[k] for k in pair), key=lambda rim: rim.area)
                loop = self.points[inner.vertices]
                around = self.points[outer.vertices]
                if (
                    np.abs(outer.plane.heights(loop)).max() <= margins[list(pair)].sum()
                    and outer.plane.normal.any()
                    and shapely.intersects_xy(
                        shapely.Polygon(outer.plane.shadows(around)), outer.plane.shadows(loop)
                    ).all()
                ):
                    pairs.append(pair)
        return [[left[k] for k in own] for own in members(groups(len(rims), *np.transpose(pairs)))]

    def doubt(self, rim: Rim) -> float:
        """A rim that only zigzags along its edges leaves little choice."""
        loop = self.points[rim.vertices]
        heights = rim.plane.heights(loop)
        step = np.median(norms(loop - np.roll(loop, 1, axis=0)))
        allowed = 0.25 * min(float(step), 0.2 * rim.size)
        return max(float(np.sqrt(np.mean(heights * heights))) - allowed, 0) * _fan_area(loop) / 2

    def close_nest(self, nest: list[int]) -> None:
        if len(nest) > 1:
            outer = max((self.rims[index] for index in nest), key=lambda rim: rim.area)
            edges = np.vstack([self.edges[index] for index in nest])
            faces = flat_filling(outer.plane.shadows(self.points[edges]), edges)
            if faces is not None:
                return self.add_fitted(faces, self.points, self.doubt(outer))
        for index in nest:
            self.close_plainly(self.rims[index], self.edges[index])

    def close_plainly(self, rim: Rim, ends: np.ndarray) -> None:
        """By a fan of faces about its middle, unless that would fold."""
        middle = np.cumsum(self.given[ends].sum(axis=1), axis=0)[-1] / (2 * len(ends))
        kind = "fitted" if self.touch else "plain"
        if _fan_area(self.points[rim.vertices]) < 2e-6 * self.size * rim.size / 2:
            loop, kind = rim.vertices, "crack"
            faces = np.column_stack([loop[:1].repeat(len(loop) - 2), loop[1:-1], loop[2:]])
        elif (better := unfolded_lid(self.given, ends, middle)) is not None:
            faces = better
        elif rim.depth <= self.slack(rim) and crosses_itself(
            shadows := rim.plane.shadows(self.points[rim.vertices])
        ):  # A fan's faces would lie on each other by the hundred.
            faces, kind = rim.vertices[ears(shadows)], "fitted"
        else:
            apex = np.full(len(ends), len(self.given) + len(self.added))
            faces = np.column_stack([ends[:, ::-1], apex])
            self.added.append(middle)
        self.lids.append(Lid(faces, middle, len(ends), kind, self.doubt(rim)))


def lids_for(boundary: Boundary, edges: Edges, sides: np.ndarray) -> tuple[np.ndarray, list[Lid]]:
    """All vertices, new ones too, and a lid for each hole. They may be wound either way."""
    closer = _Closer(boundary, edges, sides)
    left = closer.close_bent()
    for nest in closer.nests(left) if left else []:
        closer.close_nest(nest)
    return np.vstack([boundary.points, *closer.added]), closer.lids


def seals_for(boundary: Boundary, edges: Edges) -> Boundary:
    """Fans over whatever edges do not cancel when all else is done. They alone are its faces."""
    imbalance = edges.imbalance()
    ends = np.sort(edges.ends[edges.sides[edges.first]], axis=1)
    rim = np.repeat(
        np.where(imbalance[:, None] > 0, ends[:, ::-1], ends), np.abs(imbalance), axis=0
    )
    tags = np.repeat(boundary.tags[edges.sides[edges.first] // 3], np.abs(imbalance))
    seal = numbered(groups(len(boundary.points), *rim.T)[rim[:, 0]])
    middles = [np.bincount(seal, x) / np.bincount(seal) for x in boundary.points[rim[:, 0]].T]
    points = np.vstack([boundary.points, np.transpose(middles)])
    return Boundary(points, np.column_stack([rim, len(boundary.points) + seal]), tags)
