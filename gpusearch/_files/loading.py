"""Load whatever gpusearch has saved."""

import json
from typing import TYPE_CHECKING, Any

from .._results.capture import Capture
from .._results.netcdf import read_netcdf
from .._results.optimum import optimum_from_dataset
from .._results.result import Result
from .._results.storage import from_dataset
from .._solver.solution import Solution, is_spectral, solution_from_dataset

if TYPE_CHECKING:
    import xarray


def _answer(dataset: "xarray.Dataset") -> Result | Solution:
    if is_spectral(dataset.attrs["backend"]):
        return solution_from_dataset(dataset)
    return Result(*from_dataset(dataset))


def load(path: Any) -> Any:
    """Read a NetCDF file from `save`, as whatever was saved."""
    dataset = read_netcdf(path)
    readers = {
        "gpusearch result": _answer,
        "gpusearch solution": _answer,
        "gpusearch optimum": lambda stored: optimum_from_dataset(stored, _answer(stored)),
        "gpusearch capture": lambda stored: Capture(*from_dataset(stored)),
        "gpusearch sweep": lambda sweep: sweep,
        "gpusearch tracks": lambda tracks: tracks,
        "gpusearch residence": lambda maps: maps,
    }
    try:
        return readers[dataset.attrs["format"]](dataset)
    except (KeyError, json.JSONDecodeError) as error:
        raise ValueError(
            f"path = '{path}' lacks part of what gpusearch stores ({error}). "
            "Open it with xarray.open_dataset to see what is there."
        ) from error
