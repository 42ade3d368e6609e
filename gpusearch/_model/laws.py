"""The built-in laws for the direction of a flight."""

from dataclasses import dataclass

from . import checks
from .checks import set_frozen
from .tabulated import TabulatedDirections


@dataclass(frozen=True)
class Isotropic:
    """All directions are equally likely."""


@dataclass(frozen=True)
class Gaussian:
    """Flights that lean outward: cos α = 1 - |σN|, with σ = r·sqrt(x / (1 - x)).

    ``x = 0`` is radially outward and ``x = 1`` is isotropic.
    """

    x: float

    def __post_init__(self) -> None:
        set_frozen(self, x=checks.between("x", self.x))


@dataclass(frozen=True)
class RadialPeripheral:
    """Radial flights in the core and isotropic ones in the cortex.

    A flight stops at the centre, and at the border between the two from either side.

    Parameters
    ----------
    p
        The chance that a flight in the core heads outward.
    delta
        The cortex's thickness, as a fraction of the radius.
    """

    p: float
    delta: float

    def __post_init__(self) -> None:
        set_frozen(self, p=checks.between("p", self.p), delta=checks.between("delta", self.delta))


Directions = Isotropic | Gaussian | RadialPeripheral | TabulatedDirections
