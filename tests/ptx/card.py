"""A card made of the PTX translator.

Only the driver and CuPy are replaced. gpusearch's host code, and Numba's typing, compiler, linker
and argument marshalling, are those of a real launch.
"""

import contextlib
import functools
import sys
import threading
from types import SimpleNamespace

import pytest
from numba import cuda
from numba.cuda import codegen, dispatcher
from numba.cuda.cudadrv import devices, driver

from gpusearch._backends import hardware, selection

from . import fake_cupy
from .machine import Fault, Kernel

_PTX_OF_CUBIN = {}
_translate = functools.cache(Kernel)


class Context:
    create_external_stream = driver.Context.create_external_stream

    def __init__(self, card):
        self.card = card
        self.device = SimpleNamespace(compute_capability=card.compute_capability, id=0)

    def create_module_image(self, cubin, *_):
        self.card.cubins.append(bytes(cubin.code))
        self.card.ptx.append(self.card.edit(_PTX_OF_CUBIN[self.card.cubins[-1]]))
        module = SimpleNamespace(initialized=True)
        module.get_function = lambda _, ptx=self.card.ptx[-1]: SimpleNamespace(
            module=module, kernel=ptx
        )
        return module


class Card:
    def __init__(self, compute_capability=(8, 6), multiprocessors=1):
        self.compute_capability, self.multiprocessors = compute_capability, multiprocessors
        self.ptx, self.cubins, self.launches, self.entered = [], [], [], set()
        self.edit = lambda ptx: ptx  # Tests may damage the code,
        self.largest_array = self.fails_after = float("inf")  # the memory, or a later launch.
        self._thread = threading.local()

    def _launch(self, stream, config, ptx, *arguments):
        arrays, self._thread.arrays = self._thread.arrays, []
        self.launches.append(SimpleNamespace(stream=int(stream), lanes=arguments[-2].value))
        broken = len(self.launches) > self.fails_after

        def run():
            try:
                if broken:
                    raise Fault("cudaErrorLaunchFailure: unspecified launch failure")
                _translate(ptx).launch(config.grid[0], config.block[0], arguments, arrays)
            except Fault as fault:
                raise fake_cupy.CUDARuntimeError(str(fault)) from None

        fake_cupy.Stream.by_pointer[int(stream)].pending.append(run)

    @contextlib.contextmanager
    def plugged_in(self, cache):
        context, get_cubin = Context(self), codegen.CUDACodeLibrary.get_cubin
        wrap_arg = dispatcher.wrap_arg

        def link(library, cc=None):
            cubin = get_cubin(library, cc)
            if bytes(cubin.code) not in _PTX_OF_CUBIN:
                _PTX_OF_CUBIN[bytes(cubin.code)] = library.get_lto_ptx(cc)
            return cubin

        def note_array(array):
            start = array.device_ctypes_pointer.value
            self._thread.__dict__.setdefault("arrays", []).append((start, start + array.alloc_size))
            return wrap_arg(array)

        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(sys.modules, "cupy", fake_cupy.module(self))
            patch.setattr(devices._runtime, "get_or_create_context", lambda _: context)
            patch.setattr(devices._runtime, "ensure_context", contextlib.nullcontext)
            patch.setattr(cuda, "gpus", [contextlib.nullcontext()] * 2)
            patch.setattr(driver, "_to_core_stream", lambda stream: stream)
            patch.setattr(codegen.CUDACodeLibrary, "get_cubin", link)
            patch.setattr(dispatcher, "wrap_arg", note_array)
            patch.setattr(dispatcher, "LaunchConfig", SimpleNamespace)
            patch.setattr(dispatcher, "launch", self._launch)
            patch.setattr(hardware, "driver", lambda: hardware.Driver(12090, ("A", "B"), None))
            patch.setattr(selection, "open_cuda", functools.cache(selection.open_cuda.__wrapped__))
            patch.setattr(selection, "_verdicts", {})
            patch.setattr(selection, "_warned", set())
            _redirect_device_cache(patch, cache)
            yield self


def _redirect_device_cache(patch, folder):
    """The PTX of a cubin is known only in the process that linked it."""
    from gpusearch._backends.cache import DiskCache

    path = DiskCache._path

    def redirected(cache, signature):
        usual = path(cache, signature)
        return folder / usual.name if cache.name.startswith("cuda") else usual

    patch.setattr(DiskCache, "_path", redirected)
