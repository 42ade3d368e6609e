"""Import CuPy so that it works even if its cache folder cannot be written."""

import os
import sys
import tempfile
from pathlib import Path
from types import ModuleType

from .._tracing.cache import cache_directory
from .._tracing.notices import notify


def _trouble_with(folder: Path) -> str | None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        return error.strerror
    return None


def import_cupy() -> ModuleType:
    """CuPy makes its cache folder on import, and fails if a kernel cannot be saved there."""
    given = os.environ.get("CUPY_CACHE_DIR")
    folder = wanted = Path(os.path.expanduser(given or "~/.cupy/kernel_cache"))
    if trouble := _trouble_with(wanted):
        folder = cache_directory() / "cupy"
        if "cupy" in sys.modules or _trouble_with(folder):
            folder = Path(__file__).parent  # It must exist, but is never written to.
            os.environ["CUPY_CACHE_IN_MEMORY"] = "1"
            notify(
                f"CuPy cannot keep its kernels in {wanted} ({trouble}). "
                "Set CUPY_CACHE_DIR to a writable folder to start faster."
            )
    os.environ["CUPY_CACHE_DIR"] = str(folder)
    try:
        import cupy
    finally:
        if given is None:
            del os.environ["CUPY_CACHE_DIR"]
        else:
            os.environ["CUPY_CACHE_DIR"] = given
    return cupy
