"""Word of slow steps, on standard error."""

import contextlib
import sys


def notify(text: str) -> None:
    """A run must not fail because nobody is listening."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError, ValueError):
            print(f"gpusearch: {text}", file=sys.stderr)
