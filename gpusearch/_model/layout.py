"""Any problem as a cell with obstacles, targets and a start, and measures of those."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._geometry import facets
from .._geometry.facets import norms
from .checks import Point, length
from .free_space import FreeSpace, free_space
from .shapes.base import ORIGIN, Shape
from .shapes.faceted import Faceted
from .shapes.rods import Capsule
from .shapes.round import Round, Sphere, is_ball
from .targets import Ball, Cap, Patch, SurfaceTarget, Target

LARGE_BALL = 0.9990001  # Of a round cell's radius. Below it, 1 less its radius is room enough.
SPARSE = 1e-3  # In a mesh that fills less of its box, random starts are drawn from voxels.
IRRATIONALS = (0.7548776662, 0.5698402910)  # Their multiples spread evenly.

Numbered = tuple[tuple[int, Shape], ...]  # Each with its place in the user's list of obstacles.


def boxes_of(shapes: Sequence[Shape], dimension: int) -> np.ndarray:
    """Their centres, and then their half sides."""
    both = np.reshape([(shape._center, shape._half) for shape in shapes], (-1, 2, dimension))
    return both.transpose(1, 0, 2)


def probes_on_facets(
    mesh: Faceted, target: SurfaceTarget, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """With their outward normals. They fall on facets by area, and within each by a lattice."""
    faces = target._faces(mesh)
    steps = np.arange(count * bool(len(faces))) + 0.5
    running = np.cumsum(mesh._areas[faces])
    corners = mesh._corners[faces[np.searchsorted(running, steps / count * running[-1:])]]
    cuts = np.sort(np.outer(steps, IRRATIONALS[: mesh.dimension - 1]) % 1, axis=1)
    points = (np.diff(cuts, prepend=0, append=1)[..., None] * corners).sum(axis=1)
    normals = facets.unit_normals(corners)
    if isinstance(target, Patch) and len(faces):
        center = target.center - mesh._center
        within = norms(points - center) < target.distance
        if not within.any():  # It is far smaller than its facets.
            face, nearest = mesh._nearest(center, faces)
            return nearest[None], facets.unit_normals(mesh._corners[[face]])
        return points[within], normals[within]
    return points, normals


@dataclass(frozen=True)
class Layout:
    """In the user's units. A random target is listed at the centre.

    Compartments are no obstacles here, and the free space takes them in.
    """

    cell: Shape
    obstacles: tuple[Shape, ...]
    targets: tuple[Target, ...]
    start: str | Point | Target  # The only word is "uniform".
    closed_rooms: tuple[int, ...] = ()  # Of the free space. They are left out of it.
    has_filaments: bool = False
    compartments: Numbered = ()  # The largest first.
    start_room: int = 0  # Of a point or a uniform start: 0 outside, or k in the kth compartment.
    is_open: bool = False  # Then the cell is only a sphere around all that there is.

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "free_space"}

    @property
    def dimension(self) -> int:
        return self.cell.dimension

    @functools.cached_property
    def scale(self) -> float:
        """The kernels' unit of length: the cell lies within so much of its centre."""
        return self.cell._extent

    @functools.cached_property
    def is_plain_sphere(self) -> bool:
        """Whether it is an empty sphere with perfect caps and balls, which has its own kernels."""
        return (
            isinstance(self.cell, Sphere)
            and self.cell.center == ORIGIN
            and bool(self.targets)
            and not (self.listed or self.is_open)
            and not self.has_filaments
            and not isinstance(self.start, Target)
            and all(isinstance(t, Cap | Ball) and t._strength == math.inf for t in self.targets)
        )

    @functools.cached_property
    def solid_places(self) -> dict[int, int]:
        """The place of each of ``obstacles``, by its number in the user's list."""
        taken = {index for index, _ in self.compartments}
        numbers = (k for k in range(len(self.obstacles) + len(taken)) if k not in taken)
        return {number: place for place, number in enumerate(numbers)}

    @property
    def numbered_obstacles(self) -> Numbered:
        return tuple(zip(self.solid_places, self.obstacles, strict=True))

    @functools.cached_property
    def listed(self) -> tuple[Shape, ...]:
        """The shapes of obstacles and compartments, in the user's order."""
        shapes = dict(self.numbered_obstacles + self.compartments)
        return tuple(shapes[index] for index in range(len(shapes)))

    @functools.cached_property
    def compartment_boxes(self) -> np.ndarray:
        return boxes_of([shape for _, shape in self.compartments], self.dimension)

    @functools.cached_property
    def all_meshes(self) -> list[Faceted]:
        """With those of compartments."""
        return [shape for shape in (self.cell, *self.listed) if isinstance(shape, Faceted)]

    @functools.cached_property
    def free_space(self) -> FreeSpace:
        """Of one that has meshes."""
        obstacles = tuple(shape for shape in self.obstacles if isinstance(shape, Faceted))
        return free_space(self.cell, obstacles, self.closed_rooms)

    @functools.cached_property
    def free_volume(self) -> float:
        if not self.meshes or not self.free_space.is_cut:
            return self.cell.volume - sum(obstacle.volume for obstacle in self.obstacles)
        around = 0.0 if isinstance(self.cell, Faceted) else self.cell.volume
        return around + self.free_space.volume - sum(shape.volume for shape in self.rounds)

    @property
    def filled_share(self) -> float:
        """Of the box around the cell, by the free space."""
        return self.free_volume / math.prod((2 * self.cell._half).tolist())

    @property
    def hollow_share(self) -> float:
        """Of a round cell, in a central ball that leaves uniform starts a thin shell. Else 0."""
        if self.start != "uniform" or self.start_room or not is_ball(self.cell):
            return 0.0
        balls = [(t.center, t.distance) for t in self.targets if isinstance(t, Ball)]
        balls += [(tuple(o._center), o._extent) for o in self.listed if is_ball(o)]
        hollow = max((r - length(tuple(c - self.cell._center)) for c, r in balls), default=0.0)
        share = math.prod([max(hollow, 0.0) / self.scale] * self.dimension)
        return share if 1 - SPARSE < share < 1 else 0.0

    @property
    def starts_in_volume_of_mesh(self) -> bool:
        return isinstance(self.cell, Faceted) and isinstance(self.start, str | Ball)

    @property
    def has_sparse_start(self) -> bool:
        """Whether a random point of the box around the start would hardly ever do."""
        if not self.starts_in_volume_of_mesh or self.filled_share >= SPARSE:
            return False
        # A ball that is not far wider than the cell is thick holds enough of it.
        return not isinstance(self.start, Ball) or self.start.distance > 30 * self.cell._thickness

    @functools.cached_property
    def meshes(self) -> list[Faceted]:
        return [shape for shape in (self.cell, *self.obstacles) if isinstance(shape, Faceted)]

    @functools.cached_property
    def rounds(self) -> tuple[Shape, ...]:
        """The obstacles that are no meshes."""
        return tuple(shape for shape in self.obstacles if not isinstance(shape, Faceted))

    @functools.cached_property
    def _ranks(self) -> dict[Shape, int]:
        return {shape: k for kind in (self.rounds, self.meshes) for k, shape in enumerate(kind)}

    def rank(self, shape: Shape) -> int:
        """The place of a mesh among `meshes`, or of another obstacle among `rounds`."""
        return self._ranks[shape]

    def exposed(self, shape: Shape) -> Shape:
        """The part of the cell or of an obstacle that borders the free space."""
        if not isinstance(shape, Faceted):
            return shape
        return self.free_space.surfaces[self.rank(shape)]

    def owner(self, target: Target) -> Shape:
        """The shape that it lies on, or for a target in the volume the cell."""
        return self.cell if isinstance(target.on, str) else self.listed[target.on]

    def host(self, target: Target) -> Shape:
        """The part of its `owner` that borders the free space."""
        return self.exposed(self.owner(target))

    def is_on_mesh(self, target: Target) -> bool:
        return isinstance(target, SurfaceTarget) and isinstance(self.owner(target), Faceted)

    def faces_of(self, target: Target) -> np.ndarray:
        """The faces of the free space that it covers, wholly or in part."""
        if isinstance(target, SurfaceTarget) and isinstance(mesh := self.host(target), Faceted):
            return self.free_space.first_face(mesh) + target._faces(mesh)
        return np.zeros(0, int)

    def room_around(self, ball: Ball) -> float:
        """The widest gap between it and the wall of a round cell, in units of ``scale``.

        It is 1 for a ball that needs none, since it covers the cell or has a finite rate.
        """
        room = 1 + (float(norms(ball.center - self.cell._center)) - ball.distance) / self.scale
        return room if room > 1e-12 and ball.rate == math.inf else 1.0

    @functools.cached_property
    def _obstacle_boxes(self) -> np.ndarray:
        return boxes_of(self.listed, self.dimension)

    def obstacles_around(self, point: Point) -> list[int]:
        """By their numbers in the user's list."""
        centers, halves = self._obstacle_boxes
        boxed = np.flatnonzero((np.abs(point - centers) < halves).all(axis=1)).tolist()
        solid = (k for k in boxed if k in self.solid_places)
        return [k for k in solid if self.listed[k]._depth(point - centers[k]) > 0]

    def is_beyond_wall(self, ball: Ball) -> bool:
        """Whether its centre is."""
        return bool(self.cell._depth(ball.center - self.cell._center) < -1e-6 * self.scale)

    def lines_wall(self, ball: Ball, slack: float) -> bool:
        """Whether its surface is part of the wall, to within that share of the cell."""
        if not isinstance(cell := self.cell, Round | Capsule):
            return False
        lengths = float(cell._depth(ball.center - cell._center)), cell._curvature_radius
        return all(abs(length - ball.distance) <= slack * self.scale for length in lengths)

    def protrusion(self, ball: Ball) -> float:
        """How far it reaches out of the solid that its centre is in, in the user's units."""
        solids = [self.listed[index] for index in self.obstacles_around(ball.center)]
        solids += [self.cell] * self.is_beyond_wall(ball)
        depths = (shape._distance(ball.center - shape._center) for shape in solids)
        return ball.distance - max(depths, default=0.0)

    def _size_of_ball(self, ball: Ball) -> float:
        share = ball.distance / self.scale
        if is_ball(self.cell):
            share = min(share, 1 - share if share < LARGE_BALL else self.room_around(ball))
        reach = self.protrusion(ball)
        is_shallow = reach < 1e-3 * ball.distance or self.is_beyond_wall(ball)
        return min(share, reach / self.scale) if is_shallow else share

    def size(self, target: Target) -> float:
        """The length that tolerances are a share of, in units of ``scale``."""
        if isinstance(target, Ball):
            return self._size_of_ball(target)
        assert isinstance(target, SurfaceTarget)
        return target._size(self.host(target), self.scale)

    @functools.cached_property
    def places(self) -> tuple[Target, ...]:
        """The targets, all perfect. What depends on these alone is shared within a sweep."""
        return tuple(target._perfect() for target in self.targets)

    @functools.cached_property
    def sizes(self) -> tuple[float, ...]:
        return tuple(map(self.size, self.targets))

    def least_length(self, index: int) -> float:
        """That the precision must resolve for that target. Its size may be needlessly small."""
        target, size = self.targets[index], self.sizes[index]
        if isinstance(target, Ball) and is_ball(self.cell) and target.distance > self.scale / 2:
            return min(self.protrusion(target) / self.scale, self.room_around(target))
        return size

    def bounds(self, target: Target) -> tuple[np.ndarray, float]:
        """The centre and radius of a ball around it."""
        return target._bounds(self.host(target))

    def gap(self, target: Target, points: np.ndarray) -> np.ndarray:
        """A lower bound of the distance from ``points`` to a target, which is 0 on it alone."""
        return target._gap(self.host(target), points)

    def clearance(self, points: np.ndarray) -> np.ndarray:
        """Positive in the free space, and at most the distance to its surfaces."""
        room = self.cell._depth(points - self.cell._center)
        for obstacle in self.obstacles:
            room = np.minimum(room, -obstacle._depth(points - obstacle._center))
        return room
