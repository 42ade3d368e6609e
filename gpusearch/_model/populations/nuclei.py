"""Find each cell's nucleus by where it lies, and make it the cell's one obstacle."""

import warnings
from collections.abc import Hashable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..._geometry import facets
from ..._geometry.boundary import Boundary, joined
from ..._geometry.cutting.outlines import as_rings
from ..._geometry.topology import largest_of_each
from ..._wording import counted, listed
from ..checks import GeometryWarning, refusal, set_frozen
from ..shapes.cavities import (
    LEAST_SHARE,
    Shells,
    cavities_taken,
    encloses,
    points_in,
    shells_in,
    walls_of,
)
from ..shapes.faceted import Faceted
from ..shapes.labels import Labels
from ..shapes.meshes import Mesh, Polygon
from . import voxels


class _Claim(NamedTuple):
    """Of a cell to a nucleus. The greatest wins."""

    holds_it: bool  # Or else it only borders on it.
    share: float
    has_its_key: bool


def _sound(
    key: str, shapes: Mapping[Hashable, Faceted], refused: dict[Hashable, ValueError]
) -> Iterator[tuple[Hashable, Faceted]]:
    """Those that can be built. The others are added to ``refused``."""
    for name in shapes:
        try:
            with warnings.catch_warnings(action="ignore", category=GeometryWarning):
                shape = shapes[name]
        except ValueError as error:
            refused[name] = error
            continue
        if not isinstance(shape, Faceted):
            raise TypeError(f"{key}[{name!r}] is no Mesh or Polygon. Turn it with from_shape.")
        yield name, shape


def _near(cell: Faceted, boxes: np.ndarray) -> np.ndarray:
    """The numbers of the boxes that meet the cell's."""
    if cell.dimension != boxes.shape[-1]:
        raise ValueError(
            f"The cells have {cell.dimension} dimensions, and the nuclei {boxes.shape[-1]}. "
            "Give two planes, or two stacks."
        )
    low, high = cell._center - cell._half, cell._center + cell._half
    return np.flatnonzero(((boxes[:, 0] <= high) & (boxes[:, 1] >= low)).all(axis=1))


def _claims(
    key: Hashable,
    cell: Faceted,
    nuclei: Mapping[Hashable, Faceted],
    probes: Mapping[Hashable, np.ndarray],
) -> dict[Hashable, _Claim]:
    """Of a cell, to those nuclei of which it is given points."""
    walls = walls_of(cell)
    shares = {name: float(encloses(cell, walls, own).mean()) for name, own in probes.items()}
    holds_any = any(share >= LEAST_SHARE for share in shares.values())
    if not holds_any and cell._voxels:
        with warnings.catch_warnings(action="ignore", category=GeometryWarning):
            shares = {name: voxels.share_bordered(cell, nuclei[name]) for name in probes}
    return {
        name: _Claim(holds_any, share, name == key)
        for name, share in shares.items()
        if share >= LEAST_SHARE
    }


def require_shapes(key: str, shapes: object) -> None:
    if not isinstance(shapes, Mapping) or not shapes:
        raise refusal(key, shapes, "give shapes by name or number, as read_shapes does.")


def pair_nuclei(
    cells: Mapping[Hashable, Faceted], nuclei: Mapping[Hashable, Faceted]
) -> dict[Hashable, list[Hashable]]:
    """Which nuclei lie in which cell, whatever their labels.

    A nucleus goes to the cell that holds most of it, if that is a quarter or more. A hole in a
    cell counts as part of it. In masks, a nucleus that none holds may lie in a notch of the
    cytoplasm: it goes to a cell without a nucleus that borders on a quarter of it or more.

    Parameters
    ----------
    cells, nuclei
        Meshes or outlines by key, as `read_shapes` gives them, with the same scale and origin.

    Returns
    -------
    dict
        For each cell's key, the keys of its nuclei. There may be none, or several.
    """
    return pairs_and_refused(cells, nuclei)[0]


