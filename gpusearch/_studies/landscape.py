"""The stages of an optimisation, from a first look at the whole cube to the 1% ranges."""

import itertools
import math

import numpy as np

from .._results.summary import BLOCK
from .descent import NARROWEST, Descent
from .objective import Objective, Trial

COARSE, FINE = 2_000, (8_000, 24_000, 64_000)  # Walkers a point, at an effort of 1.
WITHIN = math.log(1.01)


def _pessimistic(trial: Trial) -> float:
    return trial.log_mfpt + trial.error


def _too_dear(trial: Trial, rivals: list[Trial]) -> bool:
    """Whether a rival's walkers cost a twentieth, and it is as good within the noise."""
    return any(
        rival.cost < trial.cost / 20
        and rival.log_mfpt <= trial.log_mfpt + 2 * math.hypot(trial.error, rival.error)
        for rival in rivals
    )


def promising_starts(objective: Objective, given: np.ndarray) -> list[Trial]:
    """Good points that lie well apart, since the landscape may have several valleys."""
    from scipy.stats import qmc

    size = len(given)
    spread = qmc.Sobol(size, rng=objective.random).random_base2(min(size + 4, 8))
    corners = np.array(list(itertools.product((0.0, 1.0), repeat=size)))
    points = [given, *corners, *spread]
    # Every walker is cut off at the same cost, so a hopeless corner takes no more than its share.
    for max_events in (5_000 * 4**power for power in range(7)):
        trials = objective.measure(points, BLOCK, max_events)
        feasible = [trial for trial in trials if trial.walkers]
        measured = sorted((t for t in trials if math.isfinite(t.log_mfpt)), key=_pessimistic)
        if len(measured) >= len(feasible) / 4 or (measured and max_events > 50_000):
            break
    if not measured:
        objective.scenario_at(
            objective.box.values(spread[0]), None
        )  # Raises with the reason, if any.
        raise ValueError(
            f"over has no point where walkers finish within {max_events:,} events. "
            "Narrow the bounds, or enlarge the target."
        )

    leaders = measured[: max(len(points) // 3, 1)]
    cost = float(np.median([trial.cost for trial in leaders]))
    ranked = sorted(objective.near([t.point for t in leaders], COARSE, cost), key=_pessimistic)
    starts: list[Trial] = []
    for trial in ranked:
        apart = all(np.abs(trial.point - start.point).max() > 0.3 for start in starts)
        if apart and trial.log_mfpt < ranked[0].log_mfpt + 0.25 and not _too_dear(trial, ranked):
            starts.append(trial)
    return starts[:4] or measured[:1]


def best_valley(objective: Objective, starts: list[Trial]) -> Descent:
    descents = [Descent(objective, start) for start in starts]
    for descent in descents:
        descent.settle(COARSE, 6)
    # Valleys that are close in depth are told apart only after each has been refined.
    for walkers, margin in ((FINE[0], 0.05), (FINE[1], 0.01), (FINE[2], 0.0)):
        if len(descents) > 1:
            floors = [objective.near([d.centre], 2 * walkers, d.cost)[0] for d in descents]
            worthwhile = [i for i, floor in enumerate(floors) if not _too_dear(floor, floors)]
            worthwhile.sort(key=lambda i: floors[i].log_mfpt)
            deep_enough = floors[worthwhile[0]].log_mfpt + margin
            ranked = [descents[i] for i in worthwhile if floors[i].log_mfpt <= deep_enough]
            descents = [
                descent
                for rank, descent in enumerate(ranked)
                if not any(_share_a_valley(descent, better) for better in ranked[:rank])
            ]
        for descent in descents:
            descent.settle(walkers, 2 if walkers == FINE[2] else 3)
    return descents[0]


def _share_a_valley(first: Descent, second: Descent) -> bool:
    return bool(
        np.all(np.abs(first.centre - second.centre) <= np.maximum(first.widths, second.widths))
    )


def _with(point: np.ndarray, axis: int, share: float) -> np.ndarray:
    return np.where(np.arange(len(point)) == axis, share, point)


def prefer_bounds(descent: Descent, pure_diffusion_axis: int | None) -> None:
    """Move onto a bound that is as good as the centre. On a plateau, a fit stops short of it."""
    objective, surface, centre = descent.objective, descent.surface, descent.centre
    candidates = [] if pure_diffusion_axis is None else [(pure_diffusion_axis, 0.0)]
    for axis, share in enumerate(centre):
        bound = float(share > 0.5)
        flat = surface and surface(_with(centre, axis, bound)) - surface(centre) < WITHIN
        if flat and abs(bound - share) <= 2 * descent.widths[axis]:
            candidates.append((axis, bound))

    def measure(point: np.ndarray) -> Trial:
        return objective.near([point], 4 * FINE[2], descent.cost)[0]

    here = None
    for axis, bound in candidates:
        if pure_diffusion_axis is not None and descent.centre[pure_diffusion_axis] == 0:
            return
        if descent.centre[axis] != bound:
            here = here or measure(descent.centre)
            there = measure(_with(descent.centre, axis, bound))
            # Very short flights tie with pure diffusion, so flights must win clearly.
            errors = 2.5 if (axis, bound) == (pure_diffusion_axis, 0.0) else 1.5
            noise = math.hypot(here.error, min(there.error, here.error))
            if there.log_mfpt < here.log_mfpt + errors * noise:
                descent.centre, descent.cost = there.point, there.cost


def tolerated(descent: Descent, best: float, axis: int, bound: float) -> float:
    """How far one parameter can go toward ``bound`` before log MFPT exceeds ``best`` by 1%."""
    surface, centre = descent.surface, descent.centre
    share = float(centre[axis])
    rise = 0.0
    step = descent.widths[axis] / 2
    if surface is not None and np.all((surface.low <= centre) & (centre <= surface.high)):
        shares = np.linspace(share, (surface.high if bound else surface.low)[axis], 200)
        points = np.array([_with(centre, axis, s) for s in shares])
        rises = surface(points) - surface(centre)
        last = int(np.argmax(rises > WITHIN)) or -1
        if surface.error_between(centre, points[last]) > WITHIN / 4:  # Too vague: only a hint.
            step = max(abs(shares[last] - share), step / 4)
        elif rises[last] > WITHIN:
            return float(shares[last])
        else:
            share, rise = float(shares[last]), float(rises[last])
    while share != bound:
        further = float(np.clip(share + (step if bound else -step), 0, 1))
        higher = _rise(descent, _with(centre, axis, further), best)
        if higher > 10 * WITHIN and step > NARROWEST:  # Too far off to interpolate.
            step /= 4
            continue
        if higher > WITHIN:
            return share + (further - share) * (WITHIN - rise) / (higher - rise)
        share, rise, step = further, higher, 2 * step
    return bound


def _rise(descent: Descent, point: np.ndarray, best: float) -> float:
    """Log MFPT above ``best``. A close call is measured again, lest noise end a plateau."""
    (trial,) = descent.objective.near([point], 2 * FINE[2], descent.cost)
    if not math.isfinite(trial.error) or abs(trial.log_mfpt - best - WITHIN) > 2 * trial.error:
        return trial.log_mfpt - best
    trials = [trial, *descent.objective.near([point], 6 * FINE[2], descent.cost)]
    mean = np.average([t.log_mfpt for t in trials], weights=[t.walkers for t in trials])
    return float(mean) - best
