"""Check that the parts of a layout fit together."""

import functools
import itertools
import math

import numpy as np

from .._geometry import facets, rays
from .._geometry.facets import norms
from .._wording import counted
from .checks import Point, refusal, suggestion
from .layout import Layout, Numbered
from .shapes.base import Shape
from .shapes.faceted import Faceted
from .shapes.round import Round, is_ball
from .targets import Ball, Cap, Patch, Surface, SurfaceTarget, Target

ON_SURFACE = 1e-12  # Of the cell's size.
THINNEST = 1e-6
FACES_IN_ALL = 8_000_000  # A ray's trail through the hierarchy of boxes has room for twice that.


def _name(shape: Shape) -> str:
    return type(shape).__name__


def require_dimension(key: str, part: Shape | Target, cell: Shape) -> None:
    point = getattr(part, "direction", getattr(part, "center", ()))
    dimension = part.dimension if isinstance(part, Shape) else len(point) or cell.dimension
    if dimension != cell.dimension:
        raise refusal(
            key,
            part,
            f"this has {dimension} dimensions, and the cell, a {_name(cell)}, has "
            f"{cell.dimension}. Use Disk, Ellipse, Rectangle, Polygon and pairs of numbers "
            "throughout, or none of them.",
        )


def first_overlap(centers: np.ndarray, axes: np.ndarray) -> tuple[int, int] | None:
    """By Perram and Wertheim's contact function, which is concave, and above 1 if apart."""
    near = (np.abs(centers[:, None] - centers) <= axes[:, None] + axes).all(axis=-1)
    first, second = np.nonzero(np.triu(near, 1))
    first, second = first[:50_000], second[:50_000]  # So many cannot all be apart.

    def contact(mix: np.ndarray) -> np.ndarray:
        blend = (1 - mix[:, None]) * axes[first] ** 2 + mix[:, None] * axes[second] ** 2
        return mix * (1 - mix) * ((centers[first] - centers[second]) ** 2 / blend).sum(axis=1)

    low, high = np.zeros(len(first)), np.ones(len(first))
    for _ in range(70 if len(first) else 0):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        rises = contact(left) < contact(right)
        low, high = np.where(rises, left, low), np.where(rises, high, right)
    (touching,) = np.nonzero(contact(low) <= 1 + ON_SURFACE)
    return (int(first[touching[0]]), int(second[touching[0]])) if len(touching) else None


