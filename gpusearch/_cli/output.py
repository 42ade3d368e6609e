"""What commands write and print. No output that fails may cost another."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterable
from typing import TextIO


class OutputError(OSError):
    """Some outputs failed, after all had been tried."""


def _silence(stream: TextIO) -> None:
    """Otherwise Python tries to flush what is left once more as it exits, and complains."""
    with contextlib.suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def emit(text: str = "", end: str = "\n") -> bool:
    """Print, and tell whether anyone was still reading."""
    try:
        print(text, end=end, flush=True)
    except OSError as error:
        _silence(sys.stdout)
        if isinstance(error, BrokenPipeError):
            return False
        raise OutputError(
            f"Cannot write to standard output ({error.strerror}). Free some space, or send it "
            "elsewhere."
        ) from None
    return True


def attempt_all(outputs: Iterable[Callable[[], object]]) -> None:
    failures: list[Exception] = []
    for output in outputs:
        try:
            output()
        except (OSError, ValueError, MemoryError) as error:
            failures.append(error)
    if failures:
        mistake = all(isinstance(error, ValueError) for error in failures)
        messages = dict.fromkeys(str(error) or "Out of memory." for error in failures)
        raise (ValueError if mistake else OutputError)("\n".join(messages))


class Forgiving:
    """Standard error, such that a run goes on if its messages cannot be written."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        if self._stream is not None:
            try:
                self._stream.write(text)
                self._stream.flush()
            except OSError:
                _silence(self._stream)
        return len(text)

    def flush(self) -> None:
        self.write("")

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)
