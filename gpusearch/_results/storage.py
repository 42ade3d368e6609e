"""Results as NetCDF files. See docs/formats.md."""

import io
import json
from typing import TYPE_CHECKING, Any

from .._model.description import build_scenario, describe
from .._version import STREAM_VERSION, __version__
from .encoding import decode_tally, encode_tally
from .files import read_bytes, replacing, require_writable
from .result import Result

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 1


def provenance(kind: str, scenario: Any, seed: int, backend: str) -> dict[str, Any]:
    """The attributes that every stored file has. The seed is text, since it may fill 64 bits."""
    return {
        "format": f"gpusearch {kind}",
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "stream_version": STREAM_VERSION,
        "scenario": json.dumps(scenario),
        "seed": str(seed),
        "backend": backend,
    }


def result_to_dataset(result: Result) -> "xarray.Dataset":
    import xarray

    fields, arrays = encode_tally(result._tally)
    variables: dict[str, Any] = {
        name: getattr(result, name)
        for name in ("mfpt", "stderr", "std", "walkers", "events", "censored", "restricted_mean")
    }
    variables["events"] = float(result.events)  # The exact count, in `summary`, may exceed int64.
    for name, stage in result.stages.items():
        variables |= {f"{name}_mfpt": stage.mfpt, f"{name}_stderr": stage.stderr}
    for name in ("hit_probabilities", "hit_stderrs", "conditional_mfpts", "conditional_stderrs"):
        variables[name] = ("target", getattr(result, name))
    if "bin_index" in arrays:
        arrays["bin_start"], arrays["bin_end"] = result._tally.summary.histogram.edges()
    for name, array in arrays.items():
        dimensions = ("bin",) if name.startswith("bin_") else ("walker", "axis")[: array.ndim]
        variables[name] = (dimensions, array)

    attributes = provenance("result", describe(result._scenario), result.seed, result.backend)
    attributes |= {"version": result.version, "stream_version": result.stream_version}
    attributes |= {"doubt": result.doubt or "", "runs": json.dumps(result._runs)}
    return xarray.Dataset(variables, attrs=attributes | {"summary": json.dumps(fields)})


def result_from_dataset(dataset: "xarray.Dataset") -> Result:
    attributes = dataset.attrs
    result = Result(
        build_scenario(json.loads(attributes["scenario"])),
        int(attributes["seed"]),
        decode_tally(json.loads(attributes["summary"]), dataset),  # type: ignore[arg-type]
        int(attributes["stream_version"]),
        attributes["version"],
    )
    if "runs" in attributes:
        result._runs = [(seed, walkers) for seed, walkers in json.loads(attributes["runs"])]
    return result


def write_netcdf(dataset: "xarray.Dataset", path: Any) -> None:
    target = require_writable("path", path)
    if target.suffix.lower() == ".csv":
        raise ValueError(f"path = '{path}': only sweeps are written as CSV. Use a name in .nc.")
    checked = {
        name: {"fletcher32": True}
        for name, array in dataset.data_vars.items()
        if array.ndim and array.size
    }
    # Built in memory: HDF5 copes badly with a disk that fills up under it.
    content = dataset.to_netcdf(engine="h5netcdf", encoding=checked)
    with replacing(target) as draft:
        draft.write_bytes(content)


def read_netcdf(path: Any) -> "xarray.Dataset":
    import xarray

    content = read_bytes("path", path)
    try:
        dataset = xarray.load_dataset(io.BytesIO(content), engine="h5netcdf")
        version = dataset.attrs["format_version"]
    except (MemoryError, ImportError):
        raise
    except Exception as error:  # Damage surfaces as almost any error of HDF5 or xarray.
        raise ValueError(
            f"path = '{path}' is damaged, or is no NetCDF file from gpusearch. Give a file written "
            "by save or --out. A checkpoint is read by running its command again."
        ) from error
    if version > FORMAT_VERSION:
        raise ValueError(
            f"path = '{path}' has format version {version}, from a newer gpusearch. Upgrade."
        )
    return dataset
