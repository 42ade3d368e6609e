"""Bodies in unbounded space, which catch searchers at a steady rate."""
