"""Progress on disk: the finished blocks of every job of one call. See docs/formats.md."""

import contextlib
import dataclasses
import hashlib
import io
import itertools
import json
import math
import secrets
import shutil
import signal
import threading
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from .._analysis.corrections import RESHAPED, correction_since, in_todays_form
from .._model.description import first_difference
from .._results.encoding import decode_tally, encode_tally
from .._results.files import read_bytes, replacing, require_writable
from .._results.summary import PartialResult
from .._version import STREAM_VERSION, __version__
from .jobs import Job
from .locks import locked

FORMAT, FORMAT_VERSION = "gpusearch checkpoint", 2
SAVE_SECONDS = 2.0


def _terminate(number: int, _: Any) -> None:
    raise SystemExit(128 + number)


class Checkpoint:
    """Holds the file's lock while open, and saves on leaving, whatever the reason."""

    def __init__(self, path: Any, identity: dict[str, Any], seed: int | None) -> None:
        self._path = require_writable("checkpoint", path)
        self._name = str(path)
        # The lock lets the draft keep one name, so that killed runs leave no pile of them.
        self._draft = self._path.with_name(f"{self._path.name}.draft")
        self._identity, self._wanted_seed = json.loads(json.dumps(identity)), seed
        self.seed = secrets.randbits(52) if seed is None else seed
        self._stored: dict[str, PartialResult] = {}
        self._jobs: dict[str, Job] = {}
        self._due, self._warned = time.monotonic() + SAVE_SECONDS, False
        self._has_copy = False

    def _refusal(self, trouble: str, remedy: str = "Give this run another path") -> ValueError:
        return ValueError(f"checkpoint = '{self._name}' {trouble}. It was left as it is. {remedy}.")

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            stack.enter_context(locked(self._path, f"checkpoint = '{self._name}'"))
            if self._path.exists():
                self._load(self._path)
            self._adopt_draft()
            # A handler that the program installed itself stays.
            if (
                threading.current_thread() is threading.main_thread()
                and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
            ):
                signal.signal(signal.SIGTERM, _terminate)
                stack.callback(signal.signal, signal.SIGTERM, signal.SIG_DFL)
            stack.callback(self.save)
            self._leaving = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._leaving.close()

    def _adopt_draft(self) -> None:
        """A whole draft of this run is one whose rename failed, so it is the newer."""
        known = self._stored, self.seed
        try:
            self._load(self._draft)
            self._draft.replace(self._path)
        except ValueError:
            self._stored, self.seed = known
        except OSError:  # The next save tries again.
            pass

    def _load(self, path: Path) -> None:
        content = read_bytes("checkpoint", path)
        try:
            if hashlib.sha256(memoryview(content)[:-32]).digest() != content[-32:]:
                raise ValueError("the checksum is wrong")
            with np.load(io.BytesIO(content), allow_pickle=False) as archive:
                header = json.loads(archive["header"].tobytes())
                if header["format"] != FORMAT:
                    raise ValueError("its format is another")
                if header["format_version"] <= FORMAT_VERSION:
                    jobs = header["jobs"].items()
                    self._stored = {k: decode_tally(fields, archive, f"{k}.") for k, fields in jobs}
        except MemoryError:
            raise
        except Exception as error:  # Damage surfaces as almost any error of zipfile or NumPy.
            trouble = f"is damaged, or is no checkpoint ({error})"
            raise self._refusal(trouble, "Delete it to start again, or use another path") from error
        if header["format_version"] > FORMAT_VERSION:
            raise self._refusal("was written by a newer gpusearch", "Upgrade gpusearch")
        if header["stream_version"] != STREAM_VERSION:
            raise self._refusal(
                f"has stream version {header['stream_version']}, not {STREAM_VERSION}",
                f"Finish the run with gpusearch {header['version']}, or use another path",
            )
        self.seed = header["seed"] if self._wanted_seed is None else self._wanted_seed
        stored, reshaped = in_todays_form(header["identity"], self._identity)
        stored |= {"seed": header["seed"]}
        if difference := first_difference(stored, self._identity | {"seed": self.seed}):
            raise self._refusal(f"belongs to another scenario: {difference}")
        if reshaped:
            self._set_aside(path, RESHAPED)
            self._stored = {}

    def _set_aside(self, path: Path, cause: str) -> None:
        """Keep a copy of the file, whose walkers cannot be carried on."""
        if self._has_copy:
            return
        names = (f"{self._path.name}.old{number or ''}" for number in itertools.count())
        copy = next(own for own in map(self._path.with_name, names) if not own.exists())
        with replacing(copy) as draft:
            shutil.copyfile(path, draft)
        self._has_copy = True
        warnings.warn(
            f"checkpoint = '{self._name}' is from before a correction: {cause}. The walkers that "
            f"this concerns start anew, and the old file is kept as '{copy}'.",
            RuntimeWarning,
            stacklevel=2,
        )

    def resume(self, jobs: Sequence[Job]) -> None:
        """Start the jobs from what is stored, and save their progress from now on."""
        keyed = {str(job.seed): job for job in jobs}
        for key, job in keyed.items():
            if key not in self._stored:
                continue
            if cause := correction_since(self._stored[key].revision, job.scenario):
                self._set_aside(self._path, cause)
                del self._stored[key]
            else:
                job.fold(self._suited(self._stored[key], job))
        self._jobs |= keyed

    def _suited(self, tally: PartialResult, job: Job) -> PartialResult:
        if job.goal.walkers is not None and tally.walkers > job.goal.walkers:
            raise self._refusal(
                f"holds {tally.walkers:,} walkers, more than walkers = {job.goal.walkers:,}",
                "Ask for at least as many, or use another path",
            )
        for option, name, needed in (
            ("keep_times", "times", job.keep.times_up_to == math.inf),
            ("keep_hits", "hit_targets", job.keep.hits),
        ):
            if needed and name not in tally.arrays:
                raise self._refusal(
                    f"was made without {option}", "Leave that out, or use another path"
                )
        unwanted = {"times"} if tally.walkers > job.keep.times_up_to else set()
        unwanted |= set() if job.keep.hits else {"hit_targets", "end_points"}
        arrays = {name: chunks for name, chunks in tally.arrays.items() if name not in unwanted}
        return dataclasses.replace(tally, arrays=arrays)

    def save_if_due(self) -> None:
        if (started := time.monotonic()) >= self._due:
            self.save()
            # Large files are written less often, so that saving takes a tenth of the time at most.
            self._due = started + max(SAVE_SECONDS, 10 * (time.monotonic() - started))

    def save(self) -> None:
        advanced = {
            key: job.whole_blocks
            for key, job in self._jobs.items()
            if job.whole_blocks.walkers > self._stored.get(key, PartialResult()).walkers
        }
        if not advanced and not self._has_copy and (self._path.exists() or not self._jobs):
            return
        tallies, jobs = self._stored | advanced, {}
        arrays: dict[str, np.ndarray] = {}
        for key, tally in tallies.items():
            jobs[key], own = encode_tally(tally)
            arrays |= {f"{key}.{name}": array for name, array in own.items()}
        header = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "stream_version": STREAM_VERSION,
            "version": __version__,
            "identity": self._identity,
            "seed": self.seed,
            "jobs": jobs,
        }
        arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
        try:
            with replacing(self._path, self._draft) as draft, draft.open("wb+") as file:
                np.savez(file, allow_pickle=False, **arrays)
                file.seek(0)
                file.write(hashlib.file_digest(file, "sha256").digest())  # Zip readers skip it.
        except OSError as error:
            if not self._warned:
                self._warned = True
                warnings.warn(
                    f"{error} The run goes on, and will try to save its checkpoint again.",
                    RuntimeWarning,
                    stacklevel=2,
                )
        else:
            self._stored = tallies
