"""Mend a mesh, one kind of defect after another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._wording import counted, place, quoted
from .. import facets
from ..boundary import Boundary
from ..contacts import Contacts, contacts_of
from ..cutting.meshes import crossed_at_edges, outer_surface
from ..rooms import shells_of
from ..topology import Edges, edges_of
from .lids import Lid, lids_for, rim_sides, seals_for
from .orientation import closed_shells, inside_out
from .pinches import with_open_necks
from .report import SMALL, Report, change, without_crumbs
from .welding import welded, without_flaps, without_inner_walls

MOST_PARTS = 100_000
MOST_CONTACTS = 1_000_000


class Closure(NamedTuple):
    """The tags that lids get. ``names`` has the label of each tag."""

    usual: int | None  # None if holes are refused.
    chosen: Sequence[tuple[int, Sequence[float]]]  # For the holes nearest to some points.
    names: Sequence[str]


def _tags_of_lids(points: np.ndarray, lids: list[Lid], closure: Closure) -> list[int]:
    largest = max(lids, key=lambda lid: lid.edges)
    if closure.usual is None:
        raise ValueError(
            f"The mesh has {counted(len(lids), 'hole')}; the largest, of "
            f"{counted(largest.edges, 'edge')}, is around {place(largest.middle)}. If the file is "
            "whole and the cell was cut open, set close_holes to true or to a label, and new "
            "faces with that label will close it. repair closes holes as plain wall."
        )
    corners = points[np.vstack([lid.faces for lid in lids])]
    owners = np.repeat(np.arange(len(lids)), [len(lid.faces) for lid in lids])
    taken: dict[int, int] = {}
    for tag, point in closure.chosen:
        gaps = facets.norms(facets.nearest_points(corners, np.array(point)) - point)
        nearest = int(owners[gaps.argmin()])
        if taken.setdefault(nearest, tag) != tag:
            first, second = (quoted(closure.names[own]) for own in (taken[nearest], tag))
            raise ValueError(
                f"close_holes gives both {first} and {second} to the hole around "
                f"{place(lids[nearest].middle)}. The mesh has {counted(len(lids), 'hole')}: put "
                "each point beside its own, in the units of the scaled mesh."
            )
    return [taken.get(number, closure.usual) for number in range(len(lids))]


def _closed(
    boundary: Boundary, edges: Edges, closure: Closure, report: Report
) -> tuple[Boundary, list[Lid]]:
    if not len(sides := rim_sides(edges)):
        return boundary, []
    points, lids = lids_for(boundary, edges, sides)
    holes, cracks = ([lid for lid in lids if (lid.kind == "crack") == own] for own in (False, True))
    tags = _tags_of_lids(points, holes, closure) if holes else []
    for tag in dict.fromkeys(tags):
        name = closure.names[tag]
        how = f"with the label {quoted(name)}" if name else "as plain wall"
        report.notes.append(f"closed {counted(tags.count(tag), 'hole')} {how}")
    report.count("closed", len(cracks), "crack", reshapes=True)
    report.reshaped |= any(lid.kind == "fitted" for lid in lids)

    beside = np.zeros(len(points), boundary.tags.dtype)
    beside[boundary.faces] = boundary.tags[:, None]
    tags += [beside[crack.faces[0, 0]] for crack in cracks]
    lids = holes + cracks
    faces = np.vstack([boundary.faces, *(lid.faces for lid in lids)])
    added = np.repeat(tags, [len(lid.faces) for lid in lids])
    return Boundary(points, faces, np.append(boundary.tags, added)), lids


def _sealed(boundary: Boundary, repair: bool, report: Report) -> Boundary:
    """Closed by force where it is twisted, or where odd numbers of faces meet."""
    seals = seals_for(boundary, edges_of(boundary.faces))
    if not len(seals.faces):
        return boundary
    sizes = facets.areas(seals.corners())
    if not repair and sizes.sum() > SMALL * boundary.measures()[1]:
        spot = seals.points[seals.faces[sizes.argmax(), 0]]
        raise ValueError(
            f"The mesh has no clear inside: near {place(spot)} it is twisted, or an odd number of "
            "its faces meet. Set repair to true to close it there, and look at the result."
        )
    report.count("sealed", len(seals.points) - len(boundary.points), "tear", reshapes=True)
    faces = np.vstack([boundary.faces, seals.faces])
    tags = np.append(boundary.tags, seals.tags)
    return Boundary(seals.points, faces, tags)


def _cut(boundary: Boundary, contacts: Contacts, tolerance: float, report: Report) -> Boundary:
    if len(contacts.pairs) > MOST_CONTACTS:
        raise ValueError(
            f"The mesh passes through itself in over {MOST_CONTACTS:,} pairs of faces, too many to "
            "mend. Check that its faces count their vertices from 0, or smooth it first."
        )
    outer = outer_surface(boundary, contacts, tolerance, 1)
    volume, area = boundary.measures()
    crossings = int(contacts.crosses.sum())
    after = outer.measures() if len(outer.faces) else (0.0, 0.0)
    if (
        not crossings
        and abs(change(area, after[1])) < 1e-6
        and shells_of(outer).max() == shells_of(boundary).max()
    ):
        return boundary  # Its faces touch to no effect.
    if crossings:
        report.notes.append(f"cut along {counted(crossings, 'crossing')}")
    if contacts.grazes.any() or not crossings:
        report.notes.append("joined faces that touch")
    pairs = contacts.pairs[contacts.crosses] if crossings else contacts.pairs
    faces = pairs[:, 0] if len(pairs) else crossed_at_edges(boundary)
    report.spot = _where_most_went(boundary, outer, faces)
    report.gain, report.reshaped = change(volume, after[0]), True
    return outer


def _where_most_went(before: Boundary, after: Boundary, faces: np.ndarray) -> np.ndarray:
    """The middle of the one among ``faces`` that is nearest to the vertex buried deepest."""
    from scipy.spatial import KDTree

    middles = before.points[before.faces[faces]].mean(axis=1)
    if not len(after.faces):
        return middles[0]
    tree = KDTree(after.points, balanced_tree=False)
    deepest = before.points[tree.query(before.points)[0].argmax()]
    return middles[facets.norms(middles - deepest).argmin()]


def in_standard_order(boundary: Boundary) -> Boundary:
    """Sort the vertices, and start each face at its least, whichever way a file had them."""
    points, faces, tags = boundary.without_spare_points()
    order = np.lexsort(points.T)
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.arange(len(order))
    faces = numbers[faces]
    turns = (faces.argmin(axis=1)[:, None] + np.arange(3)) % 3
    return Boundary(points[order], np.take_along_axis(faces, turns, axis=1), tags)


def _without_rims(
    boundary: Boundary, closure: Closure, report: Report
) -> tuple[Boundary, Edges, list[Lid]]:
    """The faces of its lids come last."""
    (boundary, edges), lids = welded(boundary, report), list[Lid]()
    if (edges.counts % 2).any():
        boundary, edges = without_flaps(boundary, edges, report)
        boundary, lids = _closed(boundary, edges, closure, report)
        edges = edges_of(boundary.faces)
    if closure.chosen and all(lid.kind == "crack" for lid in lids):
        raise ValueError("close_holes names holes, but the mesh has none. Leave it out.")
    if (edges.counts % 2).any():
        boundary, edges = without_inner_walls(boundary, edges, report)
    return boundary, edges, lids


def _wound_outward(
    boundary: Boundary, edges: Edges, given: int, repair: bool, report: Report
) -> tuple[Boundary, Contacts, float]:
    """Then its contacts, and their tolerance. The faces after the ``given`` ones are lids."""
    shell, turn = closed_shells(boundary, edges)
    if shell.max() >= MOST_PARTS:
        raise ValueError(
            f"The mesh has {shell.max() + 1:,} separate parts: keep at most {MOST_PARTS:,}. Remove "
            "the specks from its image first."
        )
    boundary = boundary.turned(turn)
    if edges.imbalance(np.where(turn, -1, 1)).any():
        boundary = _sealed(boundary, repair, report)
        shell = closed_shells(boundary, edges_of(boundary.faces))[0]
    tolerance = boundary.tolerance()
    is_lid = np.arange(len(boundary.faces)) >= given
    contacts = contacts_of(boundary, tolerance, most=MOST_CONTACTS)
    flip = inside_out(boundary, shell, contacts.pairs, is_lid, 3 * tolerance)[shell]
    report.count("turned", (turn[:given] ^ flip[:given]).sum(), "face")
    return boundary.turned(flip), contacts, tolerance


def mended_mesh(boundary: Boundary, closure: Closure, repair: bool, report: Report) -> Boundary:
    """It may have no faces left, if it encloses nothing."""
    boundary, edges, lids = _without_rims(boundary, closure, report)
    given = max(len(boundary.faces) - sum(len(lid.faces) for lid in lids), 0)
    closed, contacts, tolerance = _wound_outward(boundary, edges, given, repair, report)
    if any(lid.doubt for lid in lids):
        _doubt_lids(lids, closed.measures()[0], report)

    boundary = closed
    if len(contacts.pairs) or (edges.counts.max() > 2 and len(crossed_at_edges(closed))):
        boundary = _cut(in_standard_order(closed), contacts, tolerance, report)
    if not len(boundary.faces):
        return boundary
    if repair:
        boundary = with_open_necks(boundary, tolerance, report)
    if repair or report.spot is not None:
        boundary = without_crumbs(boundary, closed, report, repair)
    if report.lost_area or len(boundary.faces) != len(closed.faces) or report.spot is not None:
        report.changes(closed.measures(), boundary)
    return in_standard_order(boundary)


def _doubt_lids(lids: list[Lid], volume: float, report: Report) -> None:
    if (doubt := sum(lid.doubt for lid in lids)) > SMALL * volume > 0:
        worst = max(lids, key=lambda lid: lid.doubt)
        report.doubts.append(
            f"the hole around {place(worst.middle)} lies in no plane, so its lid is a guess: "
            f"another could change the volume by about {min(doubt / volume, 1):.0%}. Look at "
            "it, or cut the cell along a plane"
        )
