"""How the faces of a mesh hang together."""

from typing import NamedTuple

import numpy as np


class Edges(NamedTuple):
    """The sides of all faces, sorted so that those along one edge are neighbours."""

    sides: np.ndarray  # Side k of face f is 3f + k.
    first: np.ndarray  # Of each edge, in ``sides``,
    counts: np.ndarray  # and how many sides it has.
    ends: np.ndarray  # Of each side, in the order of the faces.


def edges_of(faces: np.ndarray) -> Edges:
    ends = np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1).reshape(-1, 2)
    keys = ends.min(axis=1) * (faces.max() + 1) + ends.max(axis=1)
    sides = np.argsort(keys, kind="stable")
    first = np.flatnonzero(np.diff(keys[sides], prepend=-1))
    return Edges(sides, first, np.diff(first, append=len(sides)), ends)


def groups(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each of ``count`` things, the lowest that it is linked to."""
    from scipy.sparse import coo_array, csgraph

    links = coo_array((np.ones(len(first), bool), (first, second)), (count, count))
    labels = csgraph.connected_components(links, directed=False)[1]
    return np.unique(labels, return_index=True)[1][labels]


def first_copies(rows: np.ndarray) -> np.ndarray:
    """For each row, the first that equals it."""
    order = np.lexsort(rows.T)
    new = np.append(True, (rows[order[1:]] != rows[order[:-1]]).any(axis=1))
    copies = np.empty(len(rows), int)
    copies[order] = order[new][np.cumsum(new) - 1]
    return copies


def members(numbers: np.ndarray) -> list[np.ndarray]:
    """For each number that occurs, the places that have it."""
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
