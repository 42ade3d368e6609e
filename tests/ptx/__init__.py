"""Runs real device code without a GPU: a PTX translator, and a CUDA driver made of it."""
