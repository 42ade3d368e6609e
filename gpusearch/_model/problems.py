"""Search problems: a cell, its targets and the start. Lengths are in the user's units."""

import contextlib
import dataclasses
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from . import checks, placement_checks
from .checks import Point, optional, refusal, set_frozen
from .cytoskeleton.motors import MAX_NETWORKS
from .cytoskeleton.networks import Filaments, Network, laid, notes_of_networks
from .free_space import area_of
from .layout import Layout
from .membranes import fit
from .membranes.compartments import Compartment, Inside, Obstruction
from .reachability import without_dead_ends
from .scalars import rounding, unwrapped
from .shapes.base import ORIGIN, Shape
from .shapes.faceted import Faceted
from .shapes.round import Disk, Sphere
from .target_checks import warn_of_patches, warn_of_shared_faces
from .targets import MAX_OBSTACLES, MAX_TARGETS, Ball, Cap, Surface, Target

Start = str | Point | Target
FARTHEST_PARTNER = 1.8  # In radii. One random pair in 400 starts further apart.


@dataclass(frozen=True)
class CoreBiased:
    """A random target: within half the radius with probability ``w``, otherwise further out."""

    w: float

    def __post_init__(self) -> None:
        set_frozen(self, w=checks.between("w", self.w))


def _distance(
    value: Any, radius: Any, most: float, slack: float = 0.0, key: str = "distance"
) -> float:
    """``most`` is in radii. A float32 that stands for 0.999 of them becomes that."""
    slack = max(slack, rounding(radius))
    radius = checks.real("radius", radius)
    checks.positive(key, value)
    distance = checks.snapped(key, value, 0, 0.999 * radius, slack)
    if distance > most * radius:
        raise refusal(
            key, value, f"that leaves no room. Keep it below {most:g} of radius = {radius:g}."
        )
    return distance


def _round(radius: Any, dimension: int) -> Shape:
    return Sphere(radius) if dimension == 3 else Disk(radius)


def _settle_ball(problem: Any) -> None:
    set_frozen(problem, dimension=checks.whole("dimension", problem.dimension, 2, 3))
    checks.positive("radius", problem.radius)


def _lay_out(problem: Any, target: Target, start: str | Point, *obstacles: Shape) -> None:
    set_frozen(problem, radius=checks.positive("radius", problem.radius))
    cell = _round(problem.radius, problem.dimension)
    targets = (target._in_dimension(problem.dimension),)
    point = ORIGIN[: problem.dimension] if start == "center" else start
    set_frozen(problem, _layout=Layout(cell, obstacles, targets, point))


@dataclass(frozen=True)
class NarrowEscape:
    """Find a cap around the north pole of a sphere, or an arc at the top of a disk.

    Parameters
    ----------
    angle
        The cap's polar angle in radians: (0, π].
    start
        ``"center"``, ``"uniform"`` or a point.
    radius, dimension
        Of the sphere (3) or the disk (2).
    nucleus
        The radius of a concentric obstacle. Lengths are in any one unit, such as µm.
    reactivity
        Of the cap, as in `Cap`.

    Examples
    --------
    From anywhere in a cell of radius 5 µm to a window of radius 0.5 µm, with D = 10 µm²/s:

    >>> problem = gs.NarrowEscape(angle=0.1, start="uniform", radius=5)
    >>> print(f"{gs.solve(problem, gs.Searcher(10)).mfpt:.2f} s")
    27.25 s
    """

    angle: float
    start: str | Point = "center"
    radius: float = 1.0
    _: KW_ONLY
    dimension: int = optional(3)
    nucleus: float = optional(0.0)
    reactivity: float = optional(math.inf)

    def __post_init__(self) -> None:
        _settle_ball(self)
        start = checks.place("start", self.start, self.radius, self.dimension)
        cap = Cap(self.angle, reactivity=self.reactivity)
        nucleus = checks.non_negative("nucleus", self.nucleus)
        if nucleus:
            nucleus = _distance(nucleus, self.radius, 1 - 1e-6, key="nucleus")
        obstacles = [_round(nucleus, self.dimension)] if nucleus else []
        _lay_out(self, cap, start, *obstacles)
        if nucleus:
            layout = layout_of(self)
            placement_checks.require_room(layout.cell, layout.numbered_obstacles)
            if isinstance(layout.start, tuple):
                start = placement_checks.fitted_start(
                    layout.start, self.start, layout, rounding(self.start, self.nucleus)
                )
                _lay_out(self, cap, start, *obstacles)
        set_frozen(self, angle=cap.angle, start=start, nucleus=nucleus, reactivity=cap.reactivity)


