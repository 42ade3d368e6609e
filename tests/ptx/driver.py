"""A CUDA driver whose cards run PTX on the host.

It is strict where real cards are, or are merely lucky: work waits on its stream until that is
synchronised, fresh memory holds garbage, and a kernel may touch only its own card's allocations.
Each ``cu...`` method is the driver's function of that name. Arguments arrive as raw integers.
"""

import ctypes
import functools
import hashlib
import itertools
import struct
import threading
import time
from collections import deque
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

from .machine import Fault, Kernel

OUT_OF_MEMORY, UNAVAILABLE, INVALID_DEVICE, INVALID_CONTEXT = 2, 46, 101, 201
INVALID_HANDLE, ILLEGAL_ADDRESS, LAUNCH_FAILED, NOT_SUPPORTED = 400, 700, 719, 801
ERRORS = {
    OUT_OF_MEMORY: b"out of memory",
    UNAVAILABLE: b"CUDA-capable device(s) is/are busy or unavailable",
    ILLEGAL_ADDRESS: b"an illegal memory access was encountered",
    LAUNCH_FAILED: b"unspecified launch failure",
}
SLOW_SECONDS = 0.02  # Real drivers dawdle in these calls, which is when threads collide.
translate = functools.cache(Kernel)


class DriverError(Exception):
    def __str__(self):
        return ERRORS.get(self.args[0], b"an error of the driver").decode()


def put(address, value, kind=ctypes.c_int):
    kind.from_address(address).value = value


def put_pointer(address, value):
    put(address, value, ctypes.c_size_t)


def int32(raw):
    return ctypes.c_int(raw).value


def read_cubin(address):
    """An ELF image ends with its table of segments or of sections."""
    segments, sections, *sizes = struct.unpack("32xQQ6xHHHH2x", ctypes.string_at(address, 64))
    end = max(segments + sizes[0] * sizes[1], sections + sizes[2] * sizes[3])
    return ctypes.string_at(address, end)


def ptx_name(cubin):
    return f"{hashlib.sha256(cubin).hexdigest()}.ptx"


@dataclass(eq=False)
class Card:
    capability: int = 86
    busy: bool = False  # Someone else's, in exclusive mode.
    free: int = 2**33
    largest_allocation: float = float("inf")
    contexts_requested: int = 0
    allocations: dict = field(default_factory=dict)
    peak: int = 0

    @property
    def used(self):
        return sum(block.size for block in list(self.allocations.values()))


