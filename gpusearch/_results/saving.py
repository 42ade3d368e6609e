"""Save and load whatever gpusearch returns."""

import json
from typing import Any

from .._model.checks import refusal
from .files import replacing, require_writable
from .netcdf import read_netcdf, write_netcdf
from .optimum import Optimum, optimum_from_dataset
from .result import Result
from .storage import from_dataset


def save(outcome: Any, path: Any) -> None:
    """Write a `Result`, an `Optimum` or a sweep as NetCDF; a sweep as CSV if ``path`` says so."""
    if isinstance(outcome, Result | Optimum):
        return outcome.save(path)
    if not hasattr(outcome, "to_netcdf"):
        raise refusal("outcome", outcome, "give what simulate, sweep or optimize returned.")
    target = require_writable("path", path)
    if target.suffix.lower() != ".csv":
        return write_netcdf(outcome, path)
    # Columns rather than comments, so that any CSV reader takes the file.
    recorded = ("format_version", "version", "stream_version", "backend")
    table = outcome.to_dataframe().assign(**{key: outcome.attrs.get(key) for key in recorded})
    with replacing(target) as draft:
        table.to_csv(draft)


def load(path: Any) -> Any:
    """Read a NetCDF file from `save`: a `Result`, an `Optimum` or a sweep's ``xarray.Dataset``."""
    dataset = read_netcdf(path)
    readers = {
        "gpusearch result": lambda stored: Result(*from_dataset(stored)),
        "gpusearch optimum": optimum_from_dataset,
        "gpusearch sweep": lambda sweep: sweep,
    }
    try:
        return readers[dataset.attrs["format"]](dataset)
    except (KeyError, json.JSONDecodeError) as error:
        raise ValueError(
            f"path = '{path}' lacks part of what gpusearch stores ({error}). "
            "Open it with xarray.open_dataset to see what is there."
        ) from error
