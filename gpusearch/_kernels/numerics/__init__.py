"""Arithmetic that gives the same bits everywhere: functions, vectors and random numbers."""
