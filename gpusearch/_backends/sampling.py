"""The sphere samplers on their own, over arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._kernels import sphere_samplers
from .._kernels.numerics.random import Stream
from .._program.program import envelopes, key_of
from .._tracing.cache import machine_code
from .._tracing.kinds import word
from .._tracing.native import native


def _stream(key: Any, index: Any) -> Stream:
    return Stream(key, index.astype(np.uint64), index.emitter.lift(np.uint64(0)), word(0))


def _exit_time(table: Any, key: Any, index: Any, _: Any) -> Any:
    return sphere_samplers.exit_time(table, _stream(key, index), np.float64)


def _radius(table: Any, key: Any, index: Any, time: Any) -> Any:
    return sphere_samplers.no_exit_radius(table, _stream(key, index), time)


def _overwrite(
    sampler: Callable[..., Any], table: np.ndarray, values: np.ndarray, seed: int
) -> None:
    def source() -> Callable[..., None]:
        sample = native(sampler)

        def loop(table: Any, key: Any, values: Any) -> None:
            for index in range(values.size):
                values[index] = sample(table, key, index, values[index])

        return loop

    arguments = (table, key_of(seed), values)
    machine_code(f"sampler{sampler.__name__}".replace("_", "-"), source, *arguments)(*arguments)


def fill_exit_times(times: np.ndarray, seed: int) -> None:
    _overwrite(_exit_time, envelopes(times.dtype)[0], times, seed)


def replace_times_by_radii(values: np.ndarray, seed: int) -> None:
    _overwrite(_radius, envelopes(values.dtype)[1], values, seed)
