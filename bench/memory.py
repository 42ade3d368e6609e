"""The most memory that this process has held."""

import resource
from pathlib import Path


def peak_bytes():
    try:  # On Linux, ru_maxrss starts from the parent's.
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
