"""Figures. ``gpusearch.plot`` is their public face."""