class Driver:
    def __init__(self, cards, images, version):
        """``images`` is a folder with the PTX that each cubin was made from."""
        self.cards, self.images, self.version = cards, images, version
        self.loaded, self.launches, self.streams = [], [], {}  # Of gpusearch's own kernels.
        self.edit = lambda ptx: ptx  # Tests may damage the code,
        self.fails_after = float("inf")  # or a later launch.
        self._thread, self._objects, self._handles = threading.local(), {}, itertools.count(64, 8)
        self._translating = threading.Lock()

    def _new(self, address, thing):
        put_pointer(address, handle := next(self._handles))
        self._objects[handle] = thing
        return handle

    # Contexts. That of card n has the handle n + 1.

    @property
    def stack(self):
        return self._thread.__dict__.setdefault("stack", [])

    @property
    def device(self):
        if not self.stack:
            raise DriverError(INVALID_CONTEXT)
        return self.stack[-1] - 1

    def retain(self, device):
        self.cards[device].contexts_requested += 1
        if self.cards[device].busy:
            raise DriverError(UNAVAILABLE)
        return device + 1

    def attribute(self, attribute, device):
        capability = self.cards[device].capability
        known = {1: 1024, 10: 32, 16: 1, 75: capability // 10, 76: capability % 10}
        return known.get(attribute, 1)

    def cuInit(self, flags):
        pass

    def cuGetExportTable(self, table):
        """NVRTC asks for NVIDIA's private functions, and can do without."""
        put_pointer(table, 0)
        raise DriverError(NOT_SUPPORTED)

    def cuDriverGetVersion(self, version):
        put(version, self.version)

    def cuGetErrorName(self, code, name):
        put(name, b"CUDA_ERROR", ctypes.c_char_p)

    def cuGetErrorString(self, code, text):
        put(text, ERRORS.get(int32(code), b"an error of the driver"), ctypes.c_char_p)

    def cuDeviceGetCount(self, count):
        put(count, len(self.cards))

    def cuDeviceGet(self, device, ordinal):
        if int32(ordinal) >= len(self.cards):
            raise DriverError(INVALID_DEVICE)
        put(device, int32(ordinal))

    def cuDeviceGetName(self, name, size, device):
        time.sleep(SLOW_SECONDS)
        ctypes.memmove(name, b"Translator\0", 11)

    def cuDeviceGetUuid(self, uuid, device):
        ctypes.memset(uuid, int32(device) + 1, 16)

    def cuDeviceGetAttribute(self, value, attribute, device):
        put(value, self.attribute(int32(attribute), int32(device)))

    def cuDevicePrimaryCtxRetain(self, context, device):
        put_pointer(context, self.retain(int32(device)))

    def cuDevicePrimaryCtxRelease(self, device):
        pass

    def cuCtxGetCurrent(self, context):
        put_pointer(context, self.stack[-1] if self.stack else 0)

    def cuCtxSetCurrent(self, context):
        self.stack[-1:] = [context] if context else []

    def cuCtxPushCurrent(self, context):
        self.stack.append(context)

    def cuCtxPopCurrent(self, context):
        if context:
            put_pointer(context, self.device + 1)
        self.stack.pop()

    def cuCtxGetDevice(self, device):
        put(device, self.device)

    # Memory and streams.

    def cuMemGetInfo(self, free, total):
        card = self.cards[self.device]
        put_pointer(free, card.free - card.used)
        put_pointer(total, card.free)

    def allocate(self, size):
        card = self.cards[self.device]
        if size > min(card.free - card.used, card.largest_allocation):
            raise DriverError(OUT_OF_MEMORY)
        padded = np.full(size + 512, 0xA5, np.uint8)
        block = padded[-padded.ctypes.data % 512 :][:size]
        card.allocations[block.ctypes.data] = block
        card.peak = max(card.peak, card.used)
        return block.ctypes.data

    def release(self, address):
        """As on a real card, all queued work ends first."""
        for handle in list(self.streams):
            self.synchronize(handle, report=False)
        del self.cards[self.device].allocations[address]

    def new_stream(self):
        handle = next(self._handles)
        self.streams[handle] = SimpleNamespace(
            device=self.device, pending=deque(), lock=threading.Lock(), fault=None
        )
        return handle

    def enqueue(self, handle, work):
        if handle <= 2:  # A default stream.
            return work()
        if self.streams[handle].device != self.device:
            raise DriverError(INVALID_HANDLE)
        self.streams[handle].pending.append(work)

    def synchronize(self, handle, report=True):
        if not (stream := self.streams.get(handle)):
            return
        with stream.lock:
            while stream.pending:
                try:
                    stream.pending.popleft()()
                except DriverError as error:
                    stream.fault = error.args[0]
            if report and (fault := stream.fault):
                stream.fault = None
                raise DriverError(fault)

    def cuStreamGetCtx(self, handle, context):
        put_pointer(context, (self.streams[handle].device if handle > 2 else self.device) + 1)

    # Code. CuPy hands over PTX, and numba-cuda a cubin.

    def cuModuleLoadData(self, module, image):
        self._new(module, SimpleNamespace(ptx=ctypes.string_at(image).decode(), cubin=None))

    def cuLibraryLoadData(self, library, image):
        time.sleep(SLOW_SECONDS)
        cubin = read_cubin(image)
        ptx = self.edit((self.images / ptx_name(cubin)).read_text())
        self.loaded.append(SimpleNamespace(ptx=ptx, cubin=cubin))
        self._new(library, self.loaded[-1])

    def cuModuleGetFunction(self, function, module, name):
        put_pointer(function, module)  # Each has one kernel.

    def cuLibraryGetKernel(self, kernel, library, name):
        time.sleep(SLOW_SECONDS)
        put_pointer(kernel, library)

    def cuKernelGetLibrary(self, library, kernel):
        put_pointer(library, kernel)

    def cuKernelGetAttribute(self, value):
        put(value, 128)

    def cuFuncGetAttribute(self, value):
        put(value, 1024)

    def cuModuleUnload(self):
        pass

    def cuLibraryUnload(self):
        pass

    def cuLaunchKernel(self, function, gx, gy, gz, bx, by, bz, shared, stream, parameters):
        code, card = self._objects[function], self.cards[self.device]
        with self._translating:
            kernel = translate(code.ptx)
        pointers = (ctypes.c_void_p * len(kernel.sizes)).from_address(parameters)
        arguments = [ctypes.string_at(*pair) for pair in zip(pointers, kernel.sizes, strict=True)]
        if code.cubin:
            lanes = int.from_bytes(arguments[-2], "little")
            self.launches.append(SimpleNamespace(stream=stream, lanes=lanes, device=self.device))
        broken = code.cubin and len(self.launches) > self.fails_after

        def run():
            if broken:
                raise DriverError(LAUNCH_FAILED)
            arrays = [(start, start + b.size) for start, b in list(card.allocations.items())]
            try:
                kernel.launch(int32(gx), int32(bx), arguments, arrays)
            except Fault:
                raise DriverError(ILLEGAL_ADDRESS) from None

        self.enqueue(stream, run)

    def cuLaunchKernelEx(self, config, function, parameters):
        *shape, stream = struct.unpack("7IQ", ctypes.string_at(config, 40))
        self.cuLaunchKernel(function, *shape, stream, parameters)
