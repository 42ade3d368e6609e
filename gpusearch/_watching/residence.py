"""Maps of where the time is spent, and of how much is left from each place."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._backends.base import Backend, Batch, to_host
from .._backends.census import voxel_sums
from .._backends.selection import Request
from .._ensemble.forecast import Forecast
from .._ensemble.goal import MAX_WALKERS, Goal
from .._ensemble.jobs import Job, derived_seed
from .._ensemble.reduction import extreme
from .._kernels.tables import Log
from .._kernels.watches import Census
from .._model import checks
from .._model.methods import Method, as_method
from .._model.problems import Problem
from .._model.scenario import WatchedScenario
from .._model.searchers import Searcher
from .._program.watches import Voxels, census_of
from .._wording import counted
from .batches import WAITING_PIECES, attributes, backend_for, seed_of, spare_bytes, watch
from .voxel_sums import GroupSums, Maps, group_slices

if TYPE_CHECKING:
    import xarray

PILOTS = 256
EVENTS_PER_SAMPLE = 20  # So that a map costs less than twice a plain run.
FEWEST_SAMPLES, MOST_SAMPLES, MOST_NOTES = 8, 10**4, 2**16  # For each walker.
LONGEST = 200  # Spans. A walker that lives longer gets too few notes.
MOST_VOXELS = 2**30 - 1
BYTES_PER_VOXEL, BYTES_AT_WORK = 130, 32 * (WAITING_PIECES + 1)  # The second in each thread.


class _Piece(NamedTuple):
    sums: GroupSums
    longest: np.float64  # In spans.


class _Pilots(NamedTuple):
    times: np.ndarray
    events: np.ndarray


@dataclass(frozen=True)
class _Plan:
    scenario: WatchedScenario
    voxels: Voxels
    walkers: int
    notes: int
    span: float  # In the scenario's unit. Half of the notes are due by then.
    block = 1

    @property
    def watch(self) -> Census:
        return census_of(self.scenario, self.voxels, self.notes, self.span)

    def log(self, xp: Any, first: int, walkers: int) -> Log:
        return Log(
            first=xp.full(1, first, np.uint64),
            times=xp.zeros(walkers, np.float64),
            points=xp.zeros(1, self.scenario.dtype),
            codes=xp.zeros(max(walkers * self.notes, 1), np.uint32),
        )

    def pieces(self, xp: Any, batch: Batch) -> Iterator[Any]:
        """Without notes, the walkers are pilots."""
        log: Any = batch.logs[0]
        times: Any = batch.outcomes.times
        if not self.notes:
            yield _Pilots(to_host(times), to_host(batch.outcomes.events))
            return
        codes, lives = log.codes.reshape(-1, self.notes), times / self.span
        longest = np.int64(extreme(xp, "maximum", lives.view(np.int64))).view(np.float64)
        lives = xp.minimum(lives, 2.0 * LONGEST)  # Sums with longer ones are thrown away.
        for part in group_slices(batch.first, len(lives), self.walkers):
            own = codes[part], log.times[part], lives[part]
            sums = voxel_sums(xp, *own, self.voxels.total)
            yield _Piece(GroupSums(np.int64(len(own[0])), *sums), longest)


def _piloted(plan: _Plan, seed: int, backend: Backend, samples: int | None, progress: Any) -> _Plan:
    """With as many notes as a walker's events can carry, over the time that walkers take."""
    count, key = min(plan.walkers, PILOTS), derived_seed(seed, "pilots")
    pieces = list(watch(dataclasses.replace(plan, notes=0), key, backend, count, progress))
    times, events = (np.concatenate(own) for own in zip(*pieces, strict=True))
    if not (total := math.fsum(times)):
        return plan
    span = math.fsum(times * times) / total
    if samples is None:
        in_brief_runs = min(10**6 // plan.walkers, 100)
        samples = min(int(events.sum()) // count // EVENTS_PER_SAMPLE, MOST_SAMPLES // 10)
        samples = max(samples, in_brief_runs, FEWEST_SAMPLES)
    used = math.fsum(times / (times + span)) / count
    return dataclasses.replace(plan, notes=min(math.ceil(samples / used), MOST_NOTES), span=span)


def _means(plan: _Plan, seed: int, backend: Backend, progress: Any, slots: int) -> dict[str, Any]:
    span = plan.span * plan.scenario.time_unit
    scenario = dataclasses.replace(plan.scenario, interval=span / plan.notes)
    plan, maps = dataclasses.replace(plan, scenario=scenario), Maps(plan.voxels.total, plan.walkers)
    pieces: Any = watch(plan, seed, backend, plan.walkers, progress, slots)
    with contextlib.closing(pieces):
        for piece in pieces:
            if piece.longest > LONGEST:
                break
            maps.add(piece.sums)
        else:
            return maps.means(span / plan.notes, span)
    del maps  # The pilots have missed rare, slow walkers.
    return _means(dataclasses.replace(plan, span=16 * plan.span), seed, backend, progress, slots)


def residence(
    problem: Problem,
    searcher: Searcher,
    *,
    bins: int = 64,
    walkers: float = 1e4,
    samples: int | None = None,
    seed: checks.Seed = None,
    backend: str = "auto",
    method: str | Method = "star",
    precision: str = "double",
    threads: int | None = None,
    device: int | None = None,
    progress: bool | None = None,
) -> "xarray.Dataset":
    """Map where a searcher spends its time, and how long it still needs from each place.

    Parameters
    ----------
    bins
        How many voxels lie along the longest side of the cell. They are cubes, or squares.
    samples
        About how many times each walker is looked at, up to 10,000. More give a smoother map. By
        default, a long run takes as many as cost less than the search itself.
    walkers, seed, backend, method, precision, threads, device, progress
        As in `simulate`.

    Returns
    -------
    xarray.Dataset
        Over the voxels' centres ``x``, ``y`` and ``z``: ``residence`` is the mean time spent in
        each voxel, in any state, and sums to ``mfpt``. ``remaining`` is the MFPT of a searcher
        that diffuses there, and NaN where none was seen to. Each has a ``_stderr``.

    Examples
    --------
    From the centre of a disk to its rim, the time is R² / 4D:

    >>> problem = gs.Search([gs.Surface()], cell=gs.Disk(2))
    >>> maps = gs.residence(problem, gs.Searcher(1), bins=20, walkers=1e5, seed=1)
    >>> round(maps["residence"].sum().item(), 2)
    1.0
    """
    scenario = WatchedScenario(problem, searcher, as_method(method), precision)
    count = checks.whole("walkers", walkers, 1, MAX_WALKERS)
    samples = None if samples is None else checks.whole("samples", samples, 1, MOST_SAMPLES)
    voxels = Voxels.around(scenario.layout, checks.whole("bins", bins, 1, 10**18))
    what = f"{counted(voxels.total, 'voxel', '.3g')} (bins = {bins:g})"
    spare = spare_bytes(what, voxels.total * (BYTES_PER_VOXEL + BYTES_AT_WORK), "Use fewer bins.")
    if voxels.total > MOST_VOXELS:
        raise ValueError(f"{what} are more than a map can have, which is 1e9. Use fewer bins.")
    slots = 1 + int(min(spare / (voxels.total * BYTES_AT_WORK), 4096))
    request, key = Request(backend, threads, device), seed_of(seed)
    Forecast().begin([Job(scenario, key, Goal(count))])
    plan = _Plan(scenario, voxels, count, notes=64, span=1.0)
    runner = backend_for(request, plan)
    means = _means(_piloted(plan, key, runner, samples, progress), key, runner, progress, slots)

    import xarray

    axes = tuple("xyz"[: len(voxels.counts)])
    variables = {
        name: (axes, own.reshape(voxels.counts)) if np.ndim(own) else own
        for name, own in means.items()
    }
    coordinates = {name: voxels.middles(axis) for axis, name in enumerate(axes)}
    described = attributes("residence", scenario, key, runner) | {"voxel_side": voxels.side}
    return xarray.Dataset(variables | {"walkers": count}, coordinates, described)
