"""Compiled kernels on disk, keyed on all kernel source.

Numba's own cache misses changes to a callee in another file, and its index is not safe against
two processes that compile different signatures at once. Here each kernel has its own file,
written atomically and checked when read. A cache that cannot be written is done without.
"""

import contextlib
import functools
import gc
import hashlib
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import platformdirs
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from .notices import notify

_PACKAGE = Path(__file__).parents[1]
_SOURCES = [
    _PACKAGE / name
    for name in ("_tracing", "_kernels", "_program", "_backends", "../cpu_reference")
]
_compiled: dict[str, Any] = {}
_compiling = threading.Lock()


def cache_directory() -> Path:
    for variable, below in (("GPUSEARCH_CACHE_DIR", ""), ("NUMBA_CACHE_DIR", "gpusearch")):
        if os.environ.get(variable):
            return Path(os.path.expanduser(os.environ[variable]), below)
    if (base := os.environ.get("XDG_CACHE_HOME", "")).startswith("~"):
        return Path(os.path.expanduser(base), "gpusearch")
    return platformdirs.user_cache_path("gpusearch")


@functools.cache
def _source_digest() -> bytes:
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {llvmlite.__version__}".encode())
    for folder in _SOURCES:
        for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.json")]):
            digest.update(path.read_bytes())
    return digest.digest()


class DiskCache(NullCache):
    """Stands in for the cache of a Numba dispatcher. ``machine`` names what code is built for."""

    def __init__(
        self,
        name: str,
        machine: object,
        freeze: Callable[[Any], Any],
        thaw: Callable[[Any, Any], Any],
    ) -> None:
        self.name, self.machine, self.freeze, self.thaw = name, machine, freeze, thaw

    def _path(self, signature: Any) -> Path:
        key = _source_digest() + f"{self.machine} {signature}".encode()
        return cache_directory() / f"{self.name}-{hashlib.sha256(key).hexdigest()[:32]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(OSError):
            stored = self._path(signature).read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return self.thaw(context, pickle.loads(stored[32:]))
        notify(f"compiling the {self.name} kernel for first use ...")
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        payload = serialize.dumps(self.freeze(compiled))
        path = self._path(signature)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=path.parent) as folder:
                draft = Path(folder, path.name)
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(path)
        except OSError as error:
            notify(
                f"cannot keep the kernel in {path.parent} ({error.strerror}). "
                "Set GPUSEARCH_CACHE_DIR to a writable folder to start faster."
            )


def cached_on_cpu(function: Callable[..., Any], name: str) -> Any:
    """``function`` as a Numba dispatcher that releases the GIL and uses the disk cache."""
    # Cached code from different processes meets in one symbol table, so names must differ.
    function.__qualname__ = name.replace("-", "_")
    dispatcher: Any = numba.njit(
        nogil=True, error_model="numpy", no_cfunc_wrapper=True, no_rewrites=True, _nrt=False
    )(function)
    dispatcher._cache = DiskCache(
        name,
        dispatcher.targetctx.codegen().magic_tuple(),
        lambda compiled: compiled._reduce(),
        lambda context, payload: CompileResult._rebuild(context, *payload),
    )
    return dispatcher


@contextlib.contextmanager
def _collection_deferred() -> Iterator[None]:
    """A compiler makes so many objects that the search for garbage among them slows it down."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def machine_code(name: str, source: Callable[[], Callable[..., Any]], *arguments: Any) -> Any:
    """The compiled entry point for ``arguments``. It skips Numba's slow typing of each call."""
    if name not in _compiled:
        with _compiling, _collection_deferred():
            if name not in _compiled:
                dispatcher = cached_on_cpu(source(), name)
                _compiled[name] = (
                    dispatcher,
                    dispatcher.compile(tuple(map(numba.typeof, arguments))),
                )
    return _compiled[name][1]
