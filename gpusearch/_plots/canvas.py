"""What all figures share."""

from typing import Any

from matplotlib.axes import Axes

from .._wording import shortened


def axes_or_new(ax: Axes | None, **options: Any) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained", subplot_kw=options)[1]


def as_text(name: object) -> str:
    """A name from a file, which matplotlib must not take for a formula."""
    return shortened(name).replace("$", r"\$")
