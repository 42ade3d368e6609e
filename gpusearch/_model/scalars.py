"""Numbers as other libraries hand them over: wrapped in arrays, in narrow types, or with units."""

import datetime
import numbers
from collections.abc import Mapping

import numpy as np

_UNIT_ATTRIBUTES = ("units", "unit", "_units")  # Of pint, unyt, astropy, OpenMM and others.
_TIMES = (datetime.timedelta, np.timedelta64, np.datetime64)


def has_units(value: object, depth: int = 4) -> bool:
    """Whether ``value`` is a quantity with units, or a container of any."""
    if type(value) in (float, int, str) or not depth:
        return False
    if isinstance(value, list | tuple):
        plain = set(map(type, value)) <= {float, int}  # A mesh has millions of such rows.
        return not plain and any(has_units(item, depth - 1) for item in value)
    dtype = getattr(value, "dtype", None)
    attributes = getattr(value, "attrs", None)
    if isinstance(value, _TIMES) or getattr(dtype, "kind", "") in ("m", "M"):
        return True
    if isinstance(attributes, Mapping):  # xarray and pandas, which may hold a quantity.
        return attributes.get("units") not in (None, "", "1") or any(
            has_units(getattr(value, name), depth - 1)
            for name in ("data", "array")
            if hasattr(type(value), name)
        )
    if any(getattr(x, name, None) is not None for x in (value, dtype) for name in _UNIT_ATTRIBUTES):
        return True
    return getattr(dtype, "kind", "") == "O" and has_units(np.ravel(value).tolist(), depth - 1)  # type: ignore[call-overload]


def unwrapped(value: object) -> object:
    """What an array of one element holds, or else ``value`` itself."""
    shape = getattr(value, "shape", None)
    if not isinstance(shape, tuple) or set(shape) - {1} or np.ma.is_masked(value):
        return value
    return value.item() if hasattr(value, "item") else np.asarray(value).item()


def is_number(value: object) -> bool:
    plain = unwrapped(value)
    if isinstance(plain, bool | complex) or hasattr(plain, "__len__"):
        return False
    return isinstance(plain, numbers.Real) or hasattr(plain, "__float__")


def rounding(*values: object) -> float:
    """The relative precision of the narrowest float among ``values``; 0 for float64."""
    found = [0.0]
    for value in values:
        dtype = getattr(value, "dtype", None)
        if isinstance(value, list | tuple):
            found += map(rounding, value)
        elif dtype is not None and getattr(dtype, "itemsize", 8) < 8 and "loat" in str(dtype):
            found.append(float(np.finfo(f"f{dtype.itemsize}").eps))
    return max(found)
