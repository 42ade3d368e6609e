"""What this machine has, found without importing Numba or CuPy."""

import contextlib
import ctypes
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_NO_DEVICE, _STUB_LIBRARY = 100, 34  # Codes of cuInit.
_CAPABILITY_MAJOR, _CAPABILITY_MINOR = 75, 76  # Attributes of a device.


class Driver(NamedTuple):
    version: int  # 12040 for CUDA 12.4, and 0 without a driver.
    devices: tuple[str, ...]
    trouble: str | None  # Why a GPU that is there cannot be reached.
    capabilities: tuple[int, ...] = ()  # Of each device: 86 for sm_86.

    @property
    def gpu_present(self) -> bool:
        return bool(self.devices or self.trouble)


def _quota(folder: Path) -> int | None:
    """The cores that one cgroup allows, in version 2 or 1. No quota reads "max" or -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError):
            quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            if quota > 0 < period:
                return math.ceil(quota / period)
    return None


def _cgroups(controller: str = "cpu") -> Iterator[Path]:
    """The folders of this process's cgroups, and of all above them, whose quotas hold too."""
    memberships = ["0::/", f"1:{controller}:/"]
    with contextlib.suppress(OSError):
        memberships += Path("/proc/self/cgroup").read_text().splitlines()
    for line in memberships:
        controllers, _, place = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        group = Path(place.lstrip("/"))
        for mount in (controller, "cpu,cpuacct", controllers) if controllers else ("", "unified"):
            yield from (Path("/sys/fs/cgroup", mount, part) for part in (group, *group.parents))


def core_limit() -> tuple[int, str]:
    """How many cores this process should use, and what limits it to that."""
    present = os.cpu_count() or 1
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else present
    limits = [(allowed, "CPU affinity" if allowed < present else "the machine")]
    for folder in dict.fromkeys(_cgroups()):
        if quota := _quota(folder):
            limits.append((quota, f"the cgroup quota in {folder}"))
    for name in ("SLURM_CPUS_PER_TASK", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        # OpenMP takes a list, with one number for each level of nesting.
        with contextlib.suppress(ValueError):
            if (count := int(os.environ.get(name, "").partition(",")[0])) > 0:
                limits.append((count, name))
    return min(limits, key=lambda limit: limit[0])


def usable_cores() -> int:
    return core_limit()[0]


def memory_bytes() -> float:
    """How much this process may hold. Infinite if the platform does not tell."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for folder in _cgroups("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with contextlib.suppress(OSError, ValueError):
                limits.append(int((folder / name).read_text()))
    return min(limits)


def _card_on_bus() -> bool:
    for device in Path("/sys/bus/pci/devices").glob("*"):
        with contextlib.suppress(OSError):
            vendor, kind = ((device / name).read_text() for name in ("vendor", "class"))
            if vendor.startswith("0x10de") and kind.startswith("0x03"):
                return True
    return False


@functools.cache
def driver() -> Driver:
    try:
        library = ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
    except OSError:
        return Driver(0, (), "the NVIDIA driver is not installed" if _card_on_bus() else None)
    version, count = ctypes.c_int(), ctypes.c_int()
    library.cuDriverGetVersion(ctypes.byref(version))
    if status := library.cuInit(0):
        absent = status in (_NO_DEVICE, _STUB_LIBRARY)
        trouble = f"the NVIDIA driver does not start (CUDA error {status})"
        return Driver(version.value, (), None if absent else trouble)
    library.cuDeviceGetCount(ctypes.byref(count))
    names, capabilities = [], []
    for ordinal in range(count.value):
        handle, name = ctypes.c_int(), ctypes.create_string_buffer(256)
        library.cuDeviceGet(ctypes.byref(handle), ordinal)
        library.cuDeviceGetName(name, len(name), handle)
        names.append(name.value.decode(errors="replace"))
        major, minor = ctypes.c_int(), ctypes.c_int()
        library.cuDeviceGetAttribute(ctypes.byref(major), _CAPABILITY_MAJOR, handle)
        library.cuDeviceGetAttribute(ctypes.byref(minor), _CAPABILITY_MINOR, handle)
        capabilities.append(10 * major.value + minor.value)
    return Driver(version.value, tuple(names), None, tuple(capabilities))
