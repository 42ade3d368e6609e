"""A cell with its obstacles and targets, seen along an axis."""

import copy
import math
from collections.abc import Iterable
from typing import cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, PathPatch, Polygon
from matplotlib.path import Path

from .._geometry import facets
from .._geometry.facets import norms
from .._model import checks
from .._model.layout import Layout
from .._model.open_space.problem import OpenSpace
from .._model.problems import Problem, has_random_target, layout_of
from .._model.shapes.base import Shape
from .._model.shapes.faceted import Faceted
from .._model.targets import Ball, Surface, Target
from .canvas import as_text, axes_or_new
from .filaments import draw_networks
from .surfaces import surfaces_of

TARGET, OBSTACLE, START, COMPARTMENT = "tab:red", "tab:gray", "tab:green", "tab:cyan"
_TINTS = {None: (0.93, 0.96, 1.0), COMPARTMENT: (0.6, 0.9, 0.95)}  # Of meshes.
MOST_LABELS = 100
VIEWS = {"x": [1, 2], "y": [0, 2], "z": [0, 1]}  # The axes that remain.


def plane_of(layout: Layout, view: str) -> list[int]:
    return VIEWS["z" if layout.dimension == 2 else checks.choice("view", view, VIEWS)]


def _draw_mesh(ax: Axes, mesh: Faceted, plane: list[int], colour: str | None) -> None:
    """Its far side, shaded by slope, so that what is inside stays visible."""
    depth = 3 - sum(plane)
    slopes = facets.unit_normals(mesh._corners)[:, depth]
    (far,) = np.nonzero(slopes > 0)
    far = far[np.argsort(-mesh._corners[far, :, depth].sum(axis=1))]
    shades = np.outer(0.45 + 0.5 * slopes[far], _TINTS.get(colour, (0.75,) * 3))
    outlines = (mesh._center + mesh._corners[far])[..., plane]
    ax.add_collection(
        PolyCollection(outlines, facecolors=shades, edgecolors="face", lw=0.2, rasterized=True)
    )


def outline_path(outline: Faceted) -> Path:
    sizes = getattr(outline, "rings", None) or [len(outline.vertices)]
    rings = np.split(outline.vertices, np.cumsum(sizes)[:-1])
    return Path.make_compound_path(*(Path(np.vstack([r, r[:1]]), closed=True) for r in rings))


def silhouette(shape: Shape, plane: list[int]) -> np.ndarray:
    """Of a convex shape."""
    turns = (np.arange(240) + 0.5) * (math.pi / 120)
    directions = np.zeros((240, shape.dimension))
    directions[:, plane] = np.stack([np.cos(turns), np.sin(turns)], 1)
    return (shape._center + shape._farthest(directions / shape._half))[:, plane]


def _draw_shape(ax: Axes, shape: Shape, plane: list[int], colour: str | None) -> None:
    if isinstance(shape, Faceted) and shape.dimension == 3:
        return _draw_mesh(ax, shape, plane, colour)
    style = {"color": colour, "alpha": 0.45, "lw": 0} if colour else {"fill": False}
    if isinstance(shape, Faceted):
        ax.add_patch(PathPatch(outline_path(shape), **style))  # type: ignore[arg-type]
    else:
        ax.add_patch(Polygon(silhouette(shape, plane), **style))  # type: ignore[arg-type]


def points_on(layout: Layout, target: Target, count: int) -> np.ndarray:
    """Random points of a target on a surface, found by sliding nearby ones onto that."""
    assert not isinstance(target, Ball)
    host, (middle, radius) = layout.host(target), layout.bounds(target)
    if isinstance(host, Faceted):
        random = np.random.default_rng(0)
        among = host._with_label(target._label)
        among = np.intersect1d(among, host._near(middle - host._center, radius))
        chosen = random.choice(among, count, p=host._areas[among] / host._areas[among].sum())
        shares = random.dirichlet(np.ones(host.dimension), count)
        points = host._center + np.einsum("pc,pck->pk", shares, host._corners[chosen])
        return points[
            norms(points - getattr(target, "center", points)) <= getattr(target, "distance", 0)
        ]
    low = np.maximum(middle - radius - host._center, -1.2 * host._half)
    high = np.minimum(middle + radius - host._center, 1.2 * host._half)
    points = np.random.default_rng(0).uniform(low, high, (count, layout.dimension))
    for _ in range(8):
        normals = host._normal(points)
        points = (
            points + (host._depth(points) / np.maximum(norms(normals), 1e-300))[:, None] * normals
        )
    points += host._center
    return points[layout.gap(target, points) < 1e-3 * min(radius, host._half.min())]


