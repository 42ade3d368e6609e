"""The fixture ``driver``. A process cannot unload a driver, so each test gets its own process.

``@pytest.mark.cards(Card(...), ..., fresh=False, runs=1)`` says which cards there are. With
``fresh``, no device kernel has been compiled yet. ``runs`` processes take turns on one cache.
"""

import os
import subprocess
import sys
from pathlib import Path

import filelock
import pytest

from .driver import Card
from .install import build_library, install

LIBRARY, KERNELS = "GPUSEARCH_TEST_DRIVER", "GPUSEARCH_TEST_KERNELS"


def _settings(item):
    mark = item.get_closest_marker("cards")
    return (mark.args, mark.kwargs) if mark else ((), {})


@pytest.fixture(scope="session")
def driver_library(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("NVIDIA's compiler is installed on Linux alone")
    if LIBRARY in os.environ:
        return None
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "driver"
    folder.mkdir(exist_ok=True)
    with filelock.FileLock(folder / "lock"):
        return next(folder.glob("libcuda.*"), None) or build_library(folder)


@pytest.fixture
def driver(request, driver_library, tmp_path, monkeypatch):
    if driver_library:
        return None  # The test itself runs in the child.
    from gpusearch._tracing.cache import DiskCache

    def path_of(cache, signature, usual=DiskCache._path):
        """The driver knows the PTX of those device kernels alone that were linked over it."""
        path = usual(cache, signature)
        return Path(os.environ[KERNELS], path.name) if cache.name.startswith("cuda") else path

    monkeypatch.setattr(DiskCache, "_path", path_of)
    return install(Path(os.environ[LIBRARY]), list(_settings(request.node)[0]) or [Card()])


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    if not (library := pyfuncitem.funcargs.get("driver_library")):
        return None
    options = _settings(pyfuncitem)[1]
    kernels = pyfuncitem.funcargs["tmp_path"] if options.get("fresh") else library.parent
    variables = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST_")}
    variables |= {LIBRARY: str(library), KERNELS: str(kernels / "kernels")}
    variables["CUPY_CACHE_DIR"] = str(library.parent / "cupy")
    command = [sys.executable, "-m", "pytest", "-q", "--tb=short", "-m", "", pyfuncitem.nodeid]
    for _ in range(options.get("runs", 1)):
        child = subprocess.run(
            [
                *command,
                "--capture=sys",
                "-p",
                "no:cacheprovider",
                f"--basetemp={kernels.parent}/{os.getpid()}",
            ],
            cwd=pyfuncitem.config.rootpath,
            env=variables,
            capture_output=True,
            text=True,
        )
        if child.returncode or "1 passed" not in child.stdout:
            pytest.fail(child.stdout[-8000:] + child.stderr[-2000:], pytrace=False)
    return True


def pytest_terminal_summary(config, exitstatus):
    def leave():
        """The libraries would call the driver, which is Python, after Python has shut down."""
        sys.stdout.flush()
        os._exit(exitstatus)

    if LIBRARY in os.environ:
        config.add_cleanup(leave)
