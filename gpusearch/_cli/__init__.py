"""The ``gpusearch`` command."""
