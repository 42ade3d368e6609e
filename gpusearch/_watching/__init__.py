"""Where searchers are: their tracks, and maps of their time."""
