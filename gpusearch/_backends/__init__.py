"""Advance a range of walkers of a program: on the CPU, on a GPU, or by the reference."""
