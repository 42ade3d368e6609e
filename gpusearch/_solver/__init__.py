"""A result from equations, where all looks the same from every direction. See docs/solver.md."""
