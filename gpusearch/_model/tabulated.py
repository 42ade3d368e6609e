"""The general model: attachment rates and direction laws given as tables."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from .._wording import counted
from . import checks
from .checks import refusal, set_frozen
from .scalars import is_number, rounding, unwrapped

MAX_TABLE_VALUES = 2_000_000
_SPANS = {
    "radius": (0.0, 1.0),
    "polar": (0.0, math.pi),
    "cosine": (-1.0, 1.0),
    "time": (0.0, math.inf),
}


def _array(key: str, value: Any) -> np.ndarray:
    _check_size(size if isinstance(size := getattr(value, "size", 0), int) else 0)
    array = checks.reals(key, value)
    _check_size(array.size)
    if not np.isfinite(array).all():
        raise refusal(key, value, "holds NaN or infinity. Give finite numbers only.")
    return array


def _check_size(size: int) -> None:
    if size > MAX_TABLE_VALUES:
        raise ValueError(
            f"a table of {size:,} values is too large: use at most {MAX_TABLE_VALUES:,}."
        )


def _nodes(name: str, value: Any) -> np.ndarray:
    """The nodes of an axis, from an array or from their number."""
    low, high = _SPANS[name]
    if is_number(value) and name != "time":
        count = checks.whole(name, value, 2, MAX_TABLE_VALUES)
        return low + (high - low) * (np.arange(count) / (count - 1))
    nodes = _array(name, value)
    if nodes.ndim != 1 or len(nodes) < 2 or (np.diff(nodes) <= 0).any():
        raise refusal(name, value, "give a list of two or more nodes, in ascending order.")
    nodes[-1] = checks.snapped(name, nodes[-1], low, high, rounding(value))
    if nodes[0] < low or nodes[-1] > high:
        unit = " (fractions of the cell's radius)" if name == "radius" else ""
        raise refusal(name, value, f"give nodes from {low:g} to {high:g}{unit}.")
    return nodes


@dataclass(frozen=True, eq=False, repr=False)
class _Table:
    values: Any
    _axes: ClassVar[tuple[str, ...]]
    _implied: ClassVar[tuple[str, ...]]  # Axes that get even nodes if dimensions are left over.

    def __post_init__(self) -> None:
        values = _array("values", self.values)
        names = [name for name in self._axes if getattr(self, name) is not None]
        spare = [name for name in self._implied if name not in names]
        names = sorted(names + spare[: max(values.ndim - len(names), 0)], key=self._axes.index)
        if not names or len(names) != values.ndim:
            raise ValueError(
                f"values has {counted(values.ndim, 'dimension')}: give one for each axis that you "
                f"use, in the order {', '.join(self._axes)}."
            )
        for name, size in zip(names, values.shape, strict=True):
            nodes = _nodes(name, size if getattr(self, name) is None else getattr(self, name))
            if len(nodes) != size:
                raise ValueError(
                    f"{name} has {len(nodes)} nodes but values has {size} along it: make them "
                    f"agree. The dimensions are in the order {', '.join(names)}."
                )
            nodes.flags.writeable = False
            set_frozen(self, **{name: nodes})
        if values.min() < 0:
            raise refusal("values", float(values.min()), "is negative. Give 0 or above.")
        if not values.any():
            raise ValueError("values are all zero: give a table with something above 0.")
        values.flags.writeable = False
        set_frozen(self, values=values)

    def _grid(self) -> np.ndarray:
        """The values with a dimension for every axis, of length 1 where it is not used."""
        axes = (getattr(self, name) for name in self._axes)
        return self.values.reshape([1 if nodes is None else len(nodes) for nodes in axes])

    @classmethod
    def _sample(cls, function: Callable[..., Any], **axes: Any) -> Self:
        nodes = {name: _nodes(name, value) for name, value in axes.items() if value is not None}
        _check_size(math.prod(map(len, nodes.values())))
        # Point by point, so that the function may use `if` and `math`.
        values = np.frompyfunc(function, len(nodes), 1)(*np.ix_(*nodes.values()))
        if any(type(value) is not float for value in values.flat):
            checks.require_unitless("values", values.ravel().tolist())
            values = np.frompyfunc(unwrapped, 1, 1)(values)
        return cls(values.tolist(), **nodes)

    def _key(self) -> tuple[Any, ...]:
        arrays = (getattr(self, field.name) for field in fields(self))
        return type(self), *(None if array is None else array.tobytes() for array in arrays)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Table) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        used = (name for name in self._axes if getattr(self, name) is not None)
        axes = " × ".join(f"{len(getattr(self, name))} {name}" for name in used)
        return f"{type(self).__name__}(<{axes} nodes>)"


@dataclass(frozen=True, eq=False, repr=False)
class TabulatedRate(_Table):
    """An attachment rate that varies in space and time.

    It is linear between nodes and constant beyond the outermost ones.

    Parameters
    ----------
    values
        Rates, with one dimension for each axis in use, in the order below. Dimensions without
        nodes are taken as ``radius``, then ``polar``, evenly spaced.
    radius
        Nodes, as fractions of the cell's radius.
    polar
        Nodes of the angle from the north pole, in radians.
    time
        Nodes of the time since the search began.
    """

    radius: Any = None
    polar: Any = None
    time: Any = None
    _axes = ("radius", "polar", "time")
    _implied = ("radius", "polar")

    @classmethod
    def from_function(
        cls, function: Callable[..., Any], *, radius: Any = 257, polar: Any = None, time: Any = None
    ) -> Self:
        """Tabulate ``function``, which takes one argument for each axis that is not None.

        An axis is a list of nodes or, except for ``time``, their number.
        """
        return cls._sample(function, radius=radius, polar=polar, time=time)


@dataclass(frozen=True, eq=False, repr=False)
class TabulatedDirections(_Table):
    """A direction law of one's own: a density per solid angle, which need not be normalised.

    It is linear in cos α between nodes. Each radius and time is normalised, and the normalised
    laws are interpolated linearly. Beyond the outermost nodes the table is constant.

    Parameters
    ----------
    values
        Densities, with one dimension for each axis in use, in the order below. Dimensions
        without nodes are taken as ``cosine``, then ``radius``, evenly spaced.
    radius
        Nodes, as fractions of the cell's radius.
    cosine
        Nodes of cos α, where α is the angle between the flight and the outward radius.
    time
        Nodes of the time since the search began.
    """

    radius: Any = None
    cosine: Any = None
    time: Any = None
    _axes = ("radius", "cosine", "time")
    _implied = ("cosine", "radius")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cosine is None:
            raise ValueError("values has no dimension for cos α: add one, or use Isotropic().")
        if not self._grid().any(axis=1).all():
            raise ValueError(
                "values are all zero at some radius or time: give each a density above 0."
            )

    @classmethod
    def from_function(
        cls,
        function: Callable[..., Any],
        *,
        radius: Any = 129,
        cosine: Any = 1025,
        time: Any = None,
    ) -> Self:
        """Tabulate ``function``, which takes one argument for each axis that is not None.

        An axis is a list of nodes or, except for ``time``, their number.
        """
        return cls._sample(function, radius=radius, cosine=cosine, time=time)
