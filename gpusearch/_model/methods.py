"""The two ways of simulating diffusion, and their tolerances."""

from dataclasses import dataclass
from typing import Any

from . import checks
from .checks import set_frozen


@dataclass(frozen=True)
class Star:
    """The default method, exact at the wall.

    Parameters
    ----------
    tolerance
        A target is found within this share of its size. The relative bias is of the same order,
        times the size over the start's distance from the target if that is the smaller.
    floor
        Steps on an obstacle may be this share of its least radius of curvature, though they
        should shrink to nothing there. The bias is of second order in it. Beside a narrow gap
        the steps are shorter.
    """

    tolerance: float = 1e-5
    floor: float = checks.optional(0.02)

    def __post_init__(self) -> None:
        set_frozen(self, tolerance=checks.between("tolerance", self.tolerance, 1e-9, 0.1))
        set_frozen(self, floor=checks.between("floor", self.floor, 1e-4, 1))


@dataclass(frozen=True)
class SphereCone:
    """The paper's method: protective spheres, and a cone to leave the wall.

    Parameters
    ----------
    tolerance
        A target is found within this share of its size.
    wall_layer
        The paper's ε_R: the cone is used this near the wall, as a fraction of the radius.
    cone_radius
        The paper's r_c: the cone's largest radius, as a fraction of the radius.
    """

    tolerance: float = 1e-5
    wall_layer: float = 1e-4
    cone_radius: float = 0.04

    def __post_init__(self) -> None:
        cone_radius = checks.between("cone_radius", self.cone_radius, 1e-4, 0.5)
        set_frozen(
            self,
            tolerance=checks.between("tolerance", self.tolerance, 1e-9, 0.1),
            wall_layer=checks.between("wall_layer", self.wall_layer, 1e-12, cone_radius / 2),
            cone_radius=cone_radius,
        )


Method = Star | SphereCone


def as_method(method: Any) -> Method:
    if isinstance(method, Method):
        return method
    name = checks.choice("method", method, ("star", "sphere-cone", "spectral"))
    if name == "spectral":
        raise checks.refusal("method", method, "this runs no walkers. Call solve instead.")
    return Star() if name == "star" else SphereCone()
