"""Figures, with matplotlib. Each function draws into ``ax`` or a new figure, and returns axes."""

from ._plots.cells import cell
from ._plots.distributions import density, survival
from ._plots.fields import directions, time_map
from ._plots.grids import curves, heatmap, history
from ._plots.populations import by_cell
from ._plots.space import end_points, trajectories

__all__ = [
    "by_cell",
    "cell",
    "curves",
    "density",
    "directions",
    "end_points",
    "heatmap",
    "history",
    "survival",
    "time_map",
    "trajectories",
]
