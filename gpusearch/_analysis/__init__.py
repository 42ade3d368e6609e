"""What can be said of a scenario before any walker runs: its cost, its gaps and its biases."""
