"""The progress bar, on standard error."""

import sys
import time
from collections.abc import Sequence
from typing import Any, Self

from .._model import checks
from .._results.formatting import with_error
from .._wording import counted
from .jobs import Job

QUIET_SECONDS = 1.0
_LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"


def _is_wanted(wanted: bool | None) -> bool:
    if wanted is not None:
        return checks.flag("progress", wanted)
    in_notebook = "ipykernel" in sys.modules or "marimo" in sys.modules
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


def _describe(jobs: Sequence[Job]) -> str:
    if len(jobs) > 1:
        return f"{sum(job.finished for job in jobs)} of {len(jobs)} points"
    summary = jobs[0].tally.summary
    estimate = with_error(summary.best.value, summary.stderr)
    name = "rate" if jobs[0].scenario.layout.is_open else "MFPT"
    relation = ">" if summary.censored else "="
    return f"{name} {relation} {estimate} ({counted(summary.walkers, 'walker')})"


class Progress:
    def __init__(self, wanted: bool | None) -> None:
        self.label = ""
        self._wanted = _is_wanted(wanted)
        self._created = time.monotonic()
        self._bar: Any = None
        self._jobs: Sequence[Job] = ()

    def show(self, jobs: Sequence[Job]) -> None:
        if not self._wanted or time.monotonic() - self._created < QUIET_SECONDS:
            return
        done = sum(job.tally.walkers for job in jobs)
        if not done:  # Perhaps still compiling, which would spoil the time left.
            return
        text = f"{self.label} {_describe(jobs)}".strip()
        total = sum(job.expected_walkers for job in jobs)
        if jobs is not self._jobs:
            from tqdm import tqdm  # Its plain bar works in notebooks too, without widgets.

            self.close()
            self._bar = tqdm(
                desc=text,
                total=total,
                initial=done,
                bar_format=_LAYOUT,
                leave=False,
                smoothing=0.05,
                dynamic_ncols=True,
                miniters=0,
            )
            self._jobs = jobs
        self._bar.total = total
        self._bar.set_description_str(text, refresh=False)
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class Steps:
    """A bar for work that is not made of jobs. ``total`` may be unknown."""

    def __init__(self, wanted: bool | None, total: int | None) -> None:
        from tqdm import tqdm

        layout = _LAYOUT if total else "{desc} after {n} tries, {elapsed} gone"
        hidden = not _is_wanted(wanted)
        self._bar = tqdm(
            total=total,
            bar_format=layout,
            leave=False,
            delay=QUIET_SECONDS,
            disable=hidden,
            miniters=0,
        )

    def advance(self, text: str, steps: int = 1) -> None:
        self._bar.set_description_str(text, refresh=False)
        self._bar.update(steps)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()
