"""What all figures share."""

from typing import Any

from matplotlib.axes import Axes


def axes_or_new(ax: Axes | None, **options: Any) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained", subplot_kw=options)[1]
