"""The same search in each of many cells."""

import dataclasses
import functools
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..._wording import counted, listed
from ..checks import GeometryWarning, refusal
from ..cytoskeleton.networks import Network
from ..membranes.compartments import Compartment, Inside, Obstruction
from ..problems import Search, Start
from ..shapes.base import Shape
from ..shapes.round import Sphere
from ..targets import Target
from .nuclei import cell_and_obstacle, pairs_and_refused, require_shapes

# Keys are the user's own, and a mapping is invariant in them.
ShapesByKey = Mapping[Any, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Searches(Mapping[Hashable, Search]):
    """What `search_each` gives. Each is built when it is asked for."""

    _cells: ShapesByKey
    _targets: Sequence[Target] | Callable[[Shape], Sequence[Target]]
    _start: Start | Inside | Callable[[Shape], Start | Inside]
    _nuclei: ShapesByKey | None
    _filaments: Sequence[Network] | Callable[[Shape], Sequence[Network]]
    _envelope: Compartment | None = None  # All but its shape.

    @functools.cached_property
    def _pairing(self) -> tuple[dict[Hashable, list[Hashable]], str]:
        """Each cell's nuclei. Then what to add where one has none."""
        if self._nuclei is None:
            return {key: [] for key in self._cells}, ""
        pairs, refused = pairs_and_refused(self._cells, self._nuclei)
        unless = f", unless it is one that cannot be built ({listed(refused)})" if refused else ""
        if not any(pairs.values()):
            raise ValueError(
                f"No nucleus lies in any cell{unless}. Check that both have the same scale and "
                "origin."
            )
        return pairs, unless

    def __getitem__(self, key: Hashable) -> Search:
        pairs, unless = self._pairing
        own = pairs[key]
        cell, obstacles = self._cells[key], list[Obstruction]()
        if own and self._nuclei:
            cell, nucleus = cell_and_obstacle(cell, [self._nuclei[name] for name in own])
            envelope = self._envelope
            obstacles.append(dataclasses.replace(envelope, shape=nucleus) if envelope else nucleus)
        targets = self._targets(cell) if callable(self._targets) else self._targets
        start = self._start(cell) if callable(self._start) else self._start
        if self._nuclei and not own:
            parts = [*targets, start] if isinstance(targets, Sequence) else [targets, start]
            if any(getattr(part, "on", None) == 0 for part in parts):
                raise ValueError(f"No nucleus lies in this cell{unless}. Check the nuclei there.")
            message = f"It runs without a nucleus, since none lies in it{unless}."
            warnings.warn(message, GeometryWarning, stacklevel=2)
        filaments = self._filaments(cell) if callable(self._filaments) else self._filaments
        return Search(targets, start, cell=cell, obstacles=obstacles, filaments=filaments)

    def __contains__(self, key: object) -> bool:
        return key in self._cells

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._cells)

    def __len__(self) -> int:
        return len(self._cells)

    def __repr__(self) -> str:
        return f"<a search in each of {counted(len(self), 'cell')}: {listed(self)}>"


def _as_compartment(envelope: object, nuclei: ShapesByKey | None) -> Compartment | None:
    if any(
        isinstance(own, Compartment) for own in (nuclei if type(nuclei) is dict else {}).values()
    ):
        raise refusal("nuclei", nuclei, "give their shapes alone, and their numbers as envelope.")
    if envelope is None:
        return None
    if nuclei is None:
        raise refusal("envelope", envelope, "this is that of the nuclei. Give nuclei too.")
    if not (
        isinstance(envelope, Mapping)
        and {"permeability"} <= set(envelope) <= {"permeability", "diffusivity", "partition"}
    ):
        remedy = "give a table with permeability, and perhaps diffusivity and partition."
        raise refusal("envelope", envelope, remedy)
    return Compartment(Sphere(), **envelope)


def search_each(
    cells: ShapesByKey,
    targets: Sequence[Target] | Callable[[Shape], Sequence[Target]],
    start: Start | Inside | Callable[[Shape], Start | Inside] = "uniform",
    *,
    nuclei: ShapesByKey | None = None,
    envelope: Mapping[str, float] | None = None,
    filaments: Sequence[Network] | Callable[[Shape], Sequence[Network]] = (),
) -> Mapping[Hashable, Search]:
    """The same `Search` in each of many cells, for `sweep` to make a table of.

    Parameters
    ----------
    cells
        Shapes by name or number, as `read_shapes` gives them.
    targets, start, filaments
        As in `Search`. Each may be a function that takes a cell's shape and gives them, for
        places that differ from cell to cell.
    nuclei
        Further shapes, which are paired with the cells as by `pair_nuclei`. A cell's nuclei are
        together its obstacle 0, so ``Surface(on=0)`` is their envelope. They may reach past the
        cell, and holes in them are filled. So is a hole in the cell that a nucleus takes.
    envelope
        The numbers of a `Compartment` by name, such as ``{"permeability": 0.8}``. The nuclei then
        let searchers in.

    Returns
    -------
    Mapping
        A `Search` for each cell's key. Each is built when it is asked for, so a cell that cannot
        run spoils no other.

    Examples
    --------
    >>> cells = {"small": gs.Disk(1), "large": gs.Disk(2)}
    >>> table = gs.sweep(gs.search_each(cells, [gs.Surface()]), gs.Searcher(1), seed=1)
    >>> print(table["mfpt"].values.round(2))  # R² / 8D
    [0.12 0.5 ]
    """
    require_shapes("cells", cells)
    if nuclei is not None:
        require_shapes("nuclei", nuclei)
    if not callable(targets) and not isinstance(targets, Target):
        given = targets
        targets = tuple(given) if hasattr(given, "__iter__") else ()
        if not targets or not all(isinstance(target, Target) for target in targets):
            raise refusal("targets", given, "give a list of one or more Patch, Surface and Ball.")
    return Searches(cells, targets, start, nuclei, filaments, _as_compartment(envelope, nuclei))
