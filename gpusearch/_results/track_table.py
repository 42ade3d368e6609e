"""Tracks as the table that tracking software takes."""

from typing import TYPE_CHECKING

import numpy as np

from .._model.checks import refusal

if TYPE_CHECKING:
    import pandas
    import xarray


def checked_tracks(tracks: "xarray.Dataset") -> "xarray.Dataset":
    """With all three dimensions, of which a selection may have dropped some, and in time order."""
    if "position" not in getattr(tracks, "data_vars", ()):
        raise refusal("tracks", tracks, "give what tracks returned.")
    for name in ("walker", "time"):
        if name not in tracks.dims:
            moving = {key: tracks[key].expand_dims(name) for key in ("position", "state")}
            tracks = tracks.drop_vars([name, *moving]).assign(moving)
    tracks = tracks.transpose("walker", "time", ...)
    first = np.unique(tracks["time"].values, return_index=True)[1]
    return tracks if np.array_equal(first, range(tracks.sizes["time"])) else tracks.isel(time=first)


def track_table(tracks: "xarray.Dataset", *, details: bool = False) -> "pandas.DataFrame":
    """A row for each position of `tracks`, which trackpy and napari's ``add_tracks`` take as it is.

    The columns are ``particle``, ``frame``, and ``z`` (if any), ``y`` and ``x``. Frames count the
    times in ascending order, from 0, and a track ends when its walker arrives. ``details`` adds
    ``time`` and ``state``, which napari would take for further coordinates.
    """
    import pandas

    tracks = checked_tracks(tracks)
    walker, frame = np.nonzero(tracks["state"].values >= 0)
    columns = {"particle": tracks["walker"].values[walker], "frame": frame}
    for axis in tracks["axis"].values[::-1].tolist():
        columns[axis] = tracks["position"].sel(axis=axis).values[walker, frame]
    if details:
        columns |= {"time": tracks["time"].values[frame]}
        columns |= {"state": tracks["state"].values[walker, frame]}
    return pandas.DataFrame(columns)
