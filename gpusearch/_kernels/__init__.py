"""The physics, written once for every back end, over the operations of ``_tracing``.

Functions here may use Python's ``if`` only on what is known when compiling. ``select``, ``when``
and ``repeat`` decide on values.
"""
