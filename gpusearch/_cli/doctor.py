"""``gpusearch doctor``: what works here, how to mend what does not, and whether it agrees."""

import platform
from argparse import Namespace

from .._backends import hardware
from .._backends.base import Backend, DeviceError
from .._backends.selection import (
    CudaUnavailableError,
    Request,
    installed,
    missing_for_cuda,
    open_cuda,
)
from .._ensemble.trust import agrees_with_cpu, open_backend
from .._model.laws import Gaussian
from .._model.problems import NarrowEscape, ReactionEscape
from .._model.scenario import Scenario
from .._model.searchers import Searcher
from .._version import STREAM_VERSION, __version__
from .._wording import counted
from .output import emit

_PACKAGES = (
    ("numpy",),
    ("numba",),
    ("numba-cuda",),
    ("cupy-cuda13x", "cupy-cuda12x", "cupy"),
    ("distributed",),
)
GPU_WALKERS = 20_000
_SEARCHER = Searcher(0.1, 3, 1, wall="BB", directions=Gaussian(0.4))
_SCENARIOS = {
    "narrow escape": Scenario(NarrowEscape(0.5), _SEARCHER),
    "single precision": Scenario(NarrowEscape(0.5), _SEARCHER, precision="single"),
    "sphere-cone": Scenario(NarrowEscape(0.5), _SEARCHER, "sphere-cone"),  # type: ignore[arg-type]
    "reaction-escape": Scenario(ReactionEscape(0.4, 0.8), _SEARCHER),
    "nucleus and imperfect target": Scenario(
        NarrowEscape(1.0, "uniform", nucleus=0.4, reactivity=2), _SEARCHER
    ),
}


def _line(name: str, text: object) -> None:
    emit(f"{name:<13}{text}")


def _agrees(title: str, name: str, walkers: int, backend: Backend) -> bool:
    same = agrees_with_cpu(backend, _SCENARIOS[name], walkers)
    verdict = (
        "the same bits as cpu"
        if same
        else 'DIFFERENT bits from cpu. Use backend = "cpu", and report this'
    )
    _line(title, f"{name}, {walkers:,} walkers: {verdict}")
    return same


def _check_gpu(device: int) -> bool:
    title = f"cuda {device}"
    try:
        backend = open_cuda(device)
        names, walkers = (
            (list(_SCENARIOS), GPU_WALKERS)
            if hasattr(backend, "multiprocessors")
            else (["narrow escape"], 8)
        )
        verdicts = [_agrees(title, name, walkers, backend) for name in names]
    except (CudaUnavailableError, DeviceError) as error:
        _line(title, f"does not work: {error}")
        return False
    return all(verdicts)


def doctor(arguments: Namespace) -> int:
    """Exits with 1 if something that is present fails. Having no GPU is no failure."""
    from .._backends.cpu import register_bytes
    from .._tracing.cache import cache_directory

    _line("gpusearch", f"{__version__}, stream version {STREAM_VERSION}")
    _line("python", f"{platform.python_version()} on {platform.system()} {platform.machine()}")
    for names in _PACKAGES:
        _line(names[-1], installed(*names) or "not installed")
    driver = hardware.driver()
    version = f"CUDA {driver.version // 1000}.{driver.version % 1000 // 10}"
    _line("driver", version if driver.version else "no NVIDIA driver")
    _line("devices", ", ".join(f"{i}: {name}" for i, name in enumerate(driver.devices)) or "no GPU")
    _line("cache", cache_directory())

    emit()
    cores, limit = hardware.core_limit()
    _line("cpu", f"{counted(cores, 'core')} (set by {limit}), {8 * register_bytes()}-bit vectors")
    healthy = _agrees("reference", "narrow escape", 2_000, open_backend(Request("reference"), []))
    if missing := missing_for_cuda(arguments.device or 0):
        _line("cuda", f"not available: {missing}.")
        _line("auto", "uses cpu")
        return int(not healthy or driver.gpu_present)
    devices = range(max(len(driver.devices), 1)) if arguments.device is None else [arguments.device]
    verdicts = [_check_gpu(device) for device in devices]
    if 0 in devices:  # It is the card that auto would open.
        _line("auto", f"uses {open_backend(Request(), [_SCENARIOS['narrow escape']]).name}")
    return int(not (healthy and all(verdicts)))
