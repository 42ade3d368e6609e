"""Closed forms, each with the range in which it holds.

Arguments are in any consistent units, and the defaults give the paper's dimensionless ones.
"""

import functools
import math
from typing import Any

import numpy as np

from ._model import checks as _checks
from ._model import problems as _problems
from ._model import targets as _targets
from ._model.scalars import is_number as _is_number
from ._model.shapes.base import ORIGIN as _ORIGIN
from ._model.shapes.round import is_ball as _is_ball

__all__ = [
    "ballistic_limit",
    "central_target",
    "central_target_survival",
    "diffusive_time",
    "narrow_escape",
    "narrow_escape_asymptotic",
    "optimal_rates",
    "random_velocity",
    "reactive_wall",
]


def _diffusion_scale(diffusivity: float, radius: float) -> float:
    return _checks.positive("radius", radius) ** 2 / _checks.positive("diffusivity", diffusivity)


def _flight_scale(speed: float, radius: float) -> float:
    return _checks.positive("radius", radius) / _checks.positive("speed", speed)


def _dimension(dimension: int) -> int:
    return _checks.whole("dimension", dimension, 2, 3)


def _is_uniform(start: str) -> bool:
    return _checks.choice("start", start, ("center", "uniform")) == "uniform"


def _relative_distance(distance: float, radius: float) -> float:
    problem = _problems.Reaction(distance, radius=radius)
    return problem.distance / problem.radius


def _start_radius(start: Any, radius: float) -> float:
    """A start given as a point or as a distance from the centre, in units of the radius."""
    if isinstance(start, str):
        return float(_is_uniform(start))
    if _is_number(start):
        start = (0.0, 0.0, start) if _checks.non_negative("start", start) else _ORIGIN
    dimension = len(_checks.point("start", start))
    distance = _checks.length(_checks.inside("start", start, radius, dimension=dimension))
    return min(distance / _checks.real("radius", radius), 1.0)


def narrow_escape_asymptotic(
    angle: float, diffusivity: float = 1.0, *, start: str = "center", radius: float = 1.0
) -> float:
    """The MFPT to a small cap by pure diffusion, from ``"center"`` or ``"uniform"``.

    It holds as the angle goes to 0. It is within 0.1% up to 0.1, and within 1% up to 0.45.
    """
    angle = _checks.cap_angle("angle", angle)
    time = math.pi / (3 * angle) - math.log(2 * angle) / 3 - _is_uniform(start) / 10
    return time * _diffusion_scale(diffusivity, radius)


@functools.lru_cache(maxsize=256)
def _escape_from_centre(angle: float) -> float:
    """D·T by a Ritz method in even Legendre polynomials. See docs/method.md."""
    from scipy.special import spherical_jn

    if angle < 1e-3:
        return narrow_escape_asymptotic(angle)
    orders, terms = np.arange(16)[:, None], math.ceil(max(500 / angle, 4000))
    degrees = np.arange(terms + 1)
    modes = angle * (-1.0) ** orders * spherical_jn(2 * orders, (degrees + 0.5) * angle)
    energy = np.diag(math.pi * angle / (4 * orders[:, 0] + 1))
    energy += (modes[:, 1:] / degrees[1:]) @ modes[:, 1:].T
    energy += 1 / (4 * (terms + 1) ** 2)  # The remaining terms, each about sin² / l³.
    least = 1 / (modes[:, 0] @ np.linalg.solve(energy, modes[:, 0]))
    return float(1 / 6 + (least - 2) / 3)


def narrow_escape(
    angle: float,
    diffusivity: float = 1.0,
    *,
    start: str = "center",
    radius: float = 1.0,
    dimension: int = 3,
) -> float:
    """The exact MFPT to a cap by pure diffusion, from ``"center"`` or ``"uniform"``.

    It holds for every angle in (0, π], to about seven digits. With ``dimension=2`` the cap is an
    arc of a disk, and ``angle`` is half the angle that it spans.
    """
    angle, uniform = _checks.cap_angle("angle", angle), _is_uniform(start)
    if _dimension(dimension) == 2:
        time = 1 / 4 - math.log(math.sin(angle / 2)) - uniform / 8
    else:
        time = _escape_from_centre(angle) - uniform / 10
    return time * _diffusion_scale(diffusivity, radius)


