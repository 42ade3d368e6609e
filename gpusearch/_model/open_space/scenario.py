"""A scenario whose walkers come from far away, and are caught or escape."""

import math
from dataclasses import dataclass

from ..checks import InfiniteMeanError, refusal
from ..scenario import Scenario, require_searcher
from ..searchers import only_diffuses

AVOGADRO = 6.02214076e23
MOLAR = AVOGADRO * 1e-15  # M⁻¹s⁻¹ for each µm³/s.


@dataclass(frozen=True)
class OpenScenario(Scenario):
    """Its problem is an `OpenSpace`."""

    @property
    def highest_capture_rate(self) -> float:
        """That of the sphere that walkers start from. The targets get their share of it."""
        return 4 * math.pi * self.searcher.diffusivity * self.layout.scale

    def _require_kinds(self) -> None:
        require_searcher(self.searcher)
        if (
            not only_diffuses(self.searcher)
            or self.searcher.motors
            or not self.searcher.diffusivity
        ):
            remedy = (
                "in open space searchers only diffuse. Give a diffusivity above 0, and no more."
            )
            raise refusal("searcher", self.searcher, remedy)
        for key in ("max_time", "reduce_variance"):
            if getattr(self, key) not in (None, False, math.inf):
                raise refusal(
                    key, getattr(self, key), "a capture rate has no use for it. Remove it."
                )

    def _require_end(self) -> None:
        try:
            super()._require_end()
        except InfiniteMeanError as error:
            raise InfiniteMeanError(f"Nothing is caught: {str(error).partition(': ')[2]}") from None
