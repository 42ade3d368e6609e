"""From triangles as programs write them to a closed surface with outward normals.

A surface that needs no mending comes back unchanged, so that a stored one keeps its bits.
"""

import numpy as np

from .._geometry.facets import area_vectors, cone_volumes, norms
from .._geometry.topology import Edges, edges_of, first_copies, groups, members
from .._geometry.triangulation import lid
from .._wording import counted, place
from .plumb import Plumb, looks_up

MOST_SHELLS = 2000
RAYS = 9


class Mender:
    def __init__(self, vertices: np.ndarray, faces: np.ndarray, labels: np.ndarray) -> None:
        used = np.bincount(faces.ravel(), minlength=len(vertices)) > 0
        self.vertices, self.faces = vertices[used], (np.cumsum(used) - 1)[faces]
        self.labels, self.notes = labels, list[str]()
        self._edges: tuple[np.ndarray, Edges] | None = None

    def _note(self, count: int, verb: str, noun: str) -> None:
        if count:
            self.notes.append(f"{verb} {counted(count, noun).replace('vertexs', 'vertices')}")

    def _keep(self, kept: np.ndarray, noun: str) -> None:
        self._note(int((~kept).sum()), "removed", noun)
        self.faces, self.labels = self.faces[kept], self.labels[kept]
        if len(self.faces) < 4:
            raise ValueError(
                "The mesh has fewer than 4 faces, so it holds no volume. Give a closed surface."
            )

    def _merge(self, copies: np.ndarray, noun: str) -> None:
        self._note(int((copies != np.arange(len(copies))).sum()), "merged", noun)
        self.faces = copies[self.faces]
        self._keep((self.faces != np.roll(self.faces, 1, axis=1)).all(axis=1), "empty face")

    @property
    def edges(self) -> Edges:
        if self._edges is None or self._edges[0] is not self.faces:
            self._edges = self.faces, edges_of(self.faces)
        return self._edges[1]

    def _rim(self) -> np.ndarray:
        """The sides that lack a partner."""
        return self.edges.sides[self.edges.first[self.edges.counts % 2 == 1]]

    def weld(self) -> None:
        self._merge(first_copies(self.vertices), "duplicate vertex")
        if len(rim := self._rim()):
            from scipy.spatial import KDTree

            loose = np.unique(self.edges.ends[rim])
            gap = 1e-6 * np.ptp(self.vertices, axis=0).max()
            pairs = loose[KDTree(self.vertices[loose]).query_pairs(gap, output_type="ndarray")]
            self._merge(groups(len(self.vertices), *pairs.T), "nearly equal vertex")
        copies = first_copies(np.sort(self.faces, axis=1))
        kept = copies == np.arange(len(copies))
        if not kept.all():
            doubled = np.isin(np.flatnonzero(kept), copies[~kept])
            self._keep(kept, "repeated face")
            if len(self._rim()):  # Two faces back to back enclose nothing.
                edges = self.edges
                odd = np.zeros(3 * len(self.faces), bool)
                odd[edges.sides] = np.repeat(edges.counts % 2 == 1, edges.counts)
                self._keep(~(doubled & odd.reshape(-1, 3).all(axis=1)), "two-sided face")

    def close(self, label: str | None) -> None:
        """Each hole gets a fan of faces about its middle, unless its rim is too crooked."""
        if not len(rim := self._rim()):
            return
        ends = self.edges.ends[rim]
        hole = np.unique(groups(len(self.vertices), *ends.T)[ends[:, 0]], return_inverse=True)[1]
        sizes = np.bincount(hole)
        sums = [np.bincount(hole, column) for column in self.vertices[ends].sum(axis=1).T]
        middles = np.stack(sums, axis=1) / (2 * sizes[:, None])
        if label is None:
            raise ValueError(
                f"The mesh has {counted(len(sizes), 'hole')}; the largest, of "
                f"{counted(sizes.max(), 'edge')}, is around {place(middles[sizes.argmax()])}. If "
                "the file is whole and the cell was cut open, set close_holes to true or to a "
                "label, and new faces with that label will close it."
            )
        fans = np.column_stack([ends[:, ::-1], len(self.vertices) + hole])
        lids = [
            fans[own] if (better := lid(self.vertices, ends[own], middle)) is None else better
            for own, middle in zip(members(hole), middles, strict=True)
        ]
        fans = np.concatenate(lids)
        self.vertices, self.faces = (
            np.vstack([self.vertices, middles]),
            np.vstack([self.faces, fans]),
        )
        self.labels = np.append(self.labels, np.full(len(fans), label))
        self.notes.append(f"closed {counted(len(sizes), 'hole')} with the label '{label}'")

    def orient(self) -> None:
        """Faces that are joined along ordinary edges make a shell, which turns as one."""
        edges, total = self.edges, len(self.faces)
        one, two = (edges.sides[edges.first[edges.counts == 2] + k] for k in (0, 1))
        clash = total * (edges.ends[one, 0] == edges.ends[two, 0])
        # Each face stands twice: as it is, and turned over.
        sheets = groups(
            2 * total,
            np.append(one // 3, one // 3 + total),
            np.append(two // 3 + clash, two // 3 + total - clash),
        )
        if (twisted := sheets[:total] == sheets[total:]).any():
            where = place(self.vertices[self.faces[twisted.argmax(), 0]])
            raise ValueError(
                f"The mesh has no inside: the part through {where} is twisted. Repair it in a "
                "mesh editor."
            )
        turn = sheets[:total] > sheets[total:]
        shell = np.unique(np.minimum(sheets[:total], sheets[total:]), return_inverse=True)[1]
        if shell.max() >= MOST_SHELLS:
            raise ValueError(
                f"The mesh has {shell.max() + 1:,} separate parts: keep at most {MOST_SHELLS}."
            )
        points = self.vertices - self.vertices.mean(axis=0)
        turn ^= _inside_out(
            points, np.where(turn[:, None], self.faces[:, ::-1], self.faces), shell
        )[shell]
        self._note(int(turn.sum()), "turned", "face")
        self.faces = np.where(turn[:, None], self.faces[:, ::-1], self.faces)

    def compact(self) -> None:
        """Sort the vertices, and start each face at its least, whichever way a file had them."""
        used = np.unique(self.faces)
        order = used[np.lexsort(self.vertices[used].T)]
        numbers = np.empty(len(self.vertices), np.int64)
        numbers[order] = np.arange(len(order))
        faces = numbers[self.faces]
        turns = (faces.argmin(axis=1)[:, None] + np.arange(3)) % 3
        self.vertices, self.faces = self.vertices[order], np.take_along_axis(faces, turns, axis=1)


def _inside_out(points: np.ndarray, faces: np.ndarray, shell: np.ndarray) -> np.ndarray:
    """For each shell. A ray from in front of a face must cross the surface an even number of times.

    Where rays disagree the shells overlap, and neither is a cavity in the other.
    """
    turned = np.bincount(shell, cone_volumes(points[faces])) < 0
    if len(turned) == 1:
        return turned
    plumb = Plumb(points, faces)
    for number, own in enumerate(members(shell)):
        areas = np.cumsum(norms(area_vectors(points[faces[own]])))
        chosen = own[np.searchsorted(areas, areas[-1] * (np.arange(RAYS) + 0.5) / RAYS)]
        corners = points[faces[chosen]]
        starts = 0.31 * corners[:, 0] + 0.33 * corners[:, 1] + 0.36 * corners[:, 2]
        layers = np.array([len(plumb.above(*ray)) for ray in zip(starts, chosen, strict=True)])
        if (votes := ((layers % 2 == 1) == looks_up(corners)).sum()) not in range(2, RAYS - 1):
            turned[number] = votes > 1
    return turned
