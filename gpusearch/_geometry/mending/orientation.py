"""Wind the faces so that their normals point out, whichever way a file had them."""

import numpy as np

from .. import facets, rays
from ..boundary import Boundary
from ..topology import Edges, groups, numbered
from .report import SMALL

RAYS = 9  # From each part.


def _samples(corners: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """For each part, a row of faces that are spread over its area."""
    order = np.argsort(parts, kind="stable")
    running = np.cumsum(facets.areas(corners)[order])
    last = np.cumsum(np.bincount(parts)) - 1
    first, ends = np.append(0, last[:-1] + 1), running[last]
    starts = np.append(0, ends[:-1])
    wanted = starts[:, None] + np.outer(ends - starts, (np.arange(RAYS) + 0.5) / RAYS)
    return order[np.clip(np.searchsorted(running, wanted), first[:, None], last[:, None])]


def _within_patches(edges: Edges) -> tuple[np.ndarray, np.ndarray]:
    """Each face's patch, and whether to turn it to agree with the most there."""
    total, (one, two) = len(edges.sides) // 3, edges.ordinary_pairs()
    clash = total * (edges.ends[one, 0] == edges.ends[two, 0])
    # Each face stands twice: as it is, and turned over. In a twisted patch the two are linked.
    sheets = groups(
        2 * total,
        np.append(one // 3, one // 3 + total),
        np.append(two // 3 + clash, two // 3 + total - clash),
    )
    patch = numbered(np.minimum(sheets[:total], sheets[total:]))
    turn = sheets[:total] > sheets[total:]
    return patch, turn ^ (2 * np.bincount(patch, turn) > np.bincount(patch))[patch]


class _Rims:
    """The edges at which a patch is open, and which way it runs along each."""

    def __init__(self, edges: Edges, patch: np.ndarray, turn: np.ndarray) -> None:
        edge = edges.of_sides()
        (sides,) = np.nonzero(edges.counts[edge] != 2)
        keys, key = np.unique(patch[sides // 3] << 32 | edge[sides], return_inverse=True)
        ways = np.bincount(key, edges.directions()[sides] * np.where(turn[sides // 3], -1, 1))
        keys = keys[ways != 0]
        self.ways = ways[ways != 0]
        self.patches = int(patch.max()) + 1
        self.patch, self.edge = keys >> 32, numbered(keys & 0xFFFFFFFF)
        links = groups(self.patches + len(keys), self.patch, self.patches + self.edge)
        self.shell = numbered(links[: self.patches])  # Patches that close each other.

    def imbalance(self, turn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each of its entries: that of the edge, and the patch's part in it."""
        ways = self.ways * np.where(turn[self.patch], -1, 1)
        return np.bincount(self.edge, ways)[self.edge], ways

    def faults(self, turn: np.ndarray) -> np.ndarray:
        """For each patch, how far its shell is from closed."""
        sizes = np.abs(self.imbalance(turn)[0])
        return np.bincount(self.shell[self.patch], sizes, self.shell.max() + 1)[self.shell]

    def improved(self, turn: np.ndarray, areas: np.ndarray) -> np.ndarray:
        """Turn patches for as long as that closes edges, the smallest of neighbours first."""
        rank = np.argsort(np.argsort(areas, kind="stable"))
        for _ in range(100):
            imbalance, ways = self.imbalance(turn)
            gain = np.abs(imbalance) - np.abs(imbalance - 2 * ways)
            helps = np.bincount(self.patch, gain, self.patches) > 0
            if not helps.any():
                break
            own = np.where(helps, rank, self.patches)[self.patch]
            least = np.full(len(gain), self.patches)
            np.minimum.at(least, self.edge, own)
            turn = turn ^ (
                helps & ~(np.bincount(self.patch, own > least[self.edge], self.patches) > 0)
            )
        return turn


def closed_shells(boundary: Boundary, edges: Edges) -> tuple[np.ndarray, np.ndarray]:
    """Each face's shell, and whether to turn it so that the shell is wound one way throughout."""
    patch, turn = _within_patches(edges)
    rims = _Rims(edges, patch, turn)
    if not len(rims.patch):
        return patch, turn

    # A ray from in front of a face crosses a sound surface an even number of times.
    corners = boundary.turned(turn).corners()
    samples = _samples(corners, patch)[open_ones := np.unique(rims.patch)]
    votes = np.zeros(rims.patches, int)
    votes[open_ones] = (
        (rays.windings_in_front(corners, samples.ravel()) % 2).reshape(-1, RAYS).sum(1)
    )
    areas = np.bincount(patch, facets.areas(corners))
    by_rays, as_given = 2 * votes > RAYS, np.zeros(rims.patches, bool)
    clear = np.bincount(rims.shell, votes % RAYS)[rims.shell] == 0
    clear &= rims.faults(by_rays) == 0
    by_rays = rims.improved(by_rays, areas)
    as_given = rims.improved(as_given, areas)
    choice = np.where(clear | (rims.faults(by_rays) < rims.faults(as_given)), by_rays, as_given)
    # Each shell is left facing as most of it did in the file.
    against = np.bincount(rims.shell, areas * np.where(choice, 1, -1)) > 0
    return rims.shell[patch], turn ^ (choice ^ against[rims.shell])[patch]


def inside_out(
    boundary: Boundary, shell: np.ndarray, touching: np.ndarray, is_lid: np.ndarray, depth: float
) -> np.ndarray:
    """For each shell. ``touching`` has pairs of faces, and ``depth`` is more than their gaps.

    A shell within another is a cavity in it. But shells that overlap and are wound alike are
    solids in a pile, and so are any that the pile hides.
    """
    corners = boundary.corners()
    volumes = np.bincount(shell, facets.cone_volumes(corners))
    inward = volumes < 0
    sizes = np.abs(volumes)
    count = len(volumes)
    if count == 1:
        return inward

    chosen = corners[_samples(corners, shell).ravel()]
    steps = facets.unit_normals(chosen) * np.repeat(np.where(inward, depth, -depth), RAYS)[:, None]
    ray, around = rays.enclosing(corners, shell, facets.inner_points(chosen) + steps)
    keys, votes = np.unique(ray // RAYS * count + around, return_counts=True)
    inner, outer = np.divmod(keys, count)

    def are_among(pairs: np.ndarray) -> np.ndarray:
        one, two = shell[pairs].T
        return np.isin(keys, np.append(one * count + two, two * count + one))

    walls = touching[~is_lid[touching].any(axis=1)]
    alike = inward[inner] == inward[outer]
    cut_together = are_among(touching) & ~are_among(walls)  # As an organelle is with its cell.
    held = (sizes[inner] < sizes[outer]) & (cut_together | (3 * votes >= 2 * RAYS))
    held &= ~(alike & are_among(walls))

    is_outermost = (np.bincount(inner[held], minlength=count) == 0) & (sizes > SMALL * sizes.max())
    one, two = shell[walls].T
    if (is_outermost[one] & is_outermost[two] & (one != two)).any():
        held &= ~alike | cut_together

    is_cavity = np.zeros(count, bool)
    inner = inner[held]
    outer = outer[held]
    for pair in np.lexsort((-sizes[outer], -sizes[inner])):  # The smallest holder comes last.
        is_cavity[inner[pair]] = ~is_cavity[outer[pair]]
    return inward ^ is_cavity
