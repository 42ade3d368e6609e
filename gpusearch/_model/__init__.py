"""What users describe: problems, searchers, direction laws and methods."""
