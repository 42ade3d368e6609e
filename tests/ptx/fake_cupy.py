"""The part of CuPy that gpusearch uses, on host memory, and as strict as the real one.

Its arrays never turn into NumPy's by themselves, never mix with them, and cannot be read while a
launch on their stream is unfinished.
"""

import threading
from types import ModuleType, SimpleNamespace

import numpy as np

FUNCTIONS = ("zeros", "ones", "full", "where", "minimum", "maximum")
METHODS = ("astype", "view", "reshape", "ravel", "min", "max", "sum", "any", "argmax")
_current = threading.local()


class OutOfMemoryError(MemoryError):
    pass


class CUDARuntimeError(RuntimeError):
    pass


class Stream:
    """Launches wait here, and run only when the stream is synchronised."""

    by_pointer = {}

    def __init__(self, null=False, non_blocking=False):
        self.ptr, self.pending = id(self), []
        Stream.by_pointer[self.ptr] = self

    def __enter__(self):
        _current.stream = self

    def __exit__(self, *_):
        _current.stream = None

    def synchronize(self):
        while self.pending:
            self.pending.pop(0)()


def _bare(value):
    if isinstance(value, np.ndarray):
        raise TypeError("Unsupported type numpy.ndarray")
    if not isinstance(value, Array):
        return value
    assert value.stream is _current.stream, "an array was used outside its stream"
    assert not value.stream.pending, "an array was used before its launch had finished"
    return value.data


def _lifted(function):
    return lambda *arguments: Array(np.asarray(function(*map(_bare, arguments))))


class Array(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, data):
        self.data, self.stream, self.shape = data, _current.stream, data.shape

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __array_ufunc__(self, ufunc, method, *inputs):
        return _lifted(getattr(ufunc, method))(*inputs)

    def __getattr__(self, name):
        if name not in METHODS:
            raise AttributeError(name)
        if name == "sum":
            assert self.data.dtype.kind != "f", "a float sum differs between devices"
        return _lifted(getattr(_bare(self), name))

    def __getitem__(self, index):
        return Array(np.asarray(_bare(self)[_bare(index)]))

    def __setitem__(self, index, value):
        _bare(self)[index] = _bare(value)

    def __len__(self):
        return len(self.data)

    def __int__(self):
        return int(_bare(self))

    def __float__(self):
        return float(_bare(self))

    def __bool__(self):
        return bool(_bare(self))

    def get(self):
        return _bare(self).copy()

    @property
    def __cuda_array_interface__(self):
        return self.data.__array_interface__ | {"version": 3, "stream": self.stream.ptr}


def _add_at(array, indices, values):
    assert array.data.dtype == np.uint64, "only integer atomics are reproducible"
    np.add.at(*map(_bare, (array, indices, values)))


def module(card):
    def allocating(function):
        def allocate(size, *arguments):
            if size > card.largest_array:
                raise OutOfMemoryError(f"Out of memory allocating {size} items")
            return _lifted(function)(size, *arguments)

        return allocate

    class Device:
        attributes = {"MultiProcessorCount": card.multiprocessors}
        compute_capability = "".join(map(str, card.compute_capability))

        def __init__(self, device=None):
            self.id = device

        def __enter__(self):
            card.entered.add(self.id)

        def __exit__(self, *_):
            pass

    cupy = ModuleType("cupy")
    for name in FUNCTIONS:
        wrap = allocating if name in ("zeros", "ones", "full") else _lifted
        setattr(cupy, name, wrap(getattr(np, name)))
    cupy.asarray, cupy.asnumpy = lambda host: Array(host.copy()), Array.get
    cupy.add = SimpleNamespace(at=_add_at)
    runtime = SimpleNamespace(
        getDeviceCount=lambda: 2, runtimeGetVersion=lambda: 12090, driverGetVersion=lambda: 12090
    )
    cupy.cuda = SimpleNamespace(Device=Device, Stream=Stream, runtime=runtime)
    return cupy
