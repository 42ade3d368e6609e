__version__ = "0.1.0"

# Raise this whenever a seed would give other bits than before.
STREAM_VERSION = 1
