"""The boundary of a cell less the obstacles that touch it or each other."""

import numpy as np

from . import facets, rays
from .boundary import TOUCHING, Boundary, joined
from .box_pairs import Pairs, boxes_between, boxes_of, overlapping_boxes
from .contacts import contacts_among
from .cutting.meshes import outer_surface
from .cutting.outlines import as_rings, noded, outer_outline
from .rooms import shells_of
from .topology import largest_of_each


def _pairs_between_parts(boundary: Boundary, counts: list[int], margin: float) -> list[Pairs]:
    """The faces of different parts whose boxes meet. ``counts`` says how many each part has."""
    low, high = boxes_of(boundary.corners(), margin)
    starts, pairs = np.cumsum([0, *counts]), []
    least = np.minimum.reduceat(low, starts[:-1])
    most = np.maximum.reduceat(high, starts[:-1])
    neighbours: dict[int, list[int]] = {}
    for found in overlapping_boxes(least, most):
        for one, two in np.sort(found, axis=0).T.tolist():
            neighbours.setdefault(one, []).append(two)
    for part, others in sorted(neighbours.items()):
        own = np.arange(starts[part], starts[part + 1])
        near = (low[own] <= most[others].max(axis=0)) & (high[own] >= least[others].min(axis=0))
        own = own[near.all(axis=1)]
        theirs = np.concatenate([np.arange(starts[k], starts[k + 1]) for k in sorted(others)])
        found_here = boxes_between((low[own], high[own]), (low[theirs], high[theirs]))
        pairs += [(own[i], theirs[j]) for i, j in found_here]
    return pairs


def _cut_mesh(whole: Boundary, pairs: list[Pairs], tolerance: float) -> Boundary | None:
    contacts = contacts_among(whole, pairs, tolerance)
    return outer_surface(whole, contacts, tolerance, -1) if len(contacts.pairs) else None


def _noded_parts(whole: Boundary, counts: list[int], tolerance: float) -> Boundary | None:
    """Outlines with a vertex wherever they meet, and old edges as tags. None if they never do."""
    cut = noded(whole._replace(tags=np.arange(len(whole.faces))), tolerance)[0]
    parts = np.repeat(np.arange(len(counts)), counts)[cut.tags]
    vertices = np.unique(cut.faces << 32 | parts[:, None]) >> 32
    return None if len(vertices) == len(cut.points) else cut


def are_in_contact(first: Boundary, second: Boundary) -> bool:
    """Whether they touch or cross."""
    whole, counts = joined([first, second]), [len(first.faces), len(second.faces)]
    tolerance = min(TOUCHING * whole.size(), 10 * first.tolerance(), 10 * second.tolerance())
    pairs = _pairs_between_parts(whole, counts, tolerance)
    if not any(len(i) for i, _ in pairs):
        return False
    if whole.points.shape[1] == 2:
        return _noded_parts(whole, counts, tolerance) is not None
    return bool(len(contacts_among(whole, pairs, tolerance).pairs))


def _cut_outline(whole: Boundary, counts: list[int], tolerance: float) -> Boundary | None:
    if (cut := _noded_parts(whole, counts, tolerance)) is None:
        return None
    outer = outer_outline(cut._replace(tags=whole.tags[cut.tags]), either_way=False)
    return as_rings(outer)[0] if len(outer.faces) else outer


def free_boundary(parts: list[Boundary], tolerance: float) -> Boundary | None:
    """``parts`` are a cell, and its obstacles inside out. None if all their faces border it."""
    whole = joined(parts)
    counts = [len(part.faces) for part in parts]
    cut = None
    pairs = _pairs_between_parts(whole, counts, tolerance)
    if any(len(i) for i, _ in pairs):
        is_mesh = whole.points.shape[1] == 3
        cut = (
            _cut_mesh(whole, pairs, tolerance)
            if is_mesh
            else _cut_outline(whole, counts, tolerance)
        )
    if cut is not None:
        return cut
    shell, corners = shells_of(whole), whole.corners()
    buried = rays.windings_in_front(corners, largest_of_each(shell, facets.areas(corners))) != 0
    return whole.only(~buried[shell]) if buried.any() else None
