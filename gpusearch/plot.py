"""Figures. All but `interactive` draw into ``ax`` or a new matplotlib figure, and return axes."""

from ._plots.cells import cell
from ._plots.distributions import density, survival
from ._plots.fields import directions, time_map
from ._plots.grids import curves, heatmap, history
from ._plots.interactive import interactive
from ._plots.maps import msd, residence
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
    "interactive",
    "msd",
    "residence",
    "survival",
    "time_map",
    "trajectories",
]
