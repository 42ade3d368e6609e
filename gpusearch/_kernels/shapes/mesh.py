"""All the meshes or outlines of a scenario, as one set of facets. See docs/method.md."""

import math
from typing import NamedTuple

from ..._tracing.bundles import bundle_argmin, bundle_min
from ..._tracing.kinds import Flag, Mask, Real, Word
from ..._tracing.primitives import fma, like, maximum, minimum, select, when
from ..bodies import FAR_SQUARED, Contact, Hit
from ..numerics.vectors import Vector, dot, norm, scaled
from ..tables import Tables
from .facet import BEHIND, Facet, Ridge, Sheared, margin


def facet_at(tables: Tables, place: Word, dimension: int) -> Facet:
    return Facet(tables.trees[0].facets.bundles, place, dimension)


def faces_room(surface: Real, room: Real) -> Mask:
    """Of a membrane's facet, whose surface is the room within, negated on the outer side."""
    return (surface == room) | ((surface < 0.0) & (surface != -room))


class Meshes(NamedTuple):
    encloses: Flag  # Whether one is the cell. The wall is then a box that no walker should reach.
    first_leaf: Word  # Of the hierarchy of facets.
    squared_floor: Real  # The squared radius of the least step beside a ridge.

    def cast(
        self, tables: Tables, position: Vector, ray: Vector, limit: Real, other: Hit, *room: Real
    ) -> Hit:
        """``other``, unless a facet comes sooner and within ``limit``, both in units of the ray.

        With a ``room``, only the sides of membranes that face it count.
        """
        length, n = norm(ray), len(position)
        per_length = 1.0 / length
        direction, nowhere = scaled(ray, per_length), like(self.first_leaf, 0)
        sheared = Sheared.of(position, direction, nowhere)
        # Look a little further, since a walker stops short of what it meets.
        end = minimum(fma(minimum(limit, other.reach), length, 30 * margin(length)), 4.0)

        def pierced(place: Word) -> Real:
            facet = facet_at(tables, place, n)
            way = facet.pierced_at(sheared, position, direction)
            return select(faces_room(facet.surface(), *room), way, math.inf) if room else way

        way, place = tables.trees[0].facets.fold(
            self.first_leaf,
            Facet.columns(n).width,
            position,
            direction,
            lambda start, best: bundle_argmin(start, pierced, best),
            (end, nowhere),
            lambda best: (like(end, -BEHIND * margin(end)), best[0]),
        )

        def meet() -> Hit:
            facet = facet_at(tables, place, n)
            # A facet of no area has no normal.
            normal = select(dot(facet.normal(), direction) > 0.0, facet.normal(), direction)
            short = maximum(way - margin(way) / dot(normal, direction), 0.0)
            return Hit(short * per_length, Contact(normal, facet.surface()))

        return when(way < end, meet, other)

    def squared_room(self, tables: Tables, position: Vector, squared_room: Real) -> Real:
        """``squared_room``, or the squared distance to the nearest silhouette."""
        tree, n = tables.trees[0].ridges, len(position)

        def measure(place: Word) -> Real:
            ridge = Ridge(tree.bundles, place, n)
            return select(
                ridge.is_silhouette(position), ridge.squared_distance(position), FAR_SQUARED
            )

        nearest, seen = tree.fold(
            Ridge.columns(n).width,
            position,
            lambda start, known: bundle_min(start, measure, known),
            squared_room,
            lambda known, way: way * way < known,
        )
        return minimum(squared_room, maximum(minimum(nearest, seen * seen), self.squared_floor))

    def to_target(
        self, tables: Tables, position: Vector, low: Real, high: Real, factor: Real, reactive: Mask
    ) -> tuple[Real, Real]:
        """The squared gap to the fronts of the facets of surfaces ``low`` to ``high``.

        Then the squared radius within which none of them is met with a chance above 1 of reacting,
        which for each is ``factor`` times the height above its plane.
        """
        tree = tables.trees[0].targets
        n = len(position)
        far = like(factor, FAR_SQUARED)

        def measure(place: Word) -> tuple[Real, Real]:
            facet = Facet(tree.bundles, place, n)
            height, surface = facet.height(position), facet.surface()
            counts = (surface >= low) & (surface <= high) & (height > -margin(height))
            squared_gap = select(counts, facet.squared_distance(position), FAR_SQUARED)
            squared_room = maximum(squared_gap, (height - 1.5 * margin(height)) * factor)
            return squared_gap, select(reactive, squared_room, squared_gap)

        (squared_gap, squared_room), seen = tree.fold(
            Facet.columns(n).width,
            position,
            lambda start, known: bundle_min(start, measure, known),
            (far, far),
            lambda known, way: way * way < known[1],
        )
        return minimum(squared_gap, seen * seen), minimum(squared_room, seen * seen)
