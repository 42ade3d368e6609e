"""Choose a back end, and check a GPU against the CPU before trusting it."""

import dataclasses
import math
import threading
import warnings
from collections.abc import Callable, Iterable

from .._backends import hardware
from .._backends.base import Backend, Cancellation, DeviceError
from .._backends.selection import CudaUnavailableError, Request, open_cpu, open_cuda
from .._model.problems import targets_of
from .._model.scenario import Scenario
from .._program.program import program_for
from .._results.encoding import bits_of
from .._results.summary import PartialResult
from .goal import Goal
from .tasks import Keep, Pulse, Task, perform

Trial = Callable[[Backend], bool]  # Whether a card gives the CPU's bytes.
_verdicts: dict[tuple[int, str], bool] = {}  # By device and trial.
_warned: set[int] = set()
_checking = threading.Lock()


def agrees_with_cpu(backend: Backend, scenario: Scenario, walkers: int) -> bool:
    """Whether every walker's outcome, and the whole reduction, have the CPU's bytes."""
    task = Task(scenario, 1, Goal(walkers), Keep(True, math.inf, True), 0, walkers)

    def run(side: Backend) -> object:
        messages: list[PartialResult | Pulse] = []
        perform(task, side, messages.append, Cancellation())
        return bits_of(
            sum((part for part in messages if isinstance(part, PartialResult)), PartialResult())
        )

    return run(backend) == run(open_cpu(1))


def _trouble(device: int, trial: Trial) -> str | None:
    try:
        agrees = trial(open_cuda(device))
    except (CudaUnavailableError, DeviceError) as error:
        return str(error).removeprefix('backend = "cuda": ')
    return None if agrees else "its results differ from the CPU's."


def _trial_of(scenario: Scenario) -> tuple[str, Trial]:
    """Named for its kernel and its kind of reduction."""
    name = f"{program_for(scenario, 0).variant}, {len(targets_of(scenario.problem)) > 1}"
    brief = dataclasses.replace(scenario, max_events=200)
    return name, lambda card: agrees_with_cpu(card, brief, 1000)


def _trusted(device: int, name: str, trial: Trial) -> bool:
    key = device, name
    with _checking:
        if key not in _verdicts:
            trouble = _trouble(device, trial)
            _verdicts[key] = trouble is None
            if trouble and device not in _warned:
                _warned.add(device)
                warnings.warn(
                    f"Using the CPU. A GPU is present but unusable: {trouble} "
                    "See `gpusearch doctor`.",
                    RuntimeWarning,
                    stacklevel=2,
                )
        return _verdicts[key]


def open_backend(request: Request, scenarios: Iterable[Scenario]) -> Backend:
    """The back end for all of ``scenarios``."""
    return open_after(request, map(_trial_of, scenarios))


def open_after(request: Request, trials: Iterable[tuple[str, Trial]]) -> Backend:
    """A GPU that was not asked for must first pass these trials, each of them once."""
    device = request.device or 0
    if request.backend == "reference":
        from .._backends.reference import Reference

        return Reference(request.threads or 1)
    if request.backend == "cuda":
        return open_cuda(device)
    if request.backend == "auto":
        if request.device is not None:  # Whoever names a card should hear that it is missing.
            open_cuda(device)
        if hardware.driver().gpu_present and all(_trusted(device, *own) for own in trials):
            return open_cuda(device)
    return open_cpu(request.threads)
