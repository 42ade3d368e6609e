"""All the meshes or outlines of a scenario, as one set of facets. See docs/method.md."""

from typing import NamedTuple

from ..._tracing.kinds import Flag, Mask, Real, Word
from ..._tracing.primitives import fma, like, maximum, minimum, repeat, select, when
from ..bodies import FAR, Contact, Hit
from ..geometry import Vector, dot, moved, norm, scaled, vector
from ..octree import Octree
from ..tables import Tables
from .facet import Facet, Ridge, margin


def facet_width(dimension: int) -> int:
    return dimension * (dimension + 1) + 1


def _frame(direction: Vector) -> tuple[Vector, ...]:
    """Unit vectors across a ray, and then along it, in right-handed order."""
    x, y = direction[:2]
    if len(direction) == 2:
        return vector((y, -x)), direction
    sign = select(direction.z < 0.0, like(x, -1.0), 1.0)
    bend = -1.0 / (sign + direction.z)
    mixed = x * y * bend
    first = Vector(fma(sign * x * x, bend, 1.0), sign * mixed, -sign * x)
    return first, Vector(mixed, fma(y * y, bend, sign), -y), direction


class Meshes(NamedTuple):
    encloses: Flag  # Whether one is the cell. The wall is then a box that no walker should reach.
    facets: Word  # Where the rows start in ``Tables.numbers``.
    ridges: Word
    all_facets: Octree
    all_ridges: Octree
    target_facets: Octree
    floor: Real  # The squared radius of the least step beside a ridge.

    def facet(self, tables: Tables, index: Word, dimension: int) -> Facet:
        return Facet(tables.numbers, self.facets + index * facet_width(dimension), dimension)

    def cast(self, tables: Tables, position: Vector, ray: Vector, limit: Real, other: Hit) -> Hit:
        """``other``, unless a facet comes sooner and within ``limit``, both in units of the ray."""
        length, n = norm(ray), len(position)
        per_length = 1.0 / length
        frame = _frame(direction := scaled(ray, per_length))
        # Look a little further, since a walker stops short of what it meets.
        end = fma(minimum(limit, other.reach), length, 30 * margin(length))

        def visit(index: Word, best: tuple[Real, Word]) -> tuple[Real, Word]:
            facet = self.facet(tables, index, n)
            near = facet.is_near(position, direction, best[0])
            way = when(near, lambda: facet.pierced_at(position, frame), best[0])
            return select(way < best[0], (way, index), best)

        def march(
            _: Word, state: tuple[Real, tuple[Real, Word]]
        ) -> tuple[tuple[Real, tuple[Real, Word]], Mask]:
            gone, best = state
            best, seen = self.all_facets.fold(
                tables,
                moved(position, direction, gone),
                visit,
                best,
                lambda b, way: gone + way <= b[0],
            )
            return (gone + seen, best), gone + seen < best[0]

        way, index = repeat(march, (like(end, 0.0), (minimum(end, 4.0), like(self.facets, 0))))[1]

        def meet() -> Hit:
            facet = self.facet(tables, index, n)
            # A facet of no area has no normal.
            normal = select(dot(facet.normal(), direction) > 0.0, facet.normal(), direction)
            short = maximum(way - margin(way) / dot(normal, direction), 0.0)
            return Hit(short * per_length, Contact(normal, facet.surface()))

        return when(way < minimum(end, 4.0), meet, other)

    def room(self, tables: Tables, position: Vector, room: Real) -> Real:
        """``room``, or the squared distance to the nearest silhouette."""

        def visit(index: Word, least: Real) -> Real:
            ridge = Ridge(tables.numbers, self.ridges + index * (4 * len(position)), len(position))
            hides = ridge.is_silhouette(position)
            return when(hides, lambda: minimum(least, ridge.squared_distance(position)), least)

        least, seen = self.all_ridges.fold(
            tables, position, visit, room, lambda r, way: way * way < r
        )
        return minimum(room, maximum(minimum(least, seen * seen), self.floor))

    def to_target(
        self, tables: Tables, position: Vector, low: Real, high: Real, factor: Real, reactive: Mask
    ) -> tuple[Real, Real]:
        """The squared gap to the fronts of the facets of surfaces ``low`` to ``high``.

        Then the squared radius within which none of them is met with a chance above 1 of reacting,
        which for each is ``factor`` times the height above its plane.
        """

        def visit(index: Word, least: tuple[Real, Real]) -> tuple[Real, Real]:
            facet = self.facet(tables, index, len(position))
            height, surface = facet.height(position), facet.surface()

            def measure() -> tuple[Real, Real]:
                gap = facet.squared_distance(position)
                room = maximum(gap, (height - 1.5 * margin(height)) * factor)
                return minimum(least[0], gap), minimum(least[1], select(reactive, room, gap))

            counts = (surface >= low) & (surface <= high) & (height > -margin(height))
            return when(counts & (height * height < least[1]), measure, least)

        far = like(factor, FAR)
        (gap, room), seen = self.target_facets.fold(
            tables, position, visit, (far, far), lambda least, way: way * way < least[1]
        )
        return minimum(gap, seen * seen), minimum(room, seen * seen)
