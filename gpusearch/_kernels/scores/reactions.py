"""The luck of meeting a reactive surface: whether it reacted, less its chance to."""

from typing import NamedTuple

from ..._tracing.kinds import Real
from ..._tracing.primitives import like, when
from ..tables import Tables
from ..tallies import Event, Look
from ..world import World
from .sinks import Sinks, coarse, unshifted


class ReactionScore(NamedTuple):
    sinks: Sinks  # There may be none.

    def summand(self, world: World, tables: Tables, look: Event) -> Real | None:
        if not isinstance(look, Look):
            return None
        sinks, luck = self.sinks, coarse(look.luck)

        def beyond_psi() -> Real:
            position = unshifted(world.placement, look.body.position, look.shift)
            sink = sinks.row(tables, sinks.nearest(tables, position))
            return luck * (1.0 - sinks.value(sink, position))

        # The reference does not look once the time is up.
        counts = (luck != 0.0) & (look.time <= world.max_time)
        return when(counts, lambda: when(sinks.grid.some, beyond_psi, luck), like(luck, 0.0))
