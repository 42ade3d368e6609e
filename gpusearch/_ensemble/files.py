"""Write files whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from .._model.checks import refusal


def as_path(key: str, path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise refusal(key, path, "give the path of a file.")
    # Through links, so that replacing the file keeps them.
    return Path(os.path.realpath(Path(path).expanduser()))


def _draft_of(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(4)}.draft{path.suffix}")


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
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
