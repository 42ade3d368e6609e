"""Polylines, as filaments are: lay them out, and cut them at surfaces."""
