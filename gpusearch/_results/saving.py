"""Save whatever gpusearch returns."""

from typing import Any

from .._model.checks import refusal
from .files import replacing, require_writable
from .netcdf import write_netcdf
from .optimum import Optimum


def save(outcome: Any, path: Any) -> None:
    """Write a `Result`, `Solution`, `Optimum` or sweep as NetCDF, or a sweep as ``.csv``."""
    if hasattr(outcome, "_dataset") or isinstance(outcome, Optimum):
        return outcome.save(path)
    if not hasattr(outcome, "to_netcdf"):
        raise refusal("outcome", outcome, "give what simulate, solve, sweep or optimize returned.")
    target = require_writable("path", path)
    if target.suffix.lower() != ".csv":
        return write_netcdf(outcome, path)
    # Columns rather than comments, so that any CSV reader takes the file.
    recorded = ("format_version", "version", "stream_version", "backend")
    table = outcome.to_dataframe().assign(**{key: outcome.attrs.get(key) for key in recorded})
    with replacing(target) as draft:
        table.to_csv(draft)
