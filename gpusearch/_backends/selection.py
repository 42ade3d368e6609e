"""Choose a back end, and check a GPU against the CPU before trusting it."""

import dataclasses
import functools
import os
import warnings
from dataclasses import dataclass
from importlib import metadata

from .._model import checks
from .._model.scenario import Scenario
from . import hardware
from .base import Backend, DeviceError
from .program import program_for

_verdicts: dict[tuple[int, str], bool] = {}  # By device and kernel variant.
_warned: set[int] = set()


class CudaUnavailableError(ValueError, RuntimeError):
    """``backend="cuda"`` cannot work here."""


@dataclass(frozen=True)
class Request:
    backend: str = "auto"
    threads: int | None = None
    device: int | None = None

    def __post_init__(self) -> None:
        backend = checks.choice("backend", self.backend, ("auto", "cuda", "cpu", "reference"))
        checks.settle(self, backend=backend)
        if self.threads is not None:
            checks.settle(self, threads=checks.whole("threads", self.threads, 1, 4096))
        if self.device is not None:
            checks.settle(self, device=checks.whole("device", self.device, 0, 1023))
            if backend in ("cpu", "reference"):
                raise checks.refusal("device", self.device, 'picks a GPU. Use backend = "cuda".')


def installed(*distributions: str) -> str | None:
    """The version of the first of these that is installed."""
    for name in distributions:
        try:
            return metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return None


def missing_for_cuda() -> str | None:
    """What keeps CUDA from working, and how to mend it."""
    if os.environ.get("NUMBA_ENABLE_CUDASIM", "0") not in ("", "0"):
        return None
    driver, needs = hardware.driver(), []
    if not driver.devices:
        needs.append(f"{driver.trouble or 'no NVIDIA GPU was found'} (`nvidia-smi` must list one)")
    elif driver.version < 12000:
        needs.append("the NVIDIA driver is older than CUDA 12 (update it)")
    if not (installed("numba-cuda") and installed("cupy-cuda13x", "cupy-cuda12x", "cupy")):
        needs.append("numba-cuda or CuPy is not installed")
    if not needs:
        return None
    extra = "cuda13" if driver.version >= 13000 else "cuda12"
    return (
        f"{', and '.join(needs)}. CUDA needs an NVIDIA driver and the extra cuda12 or cuda13: "
        f'run `pip install ".[{extra}]"` in a checkout of gpusearch'
    )


@functools.cache
def open_cuda(device: int) -> Backend:
    if missing := missing_for_cuda():
        raise CudaUnavailableError(f'backend = "cuda": {missing}. Or use backend = "cpu".')
    try:
        from .cuda import open_device

        return open_device(device)
    except (ImportError, RuntimeError, OSError, AttributeError) as error:
        raise CudaUnavailableError(
            f'backend = "cuda": the CUDA libraries do not start ({type(error).__name__}: {error}). '
            "Install the extra cuda12 or cuda13 that suits the driver into a fresh environment, "
            'or use backend = "cpu".'
        ) from error


def open_cpu(threads: int | None = None) -> Backend:
    from .cpu import Cpu

    return Cpu(threads or hardware.usable_cores())


def agrees_with_cpu(backend: Backend, scenario: Scenario, walkers: int) -> bool:
    """Whether times, events, targets and end points all have the CPU's bytes."""
    program = program_for(scenario, seed=1)
    ours, theirs = (side.outcomes(program, 0, walkers) for side in (backend, open_cpu(1)))
    return all(a.tobytes() == b.tobytes() for a, b in zip(ours, theirs, strict=True))


def _trusted_gpu(device: int, scenario: Scenario) -> Backend | None:
    if not hardware.driver().gpu_present:
        return None
    key = device, program_for(scenario, 0).variant
    if key not in _verdicts:
        try:
            brief = dataclasses.replace(scenario, max_events=200)
            agrees = agrees_with_cpu(open_cuda(device), brief, 1000)
            trouble = None if agrees else "its results differ from the CPU's."
        except (CudaUnavailableError, DeviceError, MemoryError) as error:
            trouble = str(error).removeprefix('backend = "cuda": ')
        _verdicts[key] = trouble is None
        if trouble and device not in _warned:
            _warned.add(device)
            warnings.warn(
                f"Using the CPU. A GPU is present but unusable: {trouble} See `gpusearch doctor`.",
                RuntimeWarning,
                stacklevel=2,
            )
    return open_cuda(device) if _verdicts[key] else None


def open_backend(request: Request, scenario: Scenario) -> Backend:
    if request.backend == "reference":
        from .reference import Reference

        return Reference(request.threads or 1)
    if request.backend == "cuda":
        return open_cuda(request.device or 0)
    if request.backend == "auto":
        if request.device is not None:  # Whoever names a card should hear that it is missing.
            open_cuda(request.device)
        if gpu := _trusted_gpu(request.device or 0, scenario):
            return gpu
    return open_cpu(request.threads)
