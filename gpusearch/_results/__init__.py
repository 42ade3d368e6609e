"""Summaries, `Result`, what can be asked of it, and its files."""
