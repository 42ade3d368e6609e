"""Scenario files, as people really save them."""
