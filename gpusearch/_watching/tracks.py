"""Positions and states at given times."""

import math
import warnings
from collections.abc import Iterator, Sized
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._backends.base import Batch, from_host, to_host
from .._backends.selection import Request
from .._ensemble.goal import MAX_WALKERS
from .._kernels.tables import Log
from .._kernels.walker import RUNNING
from .._kernels.watches import Timetable
from .._model import checks
from .._model.checks import refusal
from .._model.methods import Method, as_method
from .._model.problems import Problem, layout_of
from .._model.scenario import WatchedScenario, require_kinds
from .._model.searchers import Searcher, motor_numbers, only_flies
from .._program.watches import timetable_of
from .._results.doubt import AccuracyWarning
from .._wording import counted
from .batches import attributes, backend_for, seed_of, spare_bytes, watch

if TYPE_CHECKING:
    import xarray

MOST_TIMES = 10**8
BYTES_AT_WORK = 300  # For each time, in each thread.


class _Piece(NamedTuple):
    first: np.int64
    points: np.ndarray  # By walker, time and axis.
    codes: np.ndarray
    sums: np.ndarray  # Of 1, the squared displacement and its square, by block and time.


@dataclass(frozen=True, eq=False)
class _Plan:
    scenario: WatchedScenario
    times: np.ndarray  # Ascending from 0, in the scenario's unit.

    @property
    def watch(self) -> Timetable:
        return timetable_of(self.scenario, len(self.times))

    @property
    def block(self) -> int:
        """Each is summed by folding it in half, so that no sum depends on the batches."""
        return min(256, 2 ** max(20 - len(self.times).bit_length(), 0))

    def log(self, xp: Any, first: int, walkers: int) -> Log:
        notes = -(-walkers // self.block) * self.block * len(self.times)
        return Log(
            first=xp.full(1, first, np.uint64),
            times=from_host(xp, self.times),
            points=xp.zeros(notes * self.scenario.layout.dimension, self.scenario.dtype),
            codes=xp.zeros(notes, np.uint8),
        )

    def pieces(self, xp: Any, batch: Batch) -> Iterator[_Piece]:
        log: Any = batch.logs[0]
        walkers, count = len(batch.outcomes.events), len(self.times)  # type: ignore[arg-type]
        codes = log.codes.reshape(-1, count)
        points = log.points.reshape(len(codes), count, -1)
        # Few enough for a CPU's cache.
        rows = max(2**15 // count // self.block, 1) * self.block if xp is np else len(codes)
        parts = (slice(row, row + rows) for row in range(0, len(codes), rows))
        sums = np.concatenate([self._sums(points[part], codes[part]) for part in parts], axis=1)
        kept = (own[:walkers] if xp is np else to_host(own[:walkers]) for own in (points, codes))
        yield _Piece(np.int64(batch.first), *kept, sums)  # type: ignore[call-arg]

    def _sums(self, points: Any, codes: Any) -> np.ndarray:
        present, squared = (codes > 0).astype(np.float64), 0.0
        for axis in range(points.shape[2]):
            along = points[:, :, axis].astype(np.float64, copy=False)
            if points.dtype == np.float32:  # CuPy widens subnormal numbers to 0, and NumPy not.
                along *= abs(along) >= float(np.finfo(np.float32).tiny)
            along = along - along[:, :1]
            squared = squared + along * along
        squared = squared * present
        totals = []
        for terms in (present, squared, squared * squared):
            terms = terms.reshape(-1, self.block, len(self.times))
            while half := terms.shape[1] // 2:
                terms = terms[:, :half] + terms[:, half:]
            totals.append(to_host(terms[:, 0]))
        return np.array(totals)


def _checked_times(times: ArrayLike, walkers: int, dimension: int) -> tuple[np.ndarray, int]:
    """With the number of threads that have room beside so many positions."""

    def room_for(count: int) -> float:
        what = f"{counted(walkers * count, 'position', '.3g')} ({counted(walkers, 'walker')} at "
        size = (count + 1) * (walkers * (8 * dimension + 1) + BYTES_AT_WORK)
        spare = spare_bytes(f"{what}{counted(count, 'time')})", size, "Ask for fewer of either.")
        if count > MOST_TIMES:
            raise ValueError(f"times has {count:,} entries: use at most {MOST_TIMES:,}.")
        return spare

    if getattr(getattr(times, "dtype", None), "kind", "") == "m":
        raise refusal("times", times, 'give plain numbers, as by times / np.timedelta64(1, "s").')
    if isinstance(times, Sized) and getattr(times, "shape", None) != ():
        room_for(len(times))  # Before a range becomes an array.
    given = np.atleast_1d(checks.reals("times", times))
    if given.ndim != 1 or not given.size:
        raise refusal("times", times, "give a list of one or more numbers.")
    if (wrong := np.flatnonzero(~np.isfinite(given) | (given < 0))).size:
        raise refusal(f"times[{wrong[0]}]", float(given[wrong[0]]), "give a finite time from 0 on.")
    each = BYTES_AT_WORK * max(len(given), 2**20)
    return given, 1 + int(min(room_for(len(given)) / each, 4096))


def _warn_of_rounding(scenario: WatchedScenario, interval: float) -> None:
    time = interval / scenario.time_unit
    move = time if only_flies(scenario.searcher) else math.sqrt(scenario.diffusivity * time)
    if move < 30 * np.finfo(scenario.dtype).eps:
        remedy = ', or use precision = "double"' * (scenario.precision == "single")
        warnings.warn(
            f"Between two times a searcher moves about {move:.1g} of the cell's size, which "
            f"rounding may swallow. Take a smaller cell, or times further apart{remedy}.",
            AccuracyWarning,
            stacklevel=3,
        )


def tracks(
    problem: Problem,
    searcher: Searcher,
    times: ArrayLike,
    *,
    walkers: float = 100,
    seed: checks.Seed = None,
    backend: str = "auto",
    method: str | Method = "star",
    precision: str = "double",
    threads: int | None = None,
    device: int | None = None,
    progress: bool | None = None,
) -> "xarray.Dataset":
    """Where searchers are at the given times, exactly, as a camera without noise would see them.

    Steps are cut at those times, so a seed gives other paths for other ``times``.

    Parameters
    ----------
    problem
        It may have no targets, as in ``Search([], cell=...)``.
    times
        Since the start, in the searcher's unit of time, in any order.
    walkers, seed, backend, method, precision, threads, device, progress
        As in `simulate`.

    Returns
    -------
    xarray.Dataset
        ``position`` (walker, time, axis) is NaN after arrival. ``state`` (walker, time) is 0 while
        diffusing, 1 in a flight, 2 + k while motor k holds, and -1 after arrival. Over time,
        ``survival`` is the share that has not arrived, and ``msd`` is their mean squared
        displacement from the ``start``. Each of these two has a ``_stderr``.

    Examples
    --------
    In a wide box, the mean squared displacement is 6 D t:

    >>> box = gs.Search([], cell=gs.Box((100, 100, 100)))
    >>> seen = gs.tracks(box, gs.Searcher(0.5), [1, 2], walkers=1e5, seed=1)
    >>> seen["msd"].values.round(1).tolist()
    [3.0, 6.0]
    """
    require_kinds(problem, searcher)
    count, layout = checks.whole("walkers", walkers, 1, MAX_WALKERS), layout_of(problem)
    given, slots = _checked_times(times, count, layout.dimension)
    request, key = Request(backend, threads, device), seed_of(seed)
    ascending, order = np.unique(np.append(0.0, given), return_inverse=True)
    duration = float(ascending[-1])
    interval = duration / len(ascending) or math.inf
    scenario = WatchedScenario(
        problem, searcher, as_method(method), precision, duration=duration, interval=interval
    )
    _warn_of_rounding(scenario, min(interval, *ascending[1:2], math.inf))
    plan = _Plan(scenario, ascending / scenario.time_unit)
    runner = backend_for(request, plan)

    positions = np.empty((count, len(given), layout.dimension))
    states, sums = np.empty((count, len(given)), np.int8), np.zeros((3, len(ascending)))
    starts = np.empty((count, layout.dimension))
    state_of = np.array([-1, 0, 1, *(RUNNING + own for own in motor_numbers(searcher))], np.int8)
    is_ascending = (np.diff(order[1:]) == 1).all()
    columns = slice(order[1], None) if is_ascending else order[1:]
    for piece in watch(plan, key, runner, count, progress, slots):
        rows = slice(piece.first, piece.first + len(piece.codes))
        states[rows] = state_of[piece.codes[:, columns]]
        np.multiply(piece.points[:, columns], layout.scale, positions[rows], dtype=float)
        if layout.cell._center.any():
            positions[rows] += layout.cell._center
        positions[rows][states[rows] < 0] = np.nan
        starts[rows] = piece.points[:, 0].astype(float) * layout.scale + layout.cell._center
        starts[rows][piece.codes[:, 0] == 0] = np.nan
        for block in piece.sums.transpose(1, 0, 2):
            sums += block

    import xarray

    variables: dict[str, Any] = {
        "position": (("walker", "time", "axis"), positions),
        "state": (("walker", "time"), states),
        "start": (("walker", "axis"), starts),
    }
    for name, values in _means(sums[:, columns], count, layout.scale).items():
        variables[name] = "time", values
    coordinates = {
        "walker": np.arange(count),
        "time": given,
        "frame": ("time", np.unique(given, return_inverse=True)[1]),
        "axis": list("xyz"[: layout.dimension]),
    }
    described = attributes("tracks", scenario, key, runner) | {"walkers": count}
    return xarray.Dataset(variables, coordinates, described)


@np.errstate(invalid="ignore", divide="ignore")
def _means(sums: np.ndarray, walkers: int, scale: float) -> dict[str, np.ndarray]:
    present, total, squares = sums
    mean, survival = total / present, present / walkers
    variance = np.maximum(squares - total * mean, 0) / np.where(present > 1, present - 1, np.nan)
    return {
        "msd": mean * (scale * scale),
        "msd_stderr": np.sqrt(variance / present) * (scale * scale),
        "survival": survival,
        "survival_stderr": np.sqrt(survival * (1 - survival) / walkers),
    }
