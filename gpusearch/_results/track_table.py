"""Tracks as the table that tracking software takes."""

from typing import TYPE_CHECKING

import numpy as np

from .._model.checks import refusal

if TYPE_CHECKING:
    import pandas
    import xarray


def checked_tracks(tracks: "xarray.Dataset") -> "xarray.Dataset":
    """With all three dimensions, of which a selection may have dropped some, and in time order."""
    if not {"position", "state", "walker", "time"} <= set(getattr(tracks, "variables", ())):
        remedy = "give what tracks returned, with position and state by walker and time."
        raise refusal("tracks", tracks, remedy)
    tracks = tracks[["position", "state"]]
    tracks = tracks.expand_dims([name for name in ("walker", "time") if name not in tracks.dims])
    if "axis" not in tracks.dims:
        tracks = tracks.assign(position=tracks["position"].expand_dims("axis"))
    tracks = tracks.transpose("walker", "time", ...)
    first = np.unique(tracks["time"].values, return_index=True)[1]
    return tracks if np.array_equal(first, range(tracks.sizes["time"])) else tracks.isel(time=first)


def track_table(tracks: "xarray.Dataset", *, details: bool = False) -> "pandas.DataFrame":
    """A row for each position of `tracks`, which trackpy and napari's ``add_tracks`` take as it is.

    The columns are ``particle``, ``frame``, and ``z`` (if any), ``y`` and ``x``. Frames count the
    times in ascending order, from 0, and a track ends when its walker arrives. ``details`` adds
    ``time`` and ``state``, which napari would take for further coordinates.

    trackpy leaves z out unless you give it ``pos_columns=["x", "y", "z"]``.
    """
    import pandas

    tracks = checked_tracks(tracks)
    walker, frame = np.nonzero(tracks["state"].values >= 0)
    frames = np.atleast_1d(tracks.coords.get("frame", np.arange(tracks.sizes["time"])))
    columns = {"particle": tracks["walker"].values[walker], "frame": frames[frame]}
    for axis in tracks["axis"].values[::-1].tolist():
        columns[axis] = tracks["position"].sel(axis=axis).values[walker, frame]
    if details:
        columns |= {"time": tracks["time"].values[frame]}
        columns |= {"state": tracks["state"].values[walker, frame]}
    return pandas.DataFrame(columns)
