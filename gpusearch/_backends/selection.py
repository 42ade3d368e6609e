"""Open a back end, or say what keeps CUDA from working."""

import os
import threading
from dataclasses import dataclass
from importlib import metadata

from .._model import checks
from . import hardware
from .base import Backend

OLDEST_CARD = {12: 50, 13: 75}  # The compute capability that each CUDA's compiler starts at.
_opened: dict[int, Backend] = {}
_opening = threading.Lock()


class CudaUnavailableError(ValueError, RuntimeError):
    """``backend="cuda"`` cannot work here."""


@dataclass(frozen=True)
class Request:
    backend: str = "auto"
    threads: int | None = None
    device: int | None = None

    def __post_init__(self) -> None:
        backend = checks.choice("backend", self.backend, ("auto", "cuda", "cpu", "reference"))
        checks.set_frozen(self, backend=backend)
        if self.threads is not None:
            checks.set_frozen(self, threads=checks.whole("threads", self.threads, 1, 4096))
        if self.device is not None:
            checks.set_frozen(self, device=checks.whole("device", self.device, 0, 1023))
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


def _simulated() -> bool:
    return os.environ.get("NUMBA_ENABLE_CUDASIM", "0") not in ("", "0")


def missing_for_cuda(device: int = 0) -> str | None:
    """What keeps CUDA from working on that card, and how to mend it."""
    if _simulated():
        return None
    driver, needs = hardware.driver(), []
    capability = (driver.capabilities[device:] or [OLDEST_CARD[13]])[0]
    if capability < OLDEST_CARD[12]:
        return f"GPU {device} is sm_{capability}, and CUDA 12 needs sm_50 or newer"
    suits_13 = driver.version >= 13000 and capability >= OLDEST_CARD[13]
    if not driver.devices:
        needs.append(f"{driver.trouble or 'no NVIDIA GPU was found'} (`nvidia-smi` must list one)")
    elif driver.version < 12000:
        needs.append("the NVIDIA driver is older than CUDA 12 (update it)")
    if not (installed("numba-cuda") and installed("cupy-cuda13x", "cupy-cuda12x", "cupy")):
        needs.append("numba-cuda or CuPy is not installed")
    elif driver.devices and installed("cupy-cuda13x") and not suits_13:
        misfit = "the driver" if driver.version < 13000 else f"GPU {device} (sm_{capability})"
        needs.append(f"{misfit} is too old for the installed CUDA 13 (use a fresh environment)")
    if not needs:
        return None
    return (
        f"{', and '.join(needs)}. CUDA needs an NVIDIA driver and an extra that suits it and the "
        f'card: run `pip install ".[cuda{13 if suits_13 else 12}]"` in a checkout of gpusearch'
    )


def open_cuda(device: int) -> Backend:
    """The one back end of that card."""
    with _opening:
        if device not in _opened:
            _opened[device] = _start_cuda(device)
        return _opened[device]


def _start_cuda(device: int) -> Backend:
    if missing := missing_for_cuda(device):
        raise CudaUnavailableError(f'backend = "cuda": {missing}. Or use backend = "cpu".')
    if device >= (count := len(hardware.driver().devices)) and not _simulated():
        raise checks.refusal("device", device, f"GPUs count from 0, and this machine has {count}.")
    try:
        from .cuda import open_device

        return open_device(device)
    except Exception as error:  # The libraries share no narrower base class.
        raise CudaUnavailableError(
            f'backend = "cuda": GPU {device} or the CUDA libraries do not start '
            f"({type(error).__name__}: {error}). If the card is someone else's, pick another with "
            "device. Otherwise install gpusearch's CUDA extra into a fresh environment, or use "
            'backend = "cpu".'
        ) from error


def open_cpu(threads: int | None = None) -> Backend:
    from .cpu import Cpu

    return Cpu(threads or hardware.usable_cores())
