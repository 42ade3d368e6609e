"""What a result is made from, and its form in a file. See docs/formats.md."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from .._model.description import build_scenario, describe
from .._model.scenario import Scenario
from .encoding import decode_tally, encode_tally
from .netcdf import provenance
from .summary import PartialResult

if TYPE_CHECKING:
    import xarray


class Origin(NamedTuple):
    """The arguments of `Result`. All else follows from them."""

    scenario: Scenario
    seed: int
    tally: PartialResult
    stream_version: int
    version: str
    runs: list[tuple[int, int]] | None  # The seed and the walkers of each that was merged in.


def to_dataset(
    origin: Origin, shown: Mapping[str, object], doubt: str | None, kind: str = "result"
) -> "xarray.Dataset":
    """``shown`` are variables for readers without gpusearch."""
    import xarray

    fields, arrays = encode_tally(origin.tally)
    variables = dict(shown)
    if "bin_index" in arrays:
        arrays["bin_start"], arrays["bin_end"] = origin.tally.summary.histogram.edges()
    for name, array in arrays.items():
        dimensions = ("bin",) if name.startswith("bin_") else ("walker", "axis")[: array.ndim]
        variables[name] = (dimensions, array)

    backend = "+".join(fields["backends"])
    attributes = provenance(kind, describe(origin.scenario), origin.seed, backend)
    attributes |= {"version": origin.version, "stream_version": origin.stream_version}
    attributes |= {"doubt": doubt or "", "runs": json.dumps(origin.runs)}
    return xarray.Dataset(variables, attrs=attributes | {"summary": json.dumps(fields)})


def from_dataset(dataset: "xarray.Dataset") -> Origin:
    attributes = dataset.attrs
    return Origin(
        build_scenario(json.loads(attributes["scenario"])),
        int(attributes["seed"]),
        decode_tally(json.loads(attributes["summary"]), dataset),  # type: ignore[arg-type]
        int(attributes["stream_version"]),
        attributes["version"],
        [(seed, walkers) for seed, walkers in json.loads(attributes.get("runs", "[]"))],
    )
