"""Write ``gpusearch/_kernels/numerics/polynomials.py``: Chebyshev fits of elementary functions.

Any change to the output changes the bits of every result, and needs a new stream version.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import mpmath as mp

mp.mp.dps = 50
TARGET = Path(__file__).parents[1] / "gpusearch" / "_kernels" / "numerics" / "polynomials.py"


def _odd(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda square: function(mp.sqrt(square)) / mp.sqrt(square)


# name: (meaning, function, interval, terms in float32, terms in float64)
FITS = {
    "LOG": (
        "ln((1 + s) / (1 - s)) / s, in powers of s^2",
        _odd(lambda s: 2 * mp.atanh(s)),
        (0, (3 - mp.sqrt(8)) ** 2),
        3,
        5,
    ),
    "EXP": ("exp(r)", mp.exp, (-mp.ln2 / 2, mp.ln2 / 2), 7, 9),
    "SINE": ("sin(pi a) / a, in powers of a^2", _odd(mp.sinpi), (0, 0.25), 5, 7),
    "COSINE": ("cos(pi a), in powers of a^2", lambda s: mp.cospi(mp.sqrt(s)), (0, 0.25), 5, 8),
    "ARCTANGENT": ("atan(t) / t, in powers of t^2", _odd(mp.atan), (0, 1), 9, 16),
}


def source() -> str:
    lines = [
        '"""Coefficients by bytes of precision, highest power first.',
        "",
        "Written by ``scripts/fit_polynomials.py``.",
        '"""',
    ]
    for name, (meaning, function, interval, *terms) in FITS.items():
        lines += ["", f"# {meaning}", f"{name} = {{"]
        for size, count in zip((4, 8), terms, strict=True):
            coefficients = mp.chebyfit(function, interval, count, asc=True)[::-1]
            lines += [f"    {size}: (", *(f"        {float(c)!r}," for c in coefficients), "    ),"]
        lines.append("}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    TARGET.write_text(source())
