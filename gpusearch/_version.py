__version__ = "0.1.0"

# Raise this whenever a seed would give other bits in scenarios that were right.
STREAM_VERSION = 1

# Raise this whenever a correction gives some scenarios other bits, and name those in
# `_analysis/corrections.py`.
REVISION = 2