def _draw_target(
    ax: Axes,
    layout: Layout,
    target: Target,
    plane: list[int],
    colour: str,
    shift: np.ndarray | float = 0.0,
) -> None:
    if isinstance(target, Ball):
        centre = tuple(np.add(target.center, shift)[plane])
        opacity = 0.7 if layout.compartments else 0.35
        ax.add_patch(Circle(centre, target.distance, color=colour, alpha=opacity, lw=0))
        return
    points = points_on(layout, target, max(20_000 // len(layout.targets), 100))[:, plane]
    opacity = 1.0 if layout.dimension == 2 else 0.3
    ax.plot(*points.T, ".", color=colour, ms=4, mew=0, alpha=opacity, rasterized=True)


def draw_layout(
    ax: Axes, layout: Layout, plane: list[int], shifts: Iterable[np.ndarray | float] = (0.0,)
) -> list[Artist]:
    """With a copy of the balls for each of ``shifts``, or no targets. Returns legend entries."""
    shapes = surfaces_of(layout) if layout.dimension == 3 else (layout.cell, *layout.obstacles)
    parts: list[tuple[Shape, str | None]] = [(shapes[0], None)] * (not layout.is_open)
    parts += [(shape, COMPARTMENT) for _, shape in layout.compartments]
    for shape, colour in (*parts, *((shape, OBSTACLE) for shape in shapes[1:])):
        _draw_shape(ax, shape, plane, colour)
        if colour and isinstance(layout.cell, Faceted) and layout.dimension == 2:
            ax.patches[-1].set_clip_path(outline_path(layout.cell), ax.transData)
    for shift in shifts:
        for target in layout.targets:
            _draw_target(ax, layout, target, plane, TARGET, shift)
    middle = layout.cell._center[plane]
    half = layout.cell._half[plane] + 0.05 * layout.scale
    limits = np.stack([middle - half, middle + half], 1)
    ax.set(
        xlim=limits[0],
        ylim=limits[1],
        aspect="equal",
        xlabel="xyz"[plane[0]],
        ylabel="xyz"[plane[1]],
    )
    obstacles = [Patch(label="obstacle", color=OBSTACLE, alpha=0.45, lw=0)] * bool(layout.obstacles)
    targets = [Line2D([], [], label="target", color=TARGET, lw=3)] * bool(layout.targets)
    membranes = [Patch(label="compartment", color=COMPARTMENT, alpha=0.45, lw=0)]
    return [*targets, *obstacles, *membranes * bool(layout.compartments)]


def cell(problem: Problem | OpenSpace, *, view: str | None = None, ax: Axes | None = None) -> Axes:
    """The cell with its obstacles, targets, filaments and start, to check a set-up.

    A cell in three dimensions is seen along ``view``, which is ``"x"``, ``"y"`` or ``"z"``. With
    neither ``view`` nor ``ax``, a new figure shows all three.
    """
    if not isinstance(problem, Problem | OpenSpace):
        raise checks.refusal("problem", problem, "give a problem, such as a Search.")
    layout = layout_of(problem := cast(Problem, problem))
    if ax is None and view is None and layout.dimension == 3:
        from matplotlib import pyplot

        return draw_views(problem, pyplot.subplots(1, 3, figsize=(13, 4), layout="constrained")[1])
    return draw_views(problem, [axes_or_new(ax)], view or "y")


def draw_labels(mesh: Faceted, panels: Iterable[Axes]) -> None:
    """A mesh or an outline alone, with a colour for each label."""
    names = [name for name in mesh._names if name][:MOST_LABELS]
    mesh = copy.copy(mesh)
    checks.set_frozen(mesh, groups=None)  # So that each face has one colour.
    vars(mesh).pop("_digest", None)
    layout = Layout(mesh, (), tuple(Surface(label=name) for name in names), "uniform")
    colours = [f"C{number % 10}" for number in range(len(layout.targets))]
    for ax, view in zip(panels, "yxz", strict=False):
        draw_layout(ax, layout, plane_of(layout, view), shifts=())
        for target, colour in zip(layout.targets, colours, strict=True):
            _draw_target(ax, layout, target, plane_of(layout, view), colour)
    if colours:
        names = list(map(as_text, names[:20]))
        handles = [Line2D([], [], color=colour, lw=3) for colour in colours[:20]]
        ax.legend(handles, names, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")


def draw_shapes(shapes: list[Faceted], panels: Iterable[Axes]) -> None:
    """Many meshes or outlines, each in a colour of its own."""
    for ax, view in zip(panels, "yxz", strict=False):
        plane = VIEWS[view if shapes[0].dimension == 3 else "z"]
        for number, shape in enumerate(shapes):
            colour = f"C{number % 10}"
            if shape.dimension == 2:
                _draw_shape(ax, shape, plane, colour)
            else:
                outlines = shape.vertices[shape._faces][..., plane]
                ax.add_collection(
                    PolyCollection(outlines, color=colour, alpha=0.2, lw=0, rasterized=True)
                )
        ax.autoscale_view()
        ax.set(aspect="equal", xlabel="xyz"[plane[0]], ylabel="xyz"[plane[1]])


def draw_views(problem: Problem, panels: Iterable[Axes], views: str = "yxz") -> Axes:
    layout = layout_of(problem)
    for ax, view in zip(panels, views, strict=False):
        plane = plane_of(layout, view)
        handles = draw_layout(ax, layout, plane) + draw_networks(ax, problem, plane)
        if isinstance(layout.start, tuple):
            ax.plot(*np.array(layout.start)[plane], "o", color=START, mec="white", ms=9)
        elif not isinstance(layout.start, str):
            _draw_target(ax, layout, layout.start, plane, START)
        ax.set_title(f"seen along {view}" * (layout.dimension == 3), fontsize="medium")
    if layout.start != "uniform":
        handles.append(Line2D([], [], label="start", color=START, marker="o", lw=0))
    title = "the target's place is random" if has_random_target(problem) else None
    ax.legend(
        handles=handles, title=title, loc="upper left", bbox_to_anchor=(1, 1), fontsize="small"
    )
    return ax
