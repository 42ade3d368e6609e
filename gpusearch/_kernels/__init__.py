"""The physics, written once for every back end.

Functions here are ordinary Python over the operations in ``primitives``. Called with NumPy
scalars they compute. Called through ``native`` they write LLVM IR into a Numba function: scalar
for a CUDA thread or the reference, one vector across many walkers for the CPU. They may use
Python's ``if`` only on what is known when compiling; ``select``, ``when`` and ``repeat`` decide
on values.
"""
