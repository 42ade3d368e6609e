"""Tallies that measure a walker's luck, and have the mean 0. See docs/method.md.

Each compares a function ψ after an event with its mean for that event. ψ is a guess of the chance
to be caught before the next flight. A poor guess costs gain alone, so it is computed in float32.
"""
