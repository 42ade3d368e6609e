"""Put the driver beneath the real CuPy, numba-cuda and cuda.core of this process, for good.

They find it as ``libcuda.so.1``. CuPy also has NVIDIA's runtime library linked in, which refuses
any driver but NVIDIA's, so its calls are answered here, in terms of ours.
"""

import ctypes
import inspect
import os
import subprocess
import sys
import traceback

import numpy as np

from .driver import NOT_SUPPORTED, Driver, DriverError, int32, ptx_name, put_pointer, read_cubin

MOST_ARGUMENTS = 11
FUNCTIONS = [name for name in vars(Driver) if name.startswith("cu")] + ["cuGetProcAddress"]
# The result and the arguments of each runtime function: i is an int, n a size, and O an object.
RUNTIME = {
    **dict.fromkeys(["getDevice", "getDeviceCount", "driverGetVersion", "runtimeGetVersion"], "i"),
    **dict.fromkeys(["free", "streamDestroy", "streamSynchronize"], "On"),
    **dict.fromkeys(["streamCreateWithFlags", "streamCreateWithPriority"], "n"),
    **dict.fromkeys(["streamIsCapturing", "pointerGetMemoryType"], "in"),
    **dict.fromkeys(["setDevice", "getDeviceProperties"], "Oi"),
    "_ensure_context": "O",
    "deviceGetAttribute": "iii",
    "malloc": "nn",
    "memsetAsync": "Oninn",
    "memcpy": "Onnn",
    "memcpyAsync": "Onnnin",
}
# Unlike a ctypes callback, this passes a Python error on as Cython expects it.
RUNTIME_STUB = """
void *to_{name};
long runtime_{name}({parameters}) {{
    void *result = PyObject_CallFunction(to_{name}, "{formats}"{arguments});
    return {returned};
}}
"""
PYTHON_API = """
void *PyObject_CallFunction(void *, const char *, ...);
long PyLong_AsLong(void *);
"""
_alive = []  # Callbacks must outlive their callers.


def build_library(folder):
    """A library that only forwards each function to a pointer, which `install` sets."""
    parameters = ", ".join(f"long a{i}" for i in range(MOST_ARGUMENTS))
    arguments = parameters.replace("long ", "")
    source = "".join(
        f"int (*to_{name})({parameters});\n"
        + "".join(
            f"int {name}{suffix}({parameters}) {{ return to_{name}({arguments}); }}\n"
            for suffix in ("", "_v2")
        )
        for name in FUNCTIONS
    )
    source += PYTHON_API
    for name, (result, *kinds) in RUNTIME.items():
        failed = -1 if result == "i" else 0
        number = f"result ? PyLong_AsLong(result) : {failed}"
        declared = [f"{'int' if kind == 'i' else 'long'} a{i}" for i, kind in enumerate(kinds)]
        source += RUNTIME_STUB.format(
            name=name,
            parameters=", ".join(declared),
            formats="".join(kinds),
            arguments="".join(f", a{i}" for i in range(len(kinds))),
            returned="(long) result" if result == "O" else number,
        )
    path = folder / "libcuda.so.1"
    command = ["cc", "-shared", "-fPIC", "-Wl,-soname,libcuda.so.1", "-xc", "-", "-o", path]
    subprocess.run(command, input=source, text=True, check=True)
    return path


def _address(callback):
    _alive.append(callback)
    return ctypes.cast(callback, ctypes.c_void_p).value


def _entry_point(function):
    def guarded(*arguments):
        try:
            function(*arguments)
        except DriverError as error:
            return error.args[0]
        except BaseException:  # ctypes would only print it, and go on.
            traceback.print_exc(file=sys.__stderr__)
            os._exit(70)
        return 0

    arguments = [ctypes.c_size_t] * len(inspect.signature(function).parameters)
    return _address(ctypes.CFUNCTYPE(ctypes.c_int, *arguments)(guarded))


def _install_driver(driver, path):
    def unsupported():
        raise DriverError(NOT_SUPPORTED)

    def cuGetProcAddress(name, pointer, version):
        known = entries.get(ctypes.string_at(name).decode(), missing)
        put_pointer(pointer, known if int32(version) <= driver.version else 0)

    entries = {name: _entry_point(getattr(driver, name, cuGetProcAddress)) for name in FUNCTIONS}
    missing, library = _entry_point(unsupported), ctypes.CDLL(path)
    for name, address in entries.items():
        ctypes.c_void_p.in_dll(library, f"to_{name}").value = address


