"""A sweep as the command prints it."""

import json
import math
from typing import TYPE_CHECKING, Any

from .._results.capture import main_variable
from .._results.formatting import with_error
from .._wording import printable, shortened

if TYPE_CHECKING:
    import xarray


def _plain(value: object) -> object:
    if isinstance(value, list):
        return list(map(_plain, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _as_json(grid: "xarray.Dataset") -> str:
    names = ["problem"] * ("problem" in grid.dims) + list(map(str, grid.data_vars))
    fields = {name: _plain(grid[name].values.tolist()) for name in names}
    recorded = {key: grid.attrs[key] for key in ("backend", "stream_version", "version")}
    fields["doubt"] = grid.attrs.get("doubt")
    fields |= {"point_seeds": fields.get("seed"), "seed": int(grid.attrs["seed"])}
    return json.dumps({"over": json.loads(grid.attrs["over"]), **fields, **recorded})


def _mean(row: Any) -> str:
    if hasattr(row, "capture_rate"):
        return with_error(row.capture_rate, row.stderr) + " (doubtful)" * row.doubtful
    if row.infinite or getattr(row, "failed", False):
        return "infinite" if row.infinite else "failed"
    if math.isnan(row.mfpt):
        return f"> {row.restricted_mean:.6g} ({row.censored:.2%} censored)"
    return with_error(row.mfpt, row.stderr) + " (doubtful)" * row.doubtful


def sweep_report(grid: "xarray.Dataset", as_json: bool) -> str:
    if as_json:
        return _as_json(grid)
    table = grid.drop_dims("target", errors="ignore").to_dataframe(grid[main_variable(grid)].dims)
    table["MFPT" if "mfpt" in grid else "rate"] = list(map(_mean, table.itertuples()))
    shown = table.filter(
        ["MFPT", "rate", "molar", "volume", "area", "walkers", "variance_gain"]
    ).reset_index()
    if "problem" in shown:
        shown["problem"] = shown["problem"].map(shortened)
    lines = shown.to_string(index=False, float_format="{:g}".format).split("\n")
    for number, reason in enumerate(table.get("reason", ()), 1):
        lines[number] += f"  {printable(reason)}" if reason else ""
    return "\n".join(lines + [f"seed {grid.attrs['seed']}"] * ("walkers" in grid))
