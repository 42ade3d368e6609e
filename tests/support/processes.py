"""Child processes."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]


def python(code, *arguments, **environment):
    """Run ``code`` from the checkout, and return the finished process if it succeeded."""
    process = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=ROOT,
        env=os.environ | environment,
    )
    assert process.returncode == 0, process.stderr
    return process


def start_command(*arguments):
    command = [sys.executable, "-m", "gpusearch", *map(str, arguments)]
    # Tests that run in a shell's background would pass on its deafness to Ctrl-C.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    finally:
        signal.signal(signal.SIGINT, previous)


def wait_for(condition, process=None):
    """The suite's timeout bounds the wait."""
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        time.sleep(0.02)
