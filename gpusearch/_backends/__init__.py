"""Advance a range of walkers on the CPU, on a GPU or with the reference loop."""
