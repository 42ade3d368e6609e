"""Benchmarks. ``python -m bench`` runs them, prints tables and draws a figure."""