def pairs_and_refused(
    cells: Mapping[Hashable, Faceted], nuclei: Mapping[Hashable, Faceted]
) -> tuple[dict[Hashable, list[Hashable]], list[Hashable]]:
    """As `pair_nuclei`, and then the keys of the nuclei that cannot be built."""
    require_shapes("cells", cells)
    require_shapes("nuclei", nuclei)
    refused: dict[Hashable, ValueError] = {}
    probes = {name: points_in(nucleus) for name, nucleus in _sound("nuclei", nuclei, refused)}
    if refused:
        warnings.warn(
            f"Some nuclei cannot be built, and are left out: {listed(refused)}. "
            f"The first: {next(iter(refused.values()))}",
            GeometryWarning,
            stacklevel=3,
        )
    boxes = np.array([(own.min(axis=0), own.max(axis=0)) for own in probes.values()])
    located = list(probes.items())
    best: dict[Hashable, tuple[_Claim, Hashable]] = {}
    # What is wrong with a cell is said when its search is asked for.
    for key, cell in _sound("cells", cells, {}) if probes else ():
        near = dict(located[number] for number in _near(cell, boxes))
        for name, claim in _claims(key, cell, nuclei, near).items():
            if name not in best or claim > best[name][0]:
                best[name] = claim, key
    pairs: dict[Hashable, list[Hashable]] = {key: [] for key in cells}
    for name in filter(best.__contains__, probes):
        pairs[best[name][1]].append(name)
    return pairs, list(refused)


def _with_filled(shape: Faceted, shells: Shells, cavities: list[int], note: str) -> Faceted:
    """Pieces that lie within those cavities go with them."""
    if not cavities:
        return shape
    filled = np.isin(shells.of_faces, cavities)
    spots = facets.inner_points(shape._corners[largest_of_each(shells.of_faces, shape._areas)])
    is_within = encloses(shape, filled, spots + shape._center)
    kept = shape._boundary.only(~filled & ~is_within[shells.of_faces]).without_spare_points()
    return shape._of_sound(kept, shape._names, shape.groups, (*shape.mended, note))


def _united(parts: list[Faceted]) -> Faceted:
    if len(parts) == 1:
        return parts[0]
    firsts = np.cumsum([0, *(len(part._names) for part in parts)])
    whole: Boundary = joined(
        [
            p._boundary._replace(tags=p._label_numbers + n)
            for p, n in zip(parts, firsts, strict=False)
        ]
    )
    names = tuple(name for part in parts for name in part._names)
    groups = {name: of for part in parts for name, of in (part.groups or {}).items()}
    united: Faceted
    if parts[0].dimension == 3:
        united = Mesh(whole.points, whole.faces, Labels(names, whole.tags), groups=groups)
    else:
        whole, sizes = as_rings(whole)
        labels = Labels(names, whole.tags)
        united = Polygon(whole.points, labels, rings=sizes, repair=True, groups=groups)
    set_frozen(united, mended=(f"took {len(parts)} nuclei as one obstacle", *united.mended))
    return united


def _solid(nucleus: Faceted) -> Faceted:
    """A nucleolus that is a hole in the mask is no room for searchers."""
    shells = shells_in(nucleus)
    cavities = np.flatnonzero(shells.volumes < 0).tolist()
    return _with_filled(nucleus, shells, cavities, f"filled {counted(len(cavities), 'hole')}")


def cell_and_obstacle(cell: Faceted, nuclei: list[Faceted]) -> tuple[Faceted, Faceted]:
    """A mask of the cytoplasm has a hole for the nucleus, whose wall would hide the nucleus."""
    if parts := voxels.shared_voxels([cell, *nuclei]):
        return voxels.fitted(cell, nuclei, parts)
    cavities = cavities_taken(cell, shells := shells_in(cell), nuclei)
    note = f"filled {counted(len(cavities), 'hole')} that the nucleus takes"
    whole = _with_filled(cell, shells, cavities, note)
    if parts := voxels.shared_voxels(nuclei):
        return whole, voxels.united(nuclei, parts)
    return whole, _solid(_united(list(map(_solid, nuclei))))
