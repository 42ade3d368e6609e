"""Find the nearest segment of a short list by measuring each, as far as any can matter."""

from ..._tracing.bundles import Lowest, lower
from ..._tracing.kinds import Array, Mask, Real, Word
from ..._tracing.primitives import maximum, select
from ..._tracing.regrouping import Choice, search
from ..._tracing.rows import row_at
from ..numerics.vectors import Vector
from .octree import END, Leaf
from .segments import Segment

PAGE = 4  # The entries of a step. A list fills whole pages, and repeats its end to do so.
_Walk = tuple[Word, Word, Lowest]  # The next page's start, the last entry seen, and the best.


def nearest_in_list(
    segments: Array[Real], entries: Array[Word], leaf: Leaf, position: Vector, known: Lowest
) -> tuple[Lowest, Mask]:
    """The squared distance and the place of the nearest segment, unless ``known`` is as near.

    Then whether those beyond the list's end are ruled out too. ``leaf`` has its first page.
    """
    n, ahead = len(position), leaf.ruler()

    def may_follow(entry: Word, best: Lowest) -> Mask:
        way = maximum(ahead(entry), 0.0)
        return way * way < best[0]

    def onward(place: Word, entry: Word, best: Lowest) -> tuple[_Walk, Choice]:
        return (place, entry, best), ((entry < END) & may_follow(entry, best),)

    def measure(walk: _Walk) -> tuple[_Walk, Choice]:
        place, _, best = walk
        for entry in row_at(entries, place, PAGE):
            start = select(entry < END, (entry >> 8) * Segment.columns(n).width, 0)
            best = lower((Segment.at(segments, start, n).squared_distance(position), start), best)
        return onward(place + PAGE, entry, best)

    first = leaf.content * PAGE
    _, entry, best = search([measure], *onward(first, entries[first], known), abreast=True)
    return best, ~may_follow(entry, best)
