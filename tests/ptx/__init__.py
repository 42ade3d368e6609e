"""Runs real device code without a GPU: a PTX translator, and a card made of it."""