@dataclass(frozen=True)
class Reaction:
    """Find an immobile target inside a sphere or a disk.

    Parameters
    ----------
    distance
        The target is found within this distance of its position.
    target
        ``"center"``, a point, ``"uniform"`` or ``CoreBiased(w)``. A random target lies within
        ``radius - distance`` of the centre, and each walker draws its own.
    start
        ``"uniform"`` (outside the target), ``"center"`` or a point.
    radius, dimension
        Of the sphere (3) or the disk (2).
    rate
        Of reacting while within ``distance``, as in `Ball`.
    """

    distance: float
    target: str | Point | CoreBiased = "center"
    start: str | Point = "uniform"
    radius: float = 1.0
    _: KW_ONLY
    dimension: int = optional(3)
    rate: float = optional(math.inf)

    def __post_init__(self) -> None:
        _settle_ball(self)
        target = self.target
        is_random = isinstance(target, CoreBiased) or str(unwrapped(target)).lower() == "uniform"
        distance = _distance(self.distance, self.radius, 0.999 if is_random else math.inf)
        if isinstance(target, CoreBiased):
            half = checks.real("radius", self.radius) / 2
            distance = checks.snapped("distance", self.distance, 0, half, rounding(self.radius))
            if distance > half:
                raise refusal(
                    "distance", distance, "a core-biased target needs at most radius / 2."
                )
        else:
            target = checks.place("target", target, self.radius, self.dimension)
        start = checks.place("start", self.start, self.radius, self.dimension)
        ball = Ball(distance, target if isinstance(target, tuple) else ORIGIN, rate=self.rate)
        set_frozen(self, distance=distance, target=target, start=start, rate=ball.rate)
        _lay_out(self, ball, start)
        if start == "uniform":
            placement_checks.require_free_volume(layout_of(self))


@dataclass(frozen=True)
class ReactionEscape:
    """Find a moving partner, then carry it to a cap around the north pole.

    Parameters
    ----------
    distance
        The two react within this distance, while both diffuse.
    angle
        The cap's polar angle in radians.
    partner
        ``"diffusive"`` (the paper's case A) or ``"intermittent"``, like the searcher (case B).
    radius, dimension
        Of the sphere (3) or the disk (2).
    rate
        Of reacting while within ``distance``. The default reacts at first touch.
    """

    distance: float
    angle: float
    partner: str = "diffusive"
    radius: float = 1.0
    _: KW_ONLY
    dimension: int = optional(3)
    rate: float = optional(math.inf)

    def __post_init__(self) -> None:
        _settle_ball(self)
        set_frozen(
            self,
            distance=_distance(self.distance, self.radius, FARTHEST_PARTNER),
            angle=checks.cap_angle("angle", self.angle),
            partner=checks.choice("partner", self.partner, ("diffusive", "intermittent")),
            rate=checks.strength("rate", self.rate),
        )
        _lay_out(self, Cap(self.angle), "uniform")


