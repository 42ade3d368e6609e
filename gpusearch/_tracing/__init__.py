"""Turn plain Python into scalar, vector or CUDA code. It knows no physics, and alone knows LLVM.

Called with NumPy scalars, a function written over ``primitives`` computes. Called through
``native``, it writes LLVM IR into a Numba function: scalar for a CUDA thread, or one vector
across many lanes for the CPU.
"""
