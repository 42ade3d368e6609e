"""One run at a time on a file, also where the file system has no locks."""

import contextlib
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path


def _locks_work(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        with tempfile.NamedTemporaryFile(dir=folder) as probe:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


@contextlib.contextmanager
def locked(path: Path, name: str) -> Iterator[None]:
    """Without locks, the lock file's presence stands for one, and a killed run may leave it."""
    import filelock

    marker, real = f"{path}.lock", _locks_work(path.parent)
    lock = (filelock.FileLock if real else filelock.SoftFileLock)(marker, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        stale = "" if real else " If no run is under way, the lock is stale: remove that file."
        raise ValueError(
            f"{name} is in use by another run, which holds '{marker}'. It was left as it is. "
            f"Wait for that run, or use another path.{stale}"
        ) from None
    except OSError as error:
        raise ValueError(
            f"{name}: cannot open its lock, '{marker}' ({error.strerror}). Check the permissions "
            "of that file, or use another path."
        ) from None
    try:
        yield
    finally:
        lock.release()
