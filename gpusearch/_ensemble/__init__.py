"""From ranges of walkers to results: reduction, scheduling, stopping and storage."""
