"""The formats in which filaments come."""
