"""Compartments behind membranes that let searchers through."""
