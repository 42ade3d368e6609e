"""Many estimates at once: sweeps, optimisation and the paper's results."""
