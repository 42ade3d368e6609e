"""The algorithm in its plainest form: one walker at a time, with ordinary ``if`` and ``while``.

It shares random numbers, samplers and geometry with gpusearch's kernels, but none of their
control flow, and gives the same bits. Use it as ``simulate(..., backend="reference")``; the
modules here are for reading and have no stable interface.
"""

from ._batch import batch_loop

__all__ = ["batch_loop"]
