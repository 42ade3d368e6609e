"""Sum the notes of a `Census` by voxel, where they lie. The sums are integers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._kernels.watches import weighed
from .base import to_host


def _adder() -> Callable[..., None]:
    from .._tracing.native import native

    terms = native(weighed)

    def add(codes: np.ndarray, phases: np.ndarray, lives: np.ndarray, sums: np.ndarray) -> None:
        walkers, notes = codes.shape
        for walker in range(walkers):
            for number in range(notes):
                code = codes[walker, number]
                if code == 0:  # So are all after it.
                    break
                weight, left = terms(float(notes), number + phases[walker], lives[walker])
                sums[code, 0] += weight
                sums[code, 1] += left

    return add


def voxel_sums(xp: Any, codes: Any, phases: Any, lives: Any, voxels: int) -> list[np.ndarray]:
    """Both terms of `weighed`, on the host.

    ``codes`` has a row for each walker, and ``lives`` are their times in spans.
    """
    # Entry 0 takes what a card makes of the empty notes.
    size, notes = 2 * voxels + 1, codes.shape[1]
    if xp is np:
        from .._tracing.cache import machine_code

        arguments = codes, phases, lives, (sums := np.zeros((size, 2), np.int64))
        machine_code("census", _adder, *arguments)(*arguments)
        return list(sums[1:].T)
    passed = xp.where(codes > 0, xp.arange(notes, dtype=np.float64) + phases[:, None], 0.0)
    totals = []
    for terms in weighed(notes, passed, lives[:, None]):
        xp.add.at(total := xp.zeros(size, np.uint64), codes.astype(np.int64), terms.view(np.uint64))
        totals.append(to_host(total)[1:].view(np.int64))
    return totals
