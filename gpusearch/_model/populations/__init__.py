"""Many cells with one question: a search for each, with its nucleus."""
