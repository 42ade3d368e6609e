"""The kinds of network. Lengths are in the user's units."""

import functools
import math
import warnings
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._geometry.curves.polylines import Polylines
from ..._geometry.facets import norms
from ..._wording import counted, place
from .. import checks
from ..checks import Point, optional, refusal, set_frozen
from ..layout import Layout
from ..membranes.nesting import outside_of
from .draws import drawn, random_directions
from .lines import MAX_SEGMENTS, Lines, checked_lines
from .region import are_free, are_near_wall, free_pieces

LARGEST_SEED = 2**53  # A sweep holds it as a float.


class Laid(NamedTuple):
    """A network within the free space."""

    lines: Polylines
    note: str | None = None  # What the user may not expect.
    is_suspect: bool = False  # Whether so much was cut off that its scale may be wrong.


class Network:
    """What a problem asks of any network."""

    def _lay(self, layout: Layout) -> Laid:
        """Errors leave out which network it is."""
        raise NotImplementedError


def _require_dimension(dimension: int, layout: Layout, remedy: str) -> None:
    if dimension != layout.dimension:
        raise ValueError(
            f"It has {dimension} dimensions, and the cell has {layout.dimension}. {remedy}"
        )


def _length(key: str, value: object) -> float:
    return math.inf if checks.real(key, value) == math.inf else checks.positive(key, value)


@dataclass(frozen=True, repr=False)
class Filaments(Network):
    """A network of given lines. What leaves the free space is cut off.

    Parameters
    ----------
    lines
        Each is a list of points, from its minus end to its plus end.
    crop
        Whether to leave out lines that lie wholly outside the cell, which are otherwise refused.

    Attributes
    ----------
    length
        Of all lines together.
    notes
        How a file was read, and which ends were taken as the minus ends.

    Examples
    --------
    >>> track = gs.Filaments([[(0, 0), (3, 4), (3, 6)]])
    >>> track.length, track.reversed().lines[0][0]
    (7.0, array([3., 6.]))
    """

    lines: Any
    _: KW_ONLY
    crop: bool = optional(False)

    notes = tuple[str, ...]()

    def __post_init__(self) -> None:
        set_frozen(self, lines=checked_lines(self.lines), crop=checks.flag("crop", self.crop))

    @property
    def _packed(self) -> Polylines:
        return self.lines.packed

    @functools.cached_property
    def length(self) -> float:
        return math.fsum(self._packed.lengths())

    def _turned(self, which: np.ndarray, note: str) -> Self:
        turned = type(self)(Lines(self._packed.turned(which)), crop=self.crop)
        set_frozen(turned, notes=(*self.notes, note))
        return turned

    def reversed(self) -> Self:
        """The same with every filament's ends swapped."""
        return self._turned(np.ones(len(self.lines), bool), "swapped all ends")

    def away_from(self, center: ArrayLike) -> Self:
        """The same with each minus end being the end that is nearer to ``center``."""
        packed = self._packed
        point = checks.point("center", center, packed.points.shape[1])
        first, last = (norms(packed.points[own] - point) for own in (packed.firsts, packed.lasts))
        note = f"turned {int((last < first).sum()):,} to point away from {place(np.array(point))}"
        return self._turned(last < first, note)

    @classmethod
    def read(
        cls,
        path: Any,
        scale: ArrayLike = 1,
        *,
        minus_end: str | ArrayLike = "first",
        frame: int | None = None,
        columns: Any = None,
        crop: bool = False,
    ) -> "Filaments":
        """Read a table of id, x, y and z, a report of Cytosim, a spatial graph of Amira, or SWC.

        Parameters
        ----------
        scale
            Multiplies the coordinates, and may be one for each of x, y and z.
        minus_end
            Each filament's ``"first"`` point in the file, its ``"last"``, or a point such as the
            centrosome, after scaling, to which it is the nearer end.
        frame
            Which of a Cytosim report to take, by its number there. By default it is the first.
        columns
            Those of x, y, z if any, and the id, where a table leaves doubt. Give their headings,
            or their numbers counted from 1.
        """
        from ..._files.filament_files import read_filaments

        return read_filaments(path, scale, minus_end, frame, columns, crop)

    def __repr__(self) -> str:
        size = f"{counted(len(self.lines), 'line')}, {self.length:.6g} long in all"
        return f"Filaments(<{'; '.join([size, *self.notes])}>)"

    def _lay(self, layout: Layout) -> Laid:
        packed = self._packed
        if packed.points.shape[1] > layout.dimension and not np.ptp(packed.points[:, 2]):
            return Filaments(packed._replace(points=packed.points[:, :2]), crop=self.crop)._lay(
                layout
            )
        _require_dimension(packed.points.shape[1], layout, "Give its points as many coordinates.")
        pieces = free_pieces(layout, packed)
        is_lost = np.bincount(pieces.sources, minlength=len(packed.sizes)) == 0
        if is_lost.any() and not self.crop:
            self._require_in_cell(layout, is_lost)
        kept = math.fsum(pieces.lines.lengths())
        note = f"cut off {1 - kept / self.length:.1%} of its length, outside the free space"
        note += f", with all of {counted(int(is_lost.sum()), 'line')}" * bool(is_lost.any())
        is_suspect = kept < self.length / 5 and not self.crop
        return Laid(pieces.lines, note if kept < (1 - 5e-4) * self.length else None, is_suspect)

    def _require_in_cell(self, layout: Layout, suspects: np.ndarray) -> None:
        bare = Layout(layout.cell, (), (), "uniform")
        inside = free_pieces(bare, self._packed.only(suspects)).sources
        if len(outside := np.delete(np.flatnonzero(suspects), inside)):
            others = f", as are {len(outside) - 1:,} more" * (len(outside) > 1)
            raise ValueError(
                f"lines[{outside[0]}], which begins at {place(self.lines[outside[0]][0])}, is "
                f"outside the cell{others}. Check that both have the same scale and origin, or set "
                "crop to true to leave such lines out."
            )


