"""The layout of the items of a bundle, declared once for the host and the kernel."""

import numpy as np

from ..._tracing.bundles import SLOTS
from ..._tracing.kinds import Array, Real, Word


class Columns:
    """The names of the numbers that an item of a bundle has, and how many each name has."""

    def __init__(self, **widths: int) -> None:
        self.widths, self.width = widths, sum(widths.values())

    def first(self, name: str) -> int:
        return sum(list(self.widths.values())[: list(self.widths).index(name)])

    def read(self, numbers: Array[Real], start: Word, name: str, slots: int = SLOTS) -> list[Real]:
        first = self.first(name)
        return [numbers[start + slots * (first + k)] for k in range(self.widths[name])]

    def rows(self, **parts: np.ndarray) -> np.ndarray:
        """On the host: a row for each item, from an array for each name."""
        return np.column_stack([parts[name].reshape(-1, n) for name, n in self.widths.items()])
