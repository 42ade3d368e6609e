"""Counts in sentences."""


def counted(count: float, noun: str, style: str = ",") -> str:
    """Such as "1 walker" or "2,000 walkers"."""
    number = format(count, style)
    return f"{number} {noun}{'' if number == '1' else 's'}"