def reactive_wall(
    reactivity: float,
    diffusivity: float = 1.0,
    *,
    start: Any = "center",
    radius: float = 1.0,
    dimension: int = 3,
) -> float:
    """The exact MFPT by pure diffusion if the whole wall has that reactivity, which may be inf.

    ``start`` is ``"center"``, ``"uniform"``, a point, or a distance from the centre.
    """
    n = _dimension(dimension)
    kappa = _checks.strength("reactivity", reactivity)
    uniform = isinstance(start, str) and _is_uniform(start)
    square = n / (n + 2) if uniform else _start_radius(start, radius) ** 2
    waiting = _checks.positive("radius", radius) / (n * kappa) if kappa else math.inf
    return (1 - square) / (2 * n) * _diffusion_scale(diffusivity, radius) + waiting


def random_velocity(
    angle: float, *, start: str = "center", speed: float = 1.0, radius: float = 1.0
) -> float:
    """The paper's approximate MFPT to a cap for γ = ∞, γ' = 0, BD and isotropic flights.

    It is meant for angles up to π/2 and becomes exact as the angle goes to 0. At asin(1/7) it is
    0.6% high.
    """
    _checks.cap_angle("angle", angle)
    x = _checks.snapped("angle", angle, 0, math.pi / 2)
    if x > math.pi / 2:
        raise _checks.refusal(
            "angle", angle, "the approximation holds up to pi/2. Simulate instead."
        )
    logarithm = math.log(math.cos(x / 4) / math.cos(x / 2))
    rate = 4 * math.cos(x / 2) - 3 + x * math.sin(x) - math.tan(x / 2) - 4 * math.cos(x) * logarithm
    time = 1 + (math.cos(x / 2) / math.tan(x / 2)) ** 2 / rate - _is_uniform(start) / 4
    return time * _flight_scale(speed, radius)


def _to_central_target(d: float, r: float | None, n: int) -> float:
    """D·T to a perfect one, from the radius r, or from anywhere outside it."""
    if n == 2 and r is None and (ring := (1 - d) * (1 + d)) < 0.01:  # The closed form cancels.
        return sum(ring ** (k - 1) / (4 * k) for k in range(3, 12))
    if n == 2 and r is None:
        return -math.log(d) / (2 * (1 - d * d)) - (3 - d * d) / 8
    if r is None:
        return (1 - d) ** 2 * (5 + d * (6 + d * (3 + d))) / (15 * d * (1 + d + d * d))
    r = max(r, d)
    if n == 2:
        return math.log(r / d) / 2 - (r * r - d * d) / 4
    return (r - d) * (2 - d * r * (r + d)) / (6 * d * r)


def _until_reaction(d: float, r: float, n: int, rate: float) -> float:
    """D·T from the radius r <= d within the target, for D = 1."""
    from scipy.special import ive

    q = math.sqrt(rate)
    order = n / 2 - 1
    r = max(r, 1e-12 * d)
    profile = ive(order, q * r) * math.exp(q * (r - d)) * (d / r) ** order
    if q * d > 1e9:  # Beyond the Bessel functions' range, where their ratio is 1.
        return 1 / rate + (1 - d**n) / (n * d ** (n - 1)) / q * math.exp(q * (r - d))
    return float(1 / rate + (1 - d**n) / (n * d ** (n - 1)) * profile / (q * ive(order + 1, q * d)))


def central_target(
    distance: float,
    diffusivity: float = 1.0,
    *,
    start: Any = "uniform",
    radius: float = 1.0,
    rate: float = math.inf,
    dimension: int = 3,
) -> float:
    """The exact MFPT to a central target by pure diffusion, for any distance below the radius.

    ``start`` is ``"uniform"`` (outside the target), a point, or a distance from the centre. With a
    finite ``rate``, the searcher reacts at that rate while it is inside.
    """
    d, n = _relative_distance(distance, radius), _dimension(dimension)
    scale = _diffusion_scale(diffusivity, radius)
    r = None if isinstance(start, str) and _is_uniform(start) else _start_radius(start, radius)
    time = _to_central_target(d, r, n)
    if (rate := _checks.strength("rate", rate)) < math.inf:
        time += (
            _until_reaction(d, d if r is None else min(r, d), n, rate * scale) if rate else math.inf
        )
    return time * scale


