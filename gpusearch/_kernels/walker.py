"""What is known of a walker between two turns."""

from typing import Any, NamedTuple

from .._tracing.kinds import Count, Time, Word
from .bodies import Body

VACANT, SEARCHING, FOUND, CENSORED = range(4)  # The status of its search.
# Its states. It can find a target only while it diffuses, and each other has a file in `states`.
DIFFUSING, FLYING, RUNNING = range(3)


class Record(NamedTuple):
    """The part of a walker that back ends read. ``status`` must come first."""

    status: Word
    walker: Count
    events: Count
    time: Time
    reaction_time: Time
    target: Word
    body: Body
    sums: tuple[Time, ...]  # One for each of the world's tallies.
    cursor: Any = ()  # A `Cursor`, if it is watched.
