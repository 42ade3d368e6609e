"""A result from walkers: scheduling, stopping, checkpoints and Dask."""
