"""Networks of filaments, with their polarity."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from .._geometry.curves.polylines import Polylines
from .._geometry.facets import norms
from .._model.cytoskeleton.networks import laid
from .._model.problems import Problem, layout_of, networks_of

COLOURS = ("teal", "goldenrod", "mediumorchid", "sienna", "olive", "slateblue", "plum", "gray")
MOST_LINES, MOST_ARROWS = 3000, 300


def _draw_arrows(ax: Axes, lines: Polylines, plane: list[int], colour: str, size: float) -> None:
    """Their heads alone, at the plus ends."""
    tips = lines.points[lines.lasts][:, plane]
    ways = tips - lines.points[lines.lasts - 1][:, plane]
    shown = norms(ways) > 0
    back = -size * ways[shown] / norms(ways[shown])[:, None]
    aside = 0.35 * back[:, ::-1] * (1, -1)
    heads = tips[shown, None] + np.stack([back + aside, 0 * back, back - aside], axis=1)
    ax.add_collection(LineCollection(list(heads), colors=colour, lw=0.8), autolim=False)


def every_few(lines: Polylines, most: int) -> Polylines:
    count = len(lines.sizes)
    return lines.only(np.arange(count) % -(-count // most) == 0)


def draw_networks(
    ax: Axes, problem: Problem, plane: list[int], opacity: float = 1.0
) -> list[Artist]:
    """Returns legend entries."""
    layout, handles = layout_of(problem), list[Artist]()
    for index, network in enumerate(networks_of(problem)):
        whole, colour = laid(network, layout).lines, COLOURS[index]
        lines = every_few(whole, MOST_LINES)
        paths = np.split(lines.points[:, plane], lines.firsts[1:])
        width = 1.0 if len(paths) < 60 else 0.4
        drawn = LineCollection(paths, colors=colour, lw=width, alpha=0.7 * opacity, rasterized=True)
        ax.add_collection(drawn, autolim=False)
        size = min(0.035 * layout.scale, float(np.median(lines.arcs()[lines.lasts])) / 3)
        _draw_arrows(ax, every_few(lines, MOST_ARROWS), plane, colour, size)
        ax.collections[-1].set_alpha(opacity)
        share = f" ({len(paths):,} of {len(whole.sizes):,})" * (len(paths) < len(whole.sizes))
        label = f"filaments {index}, to plus{share}"
        handles.append(Line2D([], [], label=label, color=colour, lw=1, marker="4", ms=9))
    return handles
