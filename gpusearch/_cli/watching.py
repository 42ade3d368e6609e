"""``gpusearch tracks`` and ``gpusearch residence``."""

import json
import math
from argparse import Namespace
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._files.scenario_file import read_scenario
from .._model.checks import refusal
from .._model.expressions import leaf, sweep_values
from .._results.formatting import with_error
from .._results.saving import save, save_table
from .._results.track_table import track_table
from .._watching.residence import residence
from .._watching.tracks import tracks
from .._wording import counted, place
from . import figures
from .commands import check_outputs, run_options, tell_of_mending
from .output import attempt_all, emit

if TYPE_CHECKING:
    import xarray

# Of the file's [run]. Its other keys are for the MFPT, which takes far more walkers.
_SHARED_KEYS = ("seed", "backend", "method", "precision", "threads", "device")
MOST_ROWS = 12


def _times(written: str) -> object:
    if ":" not in written:
        return leaf("--times", written.strip("[]() ").replace(",", " ").split())
    if len(parts := written.split(":")) not in (3, 4):
        remedy = "give a list such as 0,0.5,2, or FROM:TO:COUNT, to which you may add :log."
        raise refusal("--times", written, remedy)
    return sweep_values("--times", dict(zip(("from", "to", "count", "scale"), parts, strict=False)))


def _plain(array: "xarray.DataArray") -> list[float | None]:
    return [own if math.isfinite(own) else None for own in np.ravel(array).tolist()]


def _tracks_report(seen: "xarray.Dataset") -> tuple[dict[str, object], list[str]]:
    names = "time", "msd", "msd_stderr", "survival", "survival_stderr"
    count = seen.sizes["time"]
    rows = np.unique(np.linspace(0, count - 1, MOST_ROWS).round().astype(int))
    lines = [f"{'time':<12}{'MSD':<24}not yet arrived"]
    for time, msd, error, left in zip(*(seen[own].values[rows] for own in names[:4]), strict=True):
        lines.append(f"{time:<12.6g}{with_error(msd, error) if left else '-':<24}{left:.2%}")
    lines.append(f"{counted(seen.sizes['walker'], 'walker')} at {counted(count, 'time')}")
    return {name: _plain(seen[name]) for name in names} | {"walkers": seen.sizes["walker"]}, lines


def _residence_report(maps: "xarray.Dataset") -> tuple[dict[str, object], list[str]]:
    spent, side = maps["residence"], maps.attrs["voxel_side"]
    peak = spent[spent.argmax(...)]
    middle, walkers = [peak[axis].item() for axis in spent.dims], maps["walkers"].item()
    facts: dict[str, object] = {name: _plain(maps[name])[0] for name in ("mfpt", "mfpt_stderr")}
    facts |= {"voxels": spent.shape, "voxel_side": side, "peak": middle, "walkers": walkers}
    return facts, [
        f"{'MFPT':<10}{with_error(maps['mfpt'].item(), maps['mfpt_stderr'].item())}",
        f"{'voxels':<10}{' x '.join(map(str, spent.shape))}, of side {side:.4g}",
        f"{'peak':<10}{peak.item():.3g} in the voxel at {place(middle)}",
        f"{'walkers':<10}{walkers:,}",
    ]


def from_file(arguments: Namespace) -> int:
    scenario, is_tracks = (
        read_scenario(arguments.file, arguments.set),
        arguments.command == "tracks",
    )
    if isinstance(problem := scenario.problem, Mapping):
        raise ValueError(
            f'{arguments.command} takes one cell. Set object to one, in place of "all".'
        )
    check_outputs(arguments, [arguments.file])
    if is_tracks and arguments.details and not str(arguments.out).lower().endswith(".csv"):
        raise ValueError("--details adds columns to a table. Give --out a name in .csv.")
    tell_of_mending(problem)
    shared = {key: value for key, value in scenario.run.items() if key in _SHARED_KEYS}
    if shared.get("method") == "spectral":
        del shared["method"]
    with run_options(arguments, shared) as options:
        if is_tracks:
            times: Any = _times(arguments.times)
            outcome = tracks(problem, scenario.searcher, times, **options)
        else:
            given = {key: getattr(arguments, key) for key in ("bins", "samples")}
            options |= {key: leaf(key, own) for key, own in given.items() if own is not None}
            outcome = residence(problem, scenario.searcher, **options)

    outputs: list[Callable[[], object]] = []
    if getattr(arguments, "details", False):
        outputs.append(lambda: save_table(track_table(outcome, details=True), arguments.out))
    elif arguments.out:
        outputs.append(lambda: save(outcome, arguments.out))
    if figures.is_page(arguments.plot):
        outputs.append(lambda: figures.save_page(arguments.plot, problem, tracks=outcome))
    elif arguments.plot:
        outputs.append(lambda: figures.save(figures.overview(outcome), arguments.plot))
    facts, lines = (_tracks_report if is_tracks else _residence_report)(outcome)
    facts |= {"seed": int(outcome.attrs["seed"]), "backend": outcome.attrs["backend"]}
    lines[-1] += f" ({facts['backend']}, seed {facts['seed']})"
    attempt_all([*outputs, lambda: emit(json.dumps(facts) if arguments.json else "\n".join(lines))])
    return 0