@dataclass(frozen=True)
class Aster(Network):
    """Straight filaments out of a centrosome, in random directions. Their minus ends are there.

    Parameters
    ----------
    center
        A point of the free space.
    count, length
        Each ends sooner if it meets a surface.
    seed
        Another gives another network. With the same, a higher ``count`` adds to it.
    """

    center: Point
    count: int
    length: float = math.inf
    seed: int = 0

    def __post_init__(self) -> None:
        set_frozen(
            self,
            center=checks.point("center", self.center),
            count=checks.whole("count", self.count, 1, MAX_SEGMENTS),
            length=_length("length", self.length),
            seed=checks.whole("seed", self.seed, 0, LARGEST_SEED),
        )

    def _lay(self, layout: Layout) -> Laid:
        _require_dimension(len(self.center), layout, "Give its center as many coordinates.")
        centers = np.tile(self.center, (self.count, 1))
        ways = random_directions(self.seed, self.count, layout.dimension)
        lines = Polylines.straight(centers, centers + min(self.length, 2.1 * layout.scale) * ways)
        pieces = free_pieces(layout, lines)
        if not (count := int(pieces.is_first.sum())):
            raise ValueError(
                f"Its center, {place(centers[0])}, is outside the cell or within an obstacle. "
                "Move it into the free space."
            )
        note = f"left out {self.count - count:,} that head into the surface at its center"
        return Laid(pieces.lines.only(pieces.is_first), note if count < self.count else None)


@dataclass(frozen=True)
class Meshwork(Network):
    """Straight filaments in random places and directions, as in an actin cortex.

    Parameters
    ----------
    count, length
        What leaves the free space is cut off.
    depth
        Their middles lie uniformly in the free space within this distance of the cell's wall.
    seed
        Another gives another network. With the same, a higher ``count`` adds to it.
    """

    count: int
    length: float
    depth: float = math.inf
    seed: int = 0

    def __post_init__(self) -> None:
        set_frozen(
            self,
            count=checks.whole("count", self.count, 1, MAX_SEGMENTS),
            length=_length("length", self.length),
            depth=_length("depth", self.depth),
            seed=checks.whole("seed", self.seed, 0, LARGEST_SEED),
        )

    def _lay(self, layout: Layout) -> Laid:
        cell = layout.cell

        def will_do(shares: np.ndarray) -> np.ndarray:
            points = cell._center + cell._half * shares
            good = are_near_wall(cell, points, self.depth)
            good[good] = are_free(layout, points[good])
            return good

        if (shares := drawn(self.seed, 1, self.count, layout.dimension, will_do)) is None:
            raise ValueError(
                "Its layer is too small a part of the box around the cell to draw so many from. "
                "Raise depth, lower count, or give the lines to Filaments."
            )
        middles = cell._center + cell._half * shares
        half = min(self.length / 2, 2.1 * layout.scale)
        ways = half * random_directions(self.seed, self.count, layout.dimension)
        return Laid(free_pieces(layout, Polylines.straight(middles - ways, middles + ways)).lines)


@functools.lru_cache(maxsize=8)
def _laid(network: Network, geometry: Layout) -> Laid:
    return network._lay(geometry)


def laid(network: Network, layout: Layout) -> Laid:
    return _laid(network, outside_of(layout))


def notes_of_networks(networks: tuple[Network, ...], layout: Layout) -> tuple[str, ...]:
    """It raises whatever is wrong with any of them."""
    notes = []
    for index, network in enumerate(networks):
        key = f"filaments[{index}]"
        if not isinstance(network, Network):
            raise refusal(key, network, "give Filaments, an Aster or a Meshwork.")
        try:
            lines, note, is_suspect = laid(network, layout)
            if not len(lines.sizes):
                raise ValueError("None of it lies in the free space. Check its scale and origin.")
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
        if is_suspect:
            remedy = "Check its scale and origin, or set crop to true."
            warnings.warn(f"{key}: {note}. {remedy}", checks.GeometryWarning, stacklevel=4)
        notes += [f"{key}: {note}"] if note else []
    return tuple(notes)
