"""Save whatever gpusearch returns."""

import csv
from typing import TYPE_CHECKING, Any

from .._model.checks import refusal
from .files import replacing, require_writable
from .netcdf import write_netcdf
from .optimum import Optimum
from .track_table import track_table

if TYPE_CHECKING:
    import pandas
    import xarray


def save(outcome: Any, path: Any) -> None:
    """Write whatever a run returned as NetCDF. A sweep, a map and tracks may be ``.csv`` too."""
    if hasattr(outcome, "_dataset") or isinstance(outcome, Optimum):
        return outcome.save(path)
    if not hasattr(outcome, "to_netcdf"):
        raise refusal("outcome", outcome, "give what simulate, sweep or the like returned.")
    target = require_writable("path", path)
    if target.suffix.lower() != ".csv":
        return write_netcdf(outcome, path)
    if outcome.attrs.get("format") == "gpusearch tracks" and "position" in outcome:
        return save_table(track_table(outcome), path)
    # Columns rather than comments, so that any CSV reader takes the file.
    recorded = ("format_version", "version", "stream_version", "backend")
    has_names = "problem" in outcome.coords
    table = _row_for_each_problem(outcome) if has_names else outcome.to_dataframe()
    table = table.assign(**{key: outcome.attrs.get(key) for key in recorded})
    quoting = csv.QUOTE_NONNUMERIC if has_names else csv.QUOTE_MINIMAL
    with replacing(target) as draft:
        table.to_csv(draft, index=not has_names, quoting=quoting)


def save_table(table: "pandas.DataFrame", path: Any) -> None:
    with replacing(require_writable("path", path)) as draft:
        table.to_csv(draft, index=False)


def _as_text(cell: object) -> object:
    """A spreadsheet would run a name such as =A1 as a formula, even within quotes."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def _row_for_each_problem(sweep: "xarray.Dataset") -> "pandas.DataFrame":
    """What is by target gets a column for each."""
    sweep = sweep if "problem" in sweep.dims else sweep.expand_dims("problem")
    columns = {
        f"{name}_{number}": variable.isel(target=number)
        for name, variable in sweep.data_vars.items()
        if "target" in variable.dims
        for number in range(sweep.sizes["target"])
    }
    flat = sweep.drop_dims("target", errors="ignore").assign(columns)
    order = ["problem", *(name for name in flat.dims if name != "problem")]
    return flat.to_dataframe(order).reset_index().map(_as_text)