class Runtime:
    """What CuPy asks of the runtime library. Any call opens GPU 0 if no card is current."""

    def __init__(self, driver):
        self.driver = driver

    def getDevice(self):
        return self.driver.device if self.driver.stack else 0

    def setDevice(self, device):
        self.driver.cuCtxSetCurrent(self.driver.retain(device))

    def _ensure_context(self):
        if not self.driver.stack:
            self.setDevice(0)

    def getDeviceCount(self):
        return len(self.driver.cards)

    def driverGetVersion(self):
        return self.driver.version

    runtimeGetVersion = driverGetVersion

    def deviceGetAttribute(self, attribute, device):
        return self.driver.attribute(attribute, device)

    def getDeviceProperties(self, device):
        return {"warpSize": 32}

    def malloc(self, size):
        self._ensure_context()
        return self.driver.allocate(size)

    def free(self, address):
        self._ensure_context()
        self.driver.release(address)

    def streamCreateWithFlags(self):
        self._ensure_context()
        return self.driver.new_stream()

    streamCreateWithPriority = streamCreateWithFlags

    def streamDestroy(self, stream):
        self._ensure_context()
        self.driver.synchronize(stream, report=False)
        del self.driver.streams[stream]

    def streamSynchronize(self, stream):
        self.driver.synchronize(stream)

    def streamIsCapturing(self, stream):
        return 0

    def pointerGetMemoryType(self, address):
        return 0

    def memsetAsync(self, address, byte, size, stream):
        self.driver.enqueue(stream, lambda: ctypes.memset(address, byte, size))

    def memcpy(self, target, source, size):
        """On the default stream, which does not wait for any other."""
        ctypes.memmove(target, source, size)

    def memcpyAsync(self, target, source, size, kind, stream):
        if kind == 1:  # The host's pageable memory is read at once.
            source = ctypes.string_at(source, size)
        self.driver.enqueue(stream, lambda: ctypes.memmove(target, source, size))
        if kind == 2:  # And it is written before the call returns.
            self.driver.synchronize(stream)


def _install_runtime(driver, path):
    """Cython modules find each other's functions in capsules, when they are first imported."""
    from cupy_backends.cuda.api import runtime as module

    def raising(method):
        count = len(inspect.signature(method).parameters)

        def call(*arguments):
            try:
                return method(*arguments[:count])
            except DriverError as error:
                failure = module.CUDARuntimeError.__new__(module.CUDARuntimeError, str(error))
                failure.status = error.args[0]
                raise failure from None

        return call

    runtime, library = Runtime(driver), ctypes.PyDLL(path)
    for name in RUNTIME:
        _alive.append(call := raising(getattr(runtime, name)))
        ctypes.c_void_p.in_dll(library, f"to_{name}").value = id(call)
        pointer = ctypes.cast(getattr(library, f"runtime_{name}"), ctypes.c_void_p)
        ctypes.pythonapi.PyCapsule_SetPointer(ctypes.py_object(module.__pyx_capi__[name]), pointer)
        setattr(module, name, call)


def _record_ptx(folder):
    """A driver is handed machine code, so keep the PTX that the same link step makes."""
    from numba.cuda.codegen import CUDACodeLibrary

    get_cubin = CUDACodeLibrary.get_cubin

    def link(library, cc=None):
        cubin = get_cubin(library, cc)
        image = np.frombuffer(bytes(cubin.code), np.uint8)
        if not (path := folder / ptx_name(read_cubin(image.ctypes.data))).exists():
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_text(library.get_lto_ptx(cc))
            draft.replace(path)
        return cubin

    CUDACodeLibrary.get_cubin = link


def install(library, cards):
    from importlib import metadata

    major = int(metadata.version("cuda-bindings").partition(".")[0])
    driver = Driver(cards, library.parent, {12: 12090, 13: 13000}[major])
    os.environ["CUPY_COMPILE_WITH_PTX"] = "1"
    _install_driver(driver, library)
    _install_runtime(driver, library)
    _record_ptx(library.parent)
    return driver