def central_target_survival(
    t: Any, distance: float, diffusivity: float = 1.0, *, radius: float = 1.0
) -> Any:
    """The survival curve for a central target, pure diffusion and a uniform start.

    It sums 2000 eigenfunctions, and is exact for t above 1e-6·(radius - distance)² / D.
    """
    d = _relative_distance(distance, radius)
    # The modes sin(k(r - d)) / r meet the reflecting wall where tan(k(1 - d)) = k.
    low = np.arange(2000) * math.pi / (1 - d)
    high = low + math.pi / (2 * (1 - d))
    for _ in range(60):
        k = (low + high) / 2
        below = np.tan(k * (1 - d)) < k
        low, high = np.where(below, k, low), np.where(below, high, k)
    weights = 6 * d * d / (k * k * (1 - d**3) * (1 - d - 1 / (1 + k * k)))
    times = _checks.reals("t", t) / _diffusion_scale(diffusivity, radius)
    series = sum(
        w * np.exp(-rate * np.maximum(times, 0)) for w, rate in zip(weights, k * k, strict=True)
    )
    return np.where(times > 0, series, 1.0)[()]


def optimal_rates(
    distance: float, diffusivity: float, *, speed: float = 1.0
) -> tuple[float, float]:
    """Approximately optimal (attach_rate, detach_rate) for a small central target.

    They assume isotropic flights and D well below speed · distance. For the cases in the paper,
    their MFPT is within 2% of the best.
    """
    speed = _checks.positive("speed", speed)
    attach_rate = speed**2 / (6 * _checks.positive("diffusivity", diffusivity))
    return attach_rate, speed / (1.078 * _checks.positive("distance", distance))


def ballistic_limit(
    distance: float, *, start: Any = "uniform", speed: float = 1.0, radius: float = 1.0
) -> float:
    """The MFPT to a central target when all flights head for it. ``start`` as in `central_target`.

    It holds for ``RadialPeripheral(0, 0)`` as γ, γ' and γ/γ' all go to infinity.
    """
    d = _relative_distance(distance, radius)
    if isinstance(start, str) and _is_uniform(start):
        mean_start = 0.75 * (1 - d**4) / (1 - d**3)
    else:
        mean_start = max(_start_radius(start, radius), d)
    return (mean_start - d) * _flight_scale(speed, radius)


def diffusive_time(problem: _problems.Problem, diffusivity: float = 1.0) -> float | None:
    """The exact MFPT of ``problem`` by pure diffusion, or None where there is no formula."""
    layout = _problems.layout_of(problem)
    target, cell = layout.targets[0]._perfect(), layout.cell
    if (
        isinstance(problem, _problems.ReactionEscape)
        or _problems.has_random_target(problem)
        or len(layout.targets) > 1
        or layout.listed
        or layout.is_open
        or not _is_ball(cell)
        or isinstance(layout.start, _targets.Target)
    ):
        return None
    start: Any = layout.start if layout.start == "uniform" else tuple(layout.start - cell._center)
    strength = layout.targets[0]._strength
    setting: dict[str, Any] = {"radius": layout.scale, "dimension": layout.dimension}
    if isinstance(target, _targets.Ball):
        if np.any(target.center - cell._center):
            return None
        return central_target(target.distance, diffusivity, start=start, rate=strength, **setting)
    start = start if any(start) else "center"
    if isinstance(target, _targets.Cap) and isinstance(start, str) and strength == math.inf:
        return narrow_escape(target.angle, diffusivity, start=start, **setting)
    if isinstance(target, _targets.Surface) or getattr(target, "angle", 0) == math.pi:
        return reactive_wall(strength, diffusivity, start=start, **setting)
    return None