def pokes_out(cell: Shape, centers: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Climb on each obstacle toward the convex wall, from many sides."""
    centers = centers - cell._center
    outside = np.zeros(len(centers), bool)
    (near,) = np.nonzero(cell._depth(centers) <= 1.001 * axes.max(axis=1))
    centers, axes = centers[near, None], axes[near, None]
    heading = np.array([*itertools.product((-1, 0.01, 1), repeat=cell.dimension)]) + 0 * centers
    for _ in range(200 if len(near) else 0):
        stretched = heading * axes
        points = centers + axes * stretched / np.maximum(norms(stretched), 1e-300)[..., None]
        outside[near] |= (cell._depth(points) <= ON_SURFACE * cell._extent).any(axis=1)
        heading = cell._normal(points)
    return outside


def require_shape(key: str, shape: Shape, cell: Shape) -> None:
    require_dimension(key, shape, cell)
    if shape._half.min() < THINNEST * cell._extent:
        raise refusal(key, shape, f"this is too thin. Make it {THINNEST:g} of the cell or more.")


def require_room(cell: Shape, numbered: Numbered) -> None:
    """Each obstacle reaches into the cell. One that is given by a formula touches nothing."""
    obstacles = dict(numbered)
    if (
        faces := sum(len(getattr(s, "_faces", ())) for s in (cell, *obstacles.values()))
    ) > FACES_IN_ALL:
        raise ValueError(
            f"The meshes have {faces:,} faces between them: use at most {FACES_IN_ALL:,}. "
            "Simplify them first."
        )
    for key, shape in (("cell", cell), *((f"obstacles[{i}]", o) for i, o in numbered)):
        require_shape(key, shape, cell)
    if isinstance(cell, Faceted) and cell._objection:
        raise ValueError(cell._objection)
    numbers = [index for index, obstacle in numbered if isinstance(obstacle, Round)]
    if len(numbers) < len(obstacles) or isinstance(cell, Faceted):
        _require_room_among_meshes(cell, numbered)
    if not numbers:
        return
    centers = np.array([obstacles[index]._center for index in numbers])
    axes = np.array([obstacles[index]._half for index in numbers])
    if not isinstance(cell, Faceted) and (outside := pokes_out(cell, centers, axes)).any():
        raise overlap(obstacles, numbers[outside.argmax()], None)
    if pair := first_overlap(centers, axes):
        raise overlap(obstacles, numbers[pair[1]], numbers[pair[0]])


def meets_mesh(shape: Shape, mesh: Faceted) -> bool:
    """Whether any of a mesh's surface is in or on a round shape."""
    corners = mesh._corners + (mesh._center - shape._center)
    near = corners[mesh._near(shape._center - mesh._center, shape._extent)] / shape._half
    return bool((norms(facets.nearest_points(near, np.zeros(mesh.dimension))) <= 1).any())


@functools.lru_cache(maxsize=8)
def _require_room_among_meshes(cell: Shape, numbered: Numbered) -> None:
    obstacles = dict(numbered)
    meshes = {index: shape for index, shape in numbered if isinstance(shape, Faceted)}
    firsts = {cell: "the cell"}
    for index, shape in numbered:
        if (first := firsts.setdefault(shape, f"obstacles[{index}]")) != f"obstacles[{index}]":
            raise refusal(f"obstacles[{index}]", shape, f"this is the same as {first}. Remove it.")
        if index in meshes:
            if (
                not isinstance(cell, Faceted)
                and cell._depth(meshes[index].vertices - cell._center).min() <= 0
            ):
                raise overlap(obstacles, index, None)
            continue
        if isinstance(cell, Faceted) and (
            meets_mesh(shape, cell) or not cell._holds(shape._center - cell._center)
        ):
            raise overlap(obstacles, index, None)
        for number, mesh in meshes.items():
            close = (np.abs(shape._center - mesh._center) <= shape._half + mesh._half).all()
            if close and (meets_mesh(shape, mesh) or mesh._holds(shape._center - mesh._center)):
                raise overlap(obstacles, max(index, number), min(index, number))
    if meshes:
        _require_use(Layout(cell, tuple(obstacles.values()), (), "uniform"), meshes)


def _require_use(layout: Layout, meshes: dict[int, Faceted]) -> None:
    """An obstacle may be hidden in another, but one that misses the cell is a mistake."""
    cell, space = layout.cell, layout.free_space
    if not space.is_cut or not isinstance(cell, Faceted):
        return
    if not len(space.rooms.volumes) or space.volume < 1e-9 * cell.volume:
        raise ValueError(
            "The obstacles fill the whole cell. Check that all have the same scale, and that the "
            "cell and the nucleus are not swapped."
        )
    for index, mesh in meshes.items():
        # Faces that it shares with the wall from outside may have been left to it.
        exposed = layout.exposed(mesh)
        corners = (exposed if isinstance(exposed, Faceted) and exposed.area else mesh)._corners
        within = facets.inner_points(corners) - 1e-4 * mesh._thickness * facets.unit_normals(
            corners
        )
        if not rays.windings(cell._corners, within + (mesh._center - cell._center)).any():
            remedy = "this lies outside the cell. Check that both have the same scale and origin."
            raise refusal(f"obstacles[{index}]", mesh, remedy)


def overlap(obstacles: dict[int, Shape], index: int, other: int | None) -> ValueError:
    met = "the cell's wall, or lies outside it" if other is None else f"obstacles[{other}]"
    kind = "Mesh" if obstacles[index].dimension == 3 else "Polygon"
    remedy = (
        f"this touches or overlaps {met}. Move it, or make it smaller. Or turn both into shapes "
        f"that may touch, by {kind}.from_shape."
    )
    return refusal(f"obstacles[{index}]", obstacles[index], remedy)


def require_surface(key: str, target: SurfaceTarget, layout: Layout) -> None:
    """The surface that it names exists, and can have such a target."""
    if isinstance(target.on, int) and target.on >= len(layout.listed):
        raise refusal(
            f"{key}.on",
            target.on,
            f"the problem has {counted(len(layout.listed), 'obstacle')}, counted from 0. Add "
            'that obstacle, or use on = "cell".',
        )
    if isinstance(target.on, int) and target.on not in layout.solid_places:
        starts = (
            "Use Inside, a Ball or a point"
            if key == "start"
            else "Put a Ball to one side, or give its shape as a plain obstacle"
        )
        remedy = f"this is a compartment, and nothing can lie on its membrane. {starts}."
        raise refusal(f"{key}.on", target.on, remedy)
    host = layout.owner(target)
    if isinstance(target, Cap) and not is_ball(host):
        remedy = f"a cap needs a Sphere or a Disk, and this is on a {_name(host)}. Use a Patch."
        raise refusal(key, target, remedy)
    if isinstance(target, Surface) and target.label not in (None, *host._labels):
        hint = suggestion(target.label, host._labels) if host._labels else "Leave label out."
        raise refusal(f"{key}.label", target.label, f"this {_name(host)} has no such label. {hint}")


def require_place(key: str, target: Target, layout: Layout) -> None:
    """A target, or a region to start in, lies where a walker can be."""
    require_dimension(key, target, layout.cell)
    if isinstance(target, Ball):
        return _require_ball(key, target, layout)
    if not isinstance(target, Cap | Patch | Surface):
        raise refusal(key, target, "give a Cap, a Patch, a Surface or a Ball.")
    require_surface(key, target, layout)
    host = layout.owner(target)
    if isinstance(target, Patch):
        away = host._distance(target.center - host._center)
        if away >= target.distance * (1 - 1e-9):
            surface = "the cell's wall" if target.on == "cell" else f"obstacles[{target.on}]"
            raise refusal(
                key,
                target,
                f"this patch touches no surface: its center is {away:.6g} from {surface}. Move "
                "it there, raise distance, or name another surface with on.",
            )
    if isinstance(host, Faceted) and layout.free_space.is_cut and not len(layout.faces_of(target)):
        remedy = "an obstacle covers it, or it lies outside the cell. Choose a free part."
        raise refusal(key, target, remedy)


def _require_ball(key: str, ball: Ball, layout: Layout) -> None:
    if layout.protrusion(ball) > 1e-9 * ball.distance:
        return
    for index in layout.obstacles_around(ball.center):
        remedy = (
            f"it is inside obstacles[{index}], where no searcher goes. Move or enlarge it, or use "
            f"Surface(on={index})."
        )
        raise refusal(key, ball, remedy)
    raise refusal(key, ball, "it is outside the cell. Move it inside, or enlarge it.")


def fitted_start(start: Point, given: object, layout: Layout, slack: float) -> Point:
    """``start``, or the surface that it passes by no more than the relative ``slack``."""
    point = np.array(start)
    reach = layout.scale + float(np.abs(layout.cell._center).max())
    for index, shape in ((None, layout.cell), *layout.numbered_obstacles):
        local, sign = point - shape._center, 1 if index is None else -1
        depth = float(shape._depth(local))
        if sign * depth < -max(2 * slack * reach, 1e-15 * reach, ON_SURFACE * layout.scale):
            where = "outside the cell" if index is None else f"inside obstacles[{index}]"
            remedy = 'Give a point in the free space, or use start = "uniform".'
            raise refusal("start", given, f"this point is {where}. {remedy}")
        if sign * depth < -ON_SURFACE * layout.scale:
            normal = shape._normal(local)
            point = point + depth * normal / norms(normal)
    return tuple(point.tolist())


def require_free_volume(layout: Layout) -> None:
    """Uniform starts are drawn by rejection, so some of the space must be outside the balls."""
    cell, balls = layout.cell, [t for t in layout.targets if isinstance(t, Ball)]
    leaves_shell = (
        is_ball(cell)
        and len(balls) == 1
        and balls[0].distance < (1 - 5e-6) * cell._extent
        and (not layout.obstacles or balls[0].center == tuple(cell._center))
    )
    filled = sum(
        math.pi * b.distance**2 * (4 * b.distance / 3) ** (cell.dimension - 2) for b in balls
    )
    if leaves_shell or filled < 0.997 * layout.free_volume:
        return
    tries = 500 if layout.meshes else 40_000
    free = cell._center + cell._half * np.random.default_rng(0).uniform(
        -1, 1, (tries, cell.dimension)
    )
    free = free[layout.clearance(free) > 0]
    needed = len(free) / 1047
    for ball in balls:
        free = free[layout.gap(ball, free) > 0]
    if len(free) < needed:
        remedy = (
            "this is outside all balls, and the balls fill the cell, which leaves no room. Shrink "
            "them, give a point, or give a Ball to start in."
        )
        raise refusal("start", "uniform", remedy)
