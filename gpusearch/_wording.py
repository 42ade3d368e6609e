"""Counts, places and users' own names in sentences."""

from collections.abc import Collection, Iterable

LONGEST_NAME = 60
MOST_LISTED = 12


def counted(count: float, noun: str, style: str = ",") -> str:
    """Such as "1 walker" or "2,000 walkers"."""
    number = format(count, style)
    plural = noun.removesuffix("ex") + "ices" if noun.endswith("vertex") else f"{noun}s"
    return f"{number} {noun if number == '1' else plural}"


def rough_percent(share: float) -> str:
    """To two digits."""
    return f"{float(f'{100 * share:.2g}'):g}%"


def place(point: Iterable[float]) -> str:
    return f"({', '.join(f'{x:.6g}' for x in point)})"


def printable(text: str) -> str:
    """With the characters that a terminal would act on spelled out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def shortened(name: object) -> str:
    """A name from a file, fit for a message."""
    text, half = str(name), LONGEST_NAME // 2
    text = printable(text if len(text) <= LONGEST_NAME else f"{text[:half]}...{text[-half:]}")
    return text if len(text) <= LONGEST_NAME + 3 else f"{text[:half]}...{text[-half:]}"


def quoted(name: object) -> str:
    return f"'{shortened(name)}'"


def listed(names: Collection[object], most: int = MOST_LISTED) -> str:
    """The first few."""
    shown = ", ".join(shortened(name) for name, _ in zip(names, range(most), strict=False))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
