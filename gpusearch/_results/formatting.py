"""Numbers as people read them."""

import math

from .._wording import counted


def with_error(value: float, error: float) -> str:
    """The error to two digits, and the value to the same place."""
    if not (0 < error < math.inf and math.isfinite(value)):
        return f"{value:.6g} ± {error:.2g}"
    place = math.floor(math.log10(error)) - 1
    if -9 <= place <= 6:
        return f"{value:.{max(-place, 0)}f} ± {error:.{max(-place, 0)}f}"
    digits = math.floor(math.log10(abs(value) or error)) - place
    return f"{value:.{min(max(digits, 1), 15)}e} ± {error:.1e}"


def duration(seconds: float) -> str:
    for unit, size in (("years", 31_557_600), ("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {unit}"
    return counted(seconds, "second", ".0f")
