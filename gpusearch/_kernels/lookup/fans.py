"""Find the nearest of many straight rays out of one point, by its direction from there.

No octree can part them near that point, but their directions are as far apart at any distance.
"""

from typing import NamedTuple

import numpy as np

from ..._tracing.bundles import Lowest
from ..._tracing.kinds import Array, Mask, Real, Word
from ..._tracing.primitives import floor, fma, like, maximum, minimum, select
from ..numerics.vectors import Vector, difference, norm, unit, vector
from .octree import RANKS, Leaf
from .segment_lists import PAGE, nearest_in_list

LISTED = 16  # The entries of each tile. The last is an end.
# Up to this chord between two directions, their sine is at least that share of it.
WIDEST_CHORD, LEAST_SINE = 0.28, 0.99


class Frame(NamedTuple):
    """The numbers of a `Fan` that come after its centre."""

    tiles: Real  # Along each side of a half.
    chord: Real  # Of one rank.


def _size(x: Real) -> Real:
    return maximum(x, -x)


def _tile_of(direction: Vector, tiles: Real) -> tuple[Word, Vector]:
    """Its number, and a vector through its middle.

    Directions are taken to an octahedron, each half of which is a square when seen from its tip.
    """
    *across, up = direction
    per_size = 1.0 / sum(map(_size, across), _size(up))
    turned = [across[0] + across[1], across[0] - across[1]] if len(across) == 2 else across
    shares = [fma(x, per_size, 1.0) * 0.5 for x in turned]
    places = [minimum(maximum(floor(x * tiles), 0.0), tiles - 1.0) for x in shares]
    number = select(up < 0.0, like(up, 1.0), 0.0)
    for place in places:
        number = fma(number, tiles, place)
    middle = [fma(place, 2.0, 1.0) - tiles for place in places]
    height = tiles - maximum(_size(middle[0]), _size(middle[-1]))
    if len(middle) == 2:
        middle = [0.5 * (middle[0] + middle[1]), 0.5 * (middle[0] - middle[1])]
    through = vector([*middle, select(up < 0.0, -height, height)])
    return number.astype(np.int32).astype(np.uint32), through


class Fan(NamedTuple):
    """Each tile of directions lists the rays nearest its middle, ranked by the chord to them."""

    rays: Array[Real]  # As segments.
    entries: Array[Word]
    frame: Array[Real]  # The centre, and then a `Frame`.

    def nearest(self, position: Vector, known: Lowest) -> tuple[Lowest, Mask]:
        """As `nearest_in_list`. It is not certain where the listed rays have ended."""
        n = len(position)
        numbers = [self.frame[k] for k in range(n + len(Frame._fields))]
        offset, frame = difference(position, vector(numbers[:n])), Frame(*numbers[n:])
        direction = unit(offset, radius := norm(offset))
        number, through = _tile_of(direction, frame.tiles)
        astray = norm(difference(direction, unit(through, norm(through))))
        side = frame.chord * RANKS
        leaf = Leaf(number * (LISTED // PAGE), radius * (LEAST_SINE * side), astray / side)
        farthest = leaf.side * (255 / RANKS)  # That any list can vouch for.

        def is_hopeful(squared: Real) -> Mask:
            return squared < farthest * farthest

        return nearest_in_list(self.rays, self.entries, leaf, position, known, is_hopeful)