@dataclass(frozen=True)
class Search:
    """Find any of several targets, in any cell. Lengths are in any one unit, such as µm.

    Parameters
    ----------
    targets
        Up to 10,000 of `Cap`, `Patch`, `Surface` and `Ball`. Where surfaces overlap, the most
        reactive holds, and among equals the first listed gets the hit. The rates of balls add up.
        For `tracks`, the list may be empty.
    start
        ``"center"``, ``"uniform"`` (outside all balls, obstacles and compartments) or a point. Or
        anything that could be a target, to start uniformly on or in it.
        Or `Inside`, for a compartment.
    radius
        Of the sphere that is the cell if ``cell`` is left out.
    cell
        A shape, such as `Ellipsoid`, `Box` or `Disk`.
    obstacles
        Up to 1,000 shapes inside the cell, which searchers go around. Meshes and outlines may
        touch or overlap each other and such a cell, and only what borders the free space then
        counts as their surface. Other shapes must touch nothing. A `Compartment` among them lets
        searchers in.
    filaments
        Up to 8 networks for the searcher's motors: `Filaments`, `Aster` and `Meshwork`.

    Attributes
    ----------
    mended
        Says so if closed crumbs of the free space were left out, for having no target, or if
        filaments were cut.

    Examples
    --------
    From the nucleus to the floor of a box, in µm:

    >>> cell, nucleus = gs.Box((10, 10, 5)), gs.Sphere(2)
    >>> floor = gs.Surface(label="-z")
    >>> problem = gs.Search([floor], start=gs.Surface(on=0), cell=cell, obstacles=[nucleus])
    >>> round(problem.free_volume, 1)
    466.5
    """

    targets: Sequence[Target]
    start: str | Point | Target | Inside = "center"
    radius: float = 1.0
    _: KW_ONLY
    cell: Shape | None = None
    obstacles: Sequence[Obstruction] = optional(())
    filaments: Sequence[Network] = optional(())

    def __post_init__(self) -> None:
        cell = self._checked_cell()
        obstacles = listed_parts("obstacles", self.obstacles, MAX_OBSTACLES)
        layout = fit.laid_out(cell, obstacles)
        targets = listed_parts("targets", self.targets, MAX_TARGETS)
        if not all(isinstance(target, Target) for target in targets):
            remedy = "give a list of Cap, Patch, Surface and Ball."
            raise refusal("targets", self.targets, remedy)
        if self.cell is None:
            targets = tuple(_fitted(t, self.radius) if isinstance(t, Ball) else t for t in targets)

        placed = tuple(target._in_dimension(cell.dimension) for target in targets)
        layout = dataclasses.replace(layout, targets=placed)
        for index, target in enumerate(placed):
            placement_checks.require_place(f"targets[{index}]", target, layout)
        start, begins = self._checked_start(layout)
        set_frozen(self, targets=targets, start=start, obstacles=obstacles)
        set_frozen(self, radius=checks.real("radius", self.radius))
        layout = dataclasses.replace(layout, start=begins)
        if isinstance(start, Inside):
            layout = dataclasses.replace(layout, start_room=fit.room_to_start_in(start, layout))
        elif layout.compartments and isinstance(begins, tuple):
            layout = dataclasses.replace(layout, start_room=fit.room_of_point(begins, layout))
        notes = tuple[str, ...]()
        if not checks.is_reviving():
            layout, notes = without_dead_ends(layout, self.start)
            warn_of_patches(layout)
            warn_of_shared_faces(layout)
        networks = listed_parts("filaments", self.filaments, MAX_NETWORKS)
        notes += notes_of_networks(networks, layout)
        layout = dataclasses.replace(layout, has_filaments=True) if networks else layout
        set_frozen(self, filaments=networks, _layout=layout, mended=notes)

    @property
    def networks(self) -> list[Filaments]:
        """Each of ``filaments`` as it is run: the pieces that lie in the free space."""
        return [Filaments(laid(own, layout_of(self)).lines) for own in self.filaments]

    @property
    def free_volume(self) -> float:
        """Of the cell less the obstacles, but with any compartments. In two dimensions, an area."""
        return layout_of(self).free_volume

    def free_area(self, on: str | int = "cell", label: str | None = None) -> float:
        """Of the part of a mesh that borders the free space. Name it as in `Surface`."""
        layout, part = layout_of(self), Surface(on, label=label)
        placement_checks.require_surface("on", part, layout)
        if not isinstance(host := layout.host(part), Faceted):
            raise refusal("on", on, "that is no mesh or outline. Name one that is.")
        return area_of(host, part.label)

    def _checked_cell(self) -> Shape:
        if self.cell is None:
            return Sphere(self.radius)
        if not isinstance(self.cell, Shape):
            raise refusal("cell", self.cell, "give a shape, such as Sphere(1) or Box((2, 1, 1)).")
        if checks.positive("radius", self.radius) not in (1, getattr(self.cell, "radius", 1)):
            raise refusal("radius", self.radius, "the cell has its own size. Leave radius out.")
        return self.cell

    def _checked_start(self, layout: Layout) -> tuple[Start | Inside, Start]:
        """As the user gave it, and as the layout holds it."""
        given = self.start
        if isinstance(given, Inside):
            return given, "uniform"
        if isinstance(given, Target):
            placement_checks.require_place(
                "start", region := given._in_dimension(layout.dimension), layout
            )
            return given, region
        if isinstance(unwrapped(given), str):
            if checks.choice("start", given, ("center", "uniform")) == "uniform":
                fit.require_room_outside(layout)
                return "uniform", "uniform"
            return "center", placement_checks.fitted_start(
                tuple(layout.cell._center), given, layout, 0.0
            )
        if self.cell is None:
            point = checks.inside("start", given, self.radius)
        else:
            point = checks.point("start", given, layout.dimension)
        if self.cell is not None or layout.obstacles:
            point = placement_checks.fitted_start(point, given, layout, rounding(given))
        return point, point


