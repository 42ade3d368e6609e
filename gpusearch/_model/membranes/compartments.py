"""A compartment, and a start within one. Lengths and times are in the user's units."""

import math
from dataclasses import dataclass

from .. import checks
from ..checks import refusal, set_frozen
from ..shapes.base import Shape
from ..targets import MAX_OBSTACLES

KINDS = "Sphere, Ellipsoid or Mesh, or in two dimensions Disk, Ellipse or Polygon"


@dataclass(frozen=True)
class Compartment:
    """A region behind a membrane, such as a nucleus or a droplet. It stands among the obstacles.

    The inward flux is ``permeability × (c_outside − c_inside / partition)``. Flights and motors
    act outside alone, and meet the membrane as a wall.

    Parameters
    ----------
    shape
        Any that may be an obstacle. Obstacles and other compartments may lie within it.
    permeability
        A length per time. With 0, nothing gets through.
    diffusivity
        Inside. By default it is the searcher's.
    partition
        The concentration inside over that just outside, at rest.

    Examples
    --------
    From the cell's membrane to a gene in the nucleus, in µm and s:

    >>> nucleus = gs.Compartment(gs.Sphere(2.5), permeability=0.8, diffusivity=3)
    >>> problem = gs.Search([gs.Ball(0.4)], start=gs.Surface(), radius=5, obstacles=[nucleus])
    >>> print(f"{gs.simulate(problem, gs.Searcher(10), rel_error=3e-3, seed=1).mfpt:.0f} s")
    37 s
    """

    shape: Shape
    permeability: float
    diffusivity: float | None = None
    partition: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.shape, Shape) or not self.shape._may_obstruct:
            raise refusal("shape", self.shape, f"give a {KINDS}. Mesh.from_shape converts others.")
        if checks.real("permeability", self.permeability) == math.inf:
            remedy = (
                "give a finite one. At 100 times the diffusivity over the compartment's radius, "
                "the membrane adds a few per cent or less to the time of getting in."
            )
            raise refusal("permeability", self.permeability, remedy)
        given = self.diffusivity
        set_frozen(
            self,
            permeability=checks.non_negative("permeability", self.permeability),
            diffusivity=None if given is None else checks.positive("diffusivity", given),
            partition=checks.positive("partition", self.partition),
        )


@dataclass(frozen=True)
class Inside:
    """A start anywhere in a `Compartment`. ``on`` is its place among all obstacles, from 0.

    Like ``"uniform"``, it leaves out balls, obstacles and the compartments within.
    """

    on: int = 0

    def __post_init__(self) -> None:
        set_frozen(self, on=checks.whole("on", self.on, 0, MAX_OBSTACLES - 1))


Obstruction = Shape | Compartment
