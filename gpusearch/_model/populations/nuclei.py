"""Find each cell's nucleus by where it lies, and make it the cell's one obstacle."""

import contextlib
import warnings
from collections.abc import Hashable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..._geometry import facets, rays
from ..._geometry.boundary import Boundary, joined
from ..._geometry.cutting.outlines import as_rings
from ..._geometry.rooms import shells_of
from ..._geometry.topology import largest_of_each
from ..._wording import counted
from ..checks import GeometryWarning, refusal, set_frozen
from ..shapes.faceted import Faceted
from ..shapes.labels import Labels
from ..shapes.meshes import Mesh, Polygon

LEAST_SHARE = 0.25  # Of a nucleus, that a cell must hold.
_PROBES = {2: 24, 3: 10}  # Along each side of the box around a nucleus.


class _Shells(NamedTuple):
    """Of a shape: the outer wall of each piece, and that of each cavity."""

    of_faces: np.ndarray
    volumes: np.ndarray  # Negative for cavities.


def _shells(shape: Faceted) -> _Shells:
    shell = shells_of(shape._boundary)
    return _Shells(shell, np.bincount(shell, facets.cone_volumes(shape._corners)))


def _holds(shape: Faceted, faces: np.ndarray, points: np.ndarray) -> np.ndarray:
    return rays.windings(shape._corners[faces], points - shape._center) != 0


def _walls(shape: Faceted) -> np.ndarray:
    """Its faces but those of cavities."""
    shell, volumes = _shells(shape)
    return volumes[shell] > 0


def _points_in(shape: Faceted) -> np.ndarray:
    """On a lattice that lines up with no voxels. A thin shape gives its vertices."""
    count, dimension = _PROBES[shape.dimension], shape.dimension
    steps = (
        np.indices((count,) * dimension).reshape(dimension, -1).T + [0.47, 0.52, 0.54][:dimension]
    )
    points = shape._center + shape._half * (2 * steps / count - 1)
    inside = points[_holds(shape, _walls(shape), points)]
    return inside if len(inside) >= count else shape.vertices


def _sound(key: str, shapes: Mapping[Hashable, Faceted]) -> Iterator[tuple[Hashable, Faceted]]:
    """What is wrong with the others is said when their search is asked for."""
    for name in shapes:
        with contextlib.suppress(ValueError):
            with warnings.catch_warnings(action="ignore", category=GeometryWarning):
                shape = shapes[name]
            if not isinstance(shape, Faceted):
                raise TypeError(f"{key}[{name!r}] is no Mesh or Polygon. Turn it with from_shape.")
            yield name, shape


def require_shapes(key: str, shapes: object) -> None:
    if not isinstance(shapes, Mapping) or not shapes:
        raise refusal(key, shapes, "give shapes by name or number, as read_shapes does.")


def pair_nuclei(
    cells: Mapping[Hashable, Faceted], nuclei: Mapping[Hashable, Faceted]
) -> dict[Hashable, list[Hashable]]:
    """Which nuclei lie in which cell, whatever their labels.

    A nucleus goes to the cell that holds most of it, if that is a quarter or more. A hole in a
    cell counts as part of it.

    Parameters
    ----------
    cells, nuclei
        Meshes or outlines by key, as `read_shapes` gives them, with the same scale and origin.

    Returns
    -------
    dict
        For each cell's key, the keys of its nuclei. There may be none, or several.
    """
    require_shapes("cells", cells)
    require_shapes("nuclei", nuclei)
    probes = {name: _points_in(nucleus) for name, nucleus in _sound("nuclei", nuclei)}
    names = list(probes)
    boxes = np.array([(own.min(axis=0), own.max(axis=0)) for own in probes.values()])
    best: dict[Hashable, tuple[tuple[float, bool], Hashable]] = {}
    for key, cell in _sound("cells", cells) if probes else ():
        if cell.dimension != boxes.shape[-1]:
            raise ValueError(
                f"The cells have {cell.dimension} dimensions, and the nuclei {boxes.shape[-1]}. "
                "Give two planes, or two stacks."
            )
        low, high = cell._center - cell._half, cell._center + cell._half
        (near,) = np.nonzero(((boxes[:, 0] <= high) & (boxes[:, 1] >= low)).all(axis=1))
        walls = _walls(cell)
        for name in (names[number] for number in near):
            claim = float(_holds(cell, walls, probes[name]).mean()), name == key
            if claim[0] >= LEAST_SHARE and (name not in best or claim > best[name][0]):
                best[name] = claim, key
    pairs: dict[Hashable, list[Hashable]] = {key: [] for key in cells}
    for name in filter(best.__contains__, names):
        pairs[best[name][1]].append(name)
    return pairs


def _with_filled(shape: Faceted, shells: _Shells, cavities: list[int], note: str) -> Faceted:
    """Pieces that lie within those cavities go with them."""
    if not cavities:
        return shape
    filled = np.isin(shells.of_faces, cavities)
    spots = facets.inner_points(shape._corners[largest_of_each(shells.of_faces, shape._areas)])
    is_within = _holds(shape, filled, spots + shape._center)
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
        united = Polygon(whole.points, Labels(names, whole.tags), rings=sizes, groups=groups)
    set_frozen(united, mended=(f"took {len(parts)} nuclei as one obstacle", *united.mended))
    return united


def _solid(nucleus: Faceted) -> Faceted:
    """A nucleolus that is a hole in the mask is no room for searchers."""
    shells = _shells(nucleus)
    cavities = np.flatnonzero(shells.volumes < 0).tolist()
    return _with_filled(nucleus, shells, cavities, f"filled {counted(len(cavities), 'hole')}")


def cell_and_obstacle(cell: Faceted, nuclei: list[Faceted]) -> tuple[Faceted, Faceted]:
    """A mask of the cytoplasm has a hole for the nucleus, whose wall would hide the nucleus."""
    nuclei = list(map(_solid, nuclei))
    shells, cavities = _shells(cell), []
    for cavity in np.flatnonzero(shells.volumes < 0).tolist():
        faces = shells.of_faces == cavity
        taken = sum(own.volume * _holds(cell, faces, _points_in(own)).mean() for own in nuclei)
        if taken > -0.5 * shells.volumes[cavity]:
            cavities.append(cavity)
    note = f"filled {counted(len(cavities), 'hole')} that the nucleus takes"
    return _with_filled(cell, shells, cavities, note), _united(nuclei)