Problem = NarrowEscape | Reaction | ReactionEscape | Search


def listed_parts(key: str, given: Any, most: int) -> tuple[Any, ...]:
    try:
        items = (given,) if isinstance(given, Obstruction | Target | Network) else tuple(given)
    except TypeError:
        raise refusal(key, given, "give a list of one or more.") from None
    if len(items) > most:
        raise ValueError(f"{key} has {len(items):,} entries: use at most {most:,}.")
    return items


def _fitted(ball: Ball, radius: Any) -> Ball:
    slack = max(vars(ball).get("_rounding", 0.0), rounding(radius))
    radius = checks.real("radius", radius)
    center = ball.center
    with contextlib.suppress(ValueError):  # It may reach into the cell from beyond the wall.
        center = checks.inside("center", center, radius, slack)
    return Ball(_distance(ball.distance, radius, math.inf, slack), center, rate=ball.rate)


def layout_of(problem: Problem) -> Layout:
    return vars(problem)["_layout"]


def targets_of(problem: Problem) -> tuple[Target, ...]:
    return layout_of(problem).targets


def networks_of(problem: Problem) -> tuple[Network, ...]:
    return getattr(problem, "filaments", ())


def compartments_of(problem: Problem) -> list[Compartment]:
    """In the order of their rooms."""
    obstacles = getattr(problem, "obstacles", ())
    return [obstacles[index] for index, _ in layout_of(problem).compartments]


def mending_notes(problem: Problem, of_cell: bool = True) -> list[str]:
    """What was done to its shapes, each note with the name of its shape."""
    layout = layout_of(problem)
    shapes = {"cell": layout.cell} if of_cell else {}
    shapes |= {f"obstacles[{index}]": shape for index, shape in enumerate(layout.listed)}
    own = {name: getattr(shape, "mended", ()) for name, shape in shapes.items()}
    for index, network in enumerate(networks_of(problem)):
        own[f"filaments[{index}]"] = getattr(network, "notes", ())
    of_whole = getattr(problem, "mended", ())
    return [f"{name}: {', '.join(notes)}" for name, notes in own.items() if notes] + [
        note for note in of_whole if not of_cell or note.startswith("filaments")
    ]


def has_random_target(problem: Problem) -> bool:
    target = getattr(problem, "target", None)
    return target == "uniform" or isinstance(target, CoreBiased)


def is_plain_sphere(problem: Problem) -> bool:
    """Whether the paper's model covers it: an empty sphere, and reactions at first touch."""
    return layout_of(problem).is_plain_sphere and getattr(problem, "rate", math.inf) == math.inf
