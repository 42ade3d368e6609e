"""NetCDF files, and the attributes that all of ours have. See docs/formats.md."""

import io
import json
from typing import TYPE_CHECKING, Any

from .._version import STREAM_VERSION, __version__
from .files import read_bytes, replacing, require_writable

if TYPE_CHECKING:
    import xarray

FORMAT_VERSION = 2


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


def write_netcdf(dataset: "xarray.Dataset", path: Any) -> None:
    target = require_writable("path", path)
    if target.suffix.lower() == ".csv":
        raise ValueError(
            f"path = '{path}': only sweeps, tracks and maps are written as CSV. Use a name in .nc."
        )
    checked = {
        name: {"fletcher32": True}
        for name, array in dataset.data_vars.items()
        if array.ndim and array.size and array.dtype.kind not in "UOT"  # HDF5 sums no text.
    }
    # Built in memory: HDF5 copes badly with a disk that fills up under it.
    content = dataset.to_netcdf(engine="h5netcdf", encoding=checked)
    with replacing(target) as draft:
        draft.write_bytes(content)


def read_netcdf(path: Any) -> "xarray.Dataset":
    import xarray

    content = read_bytes("path", path)
    if str(path).lower().endswith(".csv") and not content.startswith(b"\x89HDF"):
        raise ValueError(f"path = '{path}' is a CSV table. Read it with pandas.read_csv.")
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
