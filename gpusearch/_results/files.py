"""Write files whole or not at all."""

import contextlib
import errno
import math
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from .._model import checks


class WriteError(OSError):
    """A file could not be written. ``partial`` is what should have gone into it, if it is set."""

    partial: object = None

    def __str__(self) -> str:
        return str(self.strerror)


def as_path(key: str, path: Any) -> Path:
    # Through links, so that replacing the file keeps them.
    return Path(os.path.realpath(checks.path(key, path)))


def read_bytes(key: str, path: Any, most: float = math.inf, first: int | None = None) -> bytes:
    """All, or the ``first`` few. Reading takes no lock, which many clusters' disks lack."""
    try:
        if (file := checks.path(key, path)).stat().st_size > most:
            raise ValueError(
                f"{key} = '{path}' is larger than {most / 2**20:,.0f} MiB: simplify it."
            )
        if first is None:
            return file.read_bytes()
        with file.open("rb") as stream:
            return stream.read(first)
    except IsADirectoryError:
        remedy = "Save one image of it as TIFF" if file.suffix == ".zarr" else "Name one within it"
        raise ValueError(f"{key} = '{path}' is a folder, and no file. {remedy}.") from None
    except FileNotFoundError:
        raise ValueError(f"{key} = '{path}': there is no such file. Check the name.") from None
    except OSError as error:
        raise ValueError(
            f"{key} = '{path}' cannot be read ({error.strerror}). It was left as it is. Check its "
            "permissions and that its disk is reachable, and try again."
        ) from error


def _draft_of(path: Path) -> Path:
    return path.with_name(f"{path.stem[:40]}.{secrets.token_hex(4)}.draft{path.suffix[:20]}")


def require_writable(key: str, path: Any, others: Iterable[Any] = ()) -> Path:
    """Fail now, rather than after a long run. ``others`` are files that must not be replaced."""
    target = as_path(key, path)
    if any(other is not None and as_path(key, other) == target for other in others):
        raise ValueError(
            f"{key} = '{path}': this run uses that file for something else. Name another."
        )
    try:
        if target.exists() and not target.is_file():
            raise OSError(0, "it is a folder or a device")
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(0, "it is read-only")
        draft = _draft_of(target)
        draft.touch()
        draft.unlink()
    except OSError as error:
        raise ValueError(
            f"{key} = '{path}': cannot write there ({error.strerror}). "
            "Name a file in a folder that exists and that you may write to."
        ) from None
    return target


@contextlib.contextmanager
def replacing(path: Path, draft: Path | None = None) -> Iterator[Path]:
    """A draft to write to, which replaces ``path`` once it is safely on disk."""
    draft = draft or _draft_of(path)
    try:
        yield draft
        _flush(draft)
    except BaseException as error:
        with contextlib.suppress(OSError):
            draft.unlink()
        if not isinstance(error, OSError):
            raise
        raise WriteError(
            error.errno,
            f"Cannot write '{path}' ({error.strerror or error}). Any earlier file of that name is "
            "kept. Free some space, or name another place.",
        ) from error
    try:
        draft.replace(path)
    except OSError as error:
        raise WriteError(
            error.errno,
            f"Cannot replace '{path}' ({error.strerror}). The new data are safe in '{draft}'. "
            "Close any program that has the file open, and rename that one.",
        ) from error


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
                raise
