"""The ways in which all benchmarks measure."""

import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]


def cpu_seconds(work, *arguments, **options):
    """What it returns, and how long it took."""
    started = time.process_time()
    return work(*arguments, **options), time.process_time() - started


def in_turns(benchmark, ours, theirs, rounds=5):
    """The median of ``ours() / theirs()``, and of ``ours()``.

    They take turns, so that a drifting machine affects both alike.
    """
    pairs = []
    benchmark.pedantic(lambda: pairs.append((ours(), theirs())), rounds=rounds)
    mine, other = np.moveaxis(pairs, 1, 0)
    return np.median(mine / other, axis=0), np.median(mine, axis=0)


def in_own_process(*arguments, checkout=ROOT, **environment):
    """What Python prints for these arguments."""
    command = [sys.executable, *map(str, arguments)]
    options = {"cwd": checkout, "env": os.environ | environment}
    return subprocess.run(command, check=True, capture_output=True, **options).stdout


def peak_bytes():
    """The most memory that this process has held."""
    try:  # On Linux, ru_maxrss starts from the parent's.
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
