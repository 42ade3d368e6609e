"""Refuse searches that stall or have an infinite mean."""

import math

import numpy as np

from .checks import InfiniteMeanError, is_reviving
from .laws import Gaussian, RadialPeripheral
from .membranes.sealing import why_sealed
from .problems import Problem, ReactionEscape, compartments_of, layout_of, targets_of
from .reachability import has_rooms, targets_by_room
from .searchers import Searcher, highest_rate, only_flies
from .tabulated import TabulatedDirections, TabulatedRate
from .targets import Ball, Target


def require_finite_mean(problem: Problem, searcher: Searcher) -> None:
    if reason := _why_infinite(problem, searcher):
        raise InfiniteMeanError(f"The mean search time is infinite: {reason}")


def require_motion(problem: Problem, searcher: Searcher) -> None:
    """For a limited time, a searcher need find nothing. But its clock must go on."""
    if highest_rate(searcher) == searcher.diffusivity == 0:
        raise ValueError("With diffusivity = 0 and attach_rate = 0 nothing moves. Raise either.")
    if searcher.attach_rate == math.inf and (reason := _why_flights_stall(problem, searcher)):
        raise ValueError(
            f"With attach_rate = inf only flights move the searcher, and {reason}, or use a finite "
            "attach_rate."
        )


def _why_infinite(problem: Problem, searcher: Searcher) -> str | None:
    rate = searcher.attach_rate
    if not targets_of(problem):
        return (
            "there is no target. Give one or more of Cap, Patch, Surface and Ball, or use tracks."
        )
    for strongest in (
        max(target._strength for target in targets_of(problem)),
        getattr(problem, "rate", math.inf),
    ):
        if strongest == 0:
            return "with reactivity = 0 or rate = 0 on every target, nothing reacts. Raise one."
        if strongest < math.inf and rate == math.inf:
            return (
                "with attach_rate = inf the searcher spends no time diffusing, which a finite "
                "reactivity or rate needs. Use a finite attach_rate, or a perfect target."
            )
    if reason := why_sealed(layout_of(problem), compartments_of(problem)):
        return reason
    if highest_rate(searcher) == 0:
        if searcher.diffusivity == 0:
            return "with diffusivity = 0 and attach_rate = 0 nothing moves. Raise either."
        return None
    if searcher.wall == "BB" and searcher.detach_rate == 0:
        return (
            'with wall = "BB" and detach_rate = 0 a flight never ends. '
            'Raise detach_rate, or use wall = "BD".'
        )
    if not only_flies(searcher):
        return None
    if isinstance(rate, TabulatedRate) and not rate._grid()[..., -1].all():
        return (
            "with diffusivity = 0 the searcher stays for ever where attach_rate ends at 0. "
            "Raise diffusivity, or keep the rate above 0."
        )
    reason = _why_flights_fail(problem, searcher, targets_of(problem))
    if reason := reason or _why_flights_fail_in_a_room(problem, searcher):
        cause, cure = (
            ("attach_rate = inf", "use a finite attach_rate")
            if rate == math.inf
            else ("diffusivity = 0", "raise diffusivity")
        )
        return f"with {cause} only flights move the searcher, and {reason}, or {cure}."
    return None


def _why_flights_fail_in_a_room(problem: Problem, searcher: Searcher) -> str | None:
    if is_reviving() or not has_rooms(layout := layout_of(problem)):
        return None
    for targets in targets_by_room(layout):
        if reason := _why_flights_fail(problem, searcher, targets):
            return f"in one of the separate rooms, {reason}"
    return None


def _why_flights_stall(problem: Problem, searcher: Searcher) -> str | None:
    law, obstacles = searcher.directions, layout_of(problem).obstacles
    if isinstance(law, RadialPeripheral):
        return "radial-peripheral ones stall at the cortex's border. Use another law"
    if isinstance(law, Gaussian) and law.x == 0:
        return "with x = 0 they never leave the wall. Raise x"
    if isinstance(law, TabulatedDirections) and not _leads_inward(law):
        return "the direction table has none that point inward from the wall. Add some"
    if isinstance(law, TabulatedDirections) and obstacles and not law._grid()[..., -1].all():
        return "the direction table may hold them against an obstacle. Make it positive throughout"
    return None


def _why_flights_fail(
    problem: Problem, searcher: Searcher, within_reach: tuple[Target, ...]
) -> str | None:
    law, layout = searcher.directions, layout_of(problem)
    weakest = math.inf if searcher.attach_rate == math.inf else math.ulp(0)
    targets, cell = [t for t in within_reach if t._strength >= weakest], layout.cell
    if not targets:
        return "no target reacts at first touch. Make one perfect"
    if reason := _why_flights_stall(problem, searcher):
        return reason

    balls = [target for target in targets if isinstance(target, Ball)]
    on_wall = len(balls) < len(targets) or any(
        shape._distance(ball.center - shape._center) < ball.distance - 1e-9 * layout.scale
        for ball in balls
        for shape in (cell, *layout.obstacles)
    )
    on_wall |= any(layout.lines_wall(ball, 1e-9) for ball in balls)
    found_on_wall = on_wall and searcher.wall == "BD"
    if not found_on_wall and not balls:
        return 'with wall = "BB" none ends on a cap or other surface. Use wall = "BD"'
    paired = isinstance(problem, ReactionEscape)
    if found_on_wall and not paired:
        return None
    if searcher.detach_rate == 0:
        return "with detach_rate = 0 none ends inside the cell. Raise detach_rate"
    if isinstance(law, TabulatedDirections) and not law._grid()[:, 0, -1].all():
        return "the direction table may keep them from the core. Make it positive at cos α = -1"
    if (
        isinstance(problem, ReactionEscape)
        and problem.partner == "intermittent"
        and searcher.attach_rate == math.inf
    ):
        return 'two such particles never diffuse at once. Use partner = "diffusive"'
    return None


def _leads_inward(law: TabulatedDirections) -> bool:
    """Whether the wall's row always has a weight at cos α < 0 that float32 can hold."""
    rows, nodes = law._grid()[-1], law.cosine
    weights = (nodes < 0).astype(float)
    if (after := np.count_nonzero(nodes < 0)) == 0:
        weights[0] = 1.0
    elif after < len(nodes):  # The density is linear, so this node reaches back beyond 0.
        weights[after] = nodes[after - 1] ** 2 / (nodes[after] - nodes[after - 1])
    return bool((weights @ rows > 1e-25 * rows.max(axis=0)).all())
