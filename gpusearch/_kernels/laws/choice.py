"""All direction laws side by side. A kernel is compiled with just the one that is used."""

import functools
import math
import operator
from collections.abc import Callable
from typing import NamedTuple, Protocol, runtime_checkable

from ..._tracing.kinds import Flag, Mask, Real
from ..._tracing.primitives import like, when
from ..numerics.vectors import Vector
from ..tables import Tables
from .gaussian import GaussianLaw
from .radial_peripheral import RadialPeripheralLaw
from .tabulated import TabulatedLaw
from .takeoff import RadialSpace, Takeoff


@runtime_checkable
class StoppingLaw(Protocol):
    """A law that also ends flights, at a distance that it gives."""

    used: Flag

    def stop(self, space: RadialSpace, takeoff: Takeoff, direction: Vector) -> Real: ...

    def stop_after_bounce(
        self, space: RadialSpace, position: Vector, direction: Vector
    ) -> Real: ...


class Laws(NamedTuple):
    """Each has the flag ``used``, and draws ``cosine``. If none is used, flights are isotropic."""

    gaussian: GaussianLaw
    radial_peripheral: RadialPeripheralLaw
    tabulated: TabulatedLaw

    def any_used(self) -> Mask:
        return functools.reduce(operator.or_, (law.used for law in self))

    def _stopping(self) -> list[StoppingLaw]:
        laws: list[object] = list(self)
        return [law for law in laws if isinstance(law, StoppingLaw)]

    def stop_flights(self) -> Mask:
        return functools.reduce(operator.or_, (law.used for law in self._stopping()))

    def cosine(self, tables: Tables, takeoff: Takeoff) -> Real:
        cosine = takeoff.isotropic_cosine
        for law in self:
            cosine = when(law.used, functools.partial(law.cosine, tables, takeoff), cosine)
        return cosine

    def _distance(self, ask: Callable[[StoppingLaw], Real], model: Real) -> Real:
        distance = like(model, math.inf)
        for law in self._stopping():
            distance = when(law.used, functools.partial(ask, law), distance)
        return distance

    def stop(self, space: RadialSpace, takeoff: Takeoff, direction: Vector) -> Real:
        return self._distance(lambda law: law.stop(space, takeoff, direction), direction.x)

    def stop_after_bounce(self, space: RadialSpace, position: Vector, direction: Vector) -> Real:
        return self._distance(
            lambda law: law.stop_after_bounce(space, position, direction), direction.x
        )
