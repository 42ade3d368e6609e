"""The states in which a walker is blind: one in each file, and all of them in `blind`."""
