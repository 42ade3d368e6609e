"""Find the nearest segment of a short list by measuring each, as far as any can matter."""

from collections.abc import Callable

from ..._tracing.bundles import Lowest, lower
from ..._tracing.kinds import TRUE, Array, Mask, Real, Word
from ..._tracing.prefetch import prefetch_each
from ..._tracing.primitives import maximum, select
from ..._tracing.regrouping import Choice, search
from ..._tracing.rows import row_at
from ..numerics.vectors import Vector
from .octree import END, Leaf
from .segments import Segment

PAGE = 4  # The entries of a step. A list fills whole pages, and repeats its end to do so.
_Walk = tuple[Word, Word, Lowest]  # The next page's start, the last entry seen, and the best.


def nearest_in_list(
    segments: Array[Real],
    entries: Array[Word],
    leaf: Leaf,
    position: Vector,
    known: Lowest,
    is_hopeful: Callable[[Real], Mask] = lambda _: TRUE,
) -> tuple[Lowest, Mask]:
    """The squared distance and the place of the nearest segment, unless ``known`` is as near.

    Then whether all that was not measured is ruled out. ``leaf`` has the number of the first page.
    After each, the search is given up unless the least squared distance so far ``is_hopeful``.
    """
    n, ahead = len(position), leaf.ruler()

    def may_follow(entry: Word, best: Lowest) -> Mask:
        way = maximum(ahead(entry), 0.0)
        return way * way < best[0]

    def start_of(entry: Word) -> Word:
        return select(entry < END, (entry >> 8) * Segment.columns(n).width, 0)

    def onward(place: Word, entry: Word, best: Lowest, hopes: Mask) -> tuple[_Walk, Choice]:
        goes_on = hopes & (entry < END) & may_follow(entry, best)
        prefetch_each(segments, lambda: map(start_of, row_at(entries, place, PAGE)), goes_on)
        return (place, entry, best), (goes_on,)

    def measure(walk: _Walk) -> tuple[_Walk, Choice]:
        place, _, best = walk
        for start in map(start_of, page := row_at(entries, place, PAGE)):
            best = lower((Segment.at(segments, start, n).squared_distance(position), start), best)
        return onward(place + PAGE, page[-1], best, is_hopeful(best[0]))

    first = leaf.content * PAGE
    _, entry, best = search([measure], *onward(first, entries[first], known, TRUE), abreast=True)
    return best, ~may_follow(entry, best)
