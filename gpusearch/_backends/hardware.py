"""What this machine has, found without importing Numba or CuPy."""

import contextlib
import ctypes
import functools
import math
import os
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


def usable_cores() -> int:
    """The cores that affinity and a container's quota leave to this process."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    with contextlib.suppress(OSError, ValueError):  # The quota reads "max" if there is none.
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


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
