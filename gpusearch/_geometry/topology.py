"""How the faces of a mesh hang together."""

from typing import NamedTuple

import numpy as np


class Edges(NamedTuple):
    """The sides of all faces, sorted so that those along one edge are neighbours."""

    sides: np.ndarray  # Side k of face f is 3f + k.
    first: np.ndarray  # Of each edge, in ``sides``,
    counts: np.ndarray  # and how many sides it has.
    ends: np.ndarray  # Of each side, in the order of the faces.

    def of_sides(self) -> np.ndarray:
        """The edge of each side."""
        edge = np.empty(len(self.sides), np.int64)
        edge[self.sides] = np.repeat(np.arange(len(self.first)), self.counts)
        return edge

    def directions(self) -> np.ndarray:
        """1 for each side that runs toward the higher vertex, and -1 for the others."""
        return np.sign(self.ends[:, 1] - self.ends[:, 0])

    def imbalance(self, weights: np.ndarray | None = None) -> np.ndarray:
        """The sum of the directions along each edge. On a closed surface all are 0.

        ``weights`` has one for each face: -1 turns it, and 0 leaves it out.
        """
        directions = self.directions() * (1 if weights is None else np.repeat(weights, 3))
        return np.add.reduceat(directions[self.sides], self.first)

    def ordinary_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The two sides of each edge that has two."""
        first = self.first[self.counts == 2]
        return self.sides[first], self.sides[first + 1]


def edges_of(faces: np.ndarray) -> Edges:
    ends = np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1).reshape(-1, 2)
    keys = np.minimum(*ends.T) * (faces.max(initial=0) + 1) + np.maximum(*ends.T)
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
    new = np.append(True, (rows[order[1:]] != rows[order[:-1]]).any(axis=1))[: len(rows)]
    copies = np.empty(len(rows), int)
    copies[order] = order[new][np.cumsum(new) - 1]
    return copies


def members(numbers: np.ndarray) -> list[np.ndarray]:
    """For each number that occurs, the places that have it."""
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)


def numbered(keys: np.ndarray) -> np.ndarray:
    """The keys as 0, 1, 2, … in the same order."""
    return np.unique(keys, return_inverse=True)[1]


def largest_of_each(numbers: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For each of the numbers 0, 1, 2, …, the first place where it has its largest size."""
    largest = np.full(numbers.max(initial=-1) + 1, -np.inf)
    np.maximum.at(largest, numbers, sizes)
    (places,) = np.nonzero(sizes == largest[numbers])
    return places[np.unique(numbers[places], return_index=True)[1]]


def patches_of(edges: Edges) -> np.ndarray:
    """A number for each face. Faces share it if edges with just two faces join them."""
    one, two = edges.ordinary_pairs()
    return numbered(groups(len(edges.sides) // 3, one // 3, two // 3))


def handedness(faces: np.ndarray) -> np.ndarray:
    """1 or -1, by which way each face runs through its vertices."""
    return np.sign(np.roll(faces, -1, axis=1) - faces).prod(axis=1)


def uncancelled(faces: np.ndarray) -> np.ndarray:
    """Whether each face is left when two that lie back to back take each other away."""
    copy, hand = first_copies(np.sort(faces, axis=1)), handedness(faces)
    surplus = np.bincount(copy, hand)[copy] * hand
    order = np.lexsort((hand, copy))
    keys = (2 * copy + (hand > 0))[order]
    rank = np.empty(len(faces), int)
    rank[order] = np.arange(len(faces)) - np.searchsorted(keys, keys)
    return rank < surplus
