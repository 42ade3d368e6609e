"""Where flights from one radius land, by quadrature along their chords.

A flight keeps its plane and its least distance b from the centre, whatever it bounces off. Along a
chord, y runs from -H at the wall, through 0 nearest the centre or on the nucleus, to H.
"""

import math
from typing import NamedTuple

import numpy as np

from .elements import Elements, gauss
from .scope import Radial

NEGLIGIBLE = 1e-11


class Landings(NamedTuple):
    """A landing is a visit to a spot. Its mass is its chance, given its flight's direction."""

    radius: np.ndarray  # Of each spot.
    surface: np.ndarray  # Of each spot: 0 in the bulk, -2 on the nucleus and -1 on the wall.
    direction: np.ndarray  # Of each spot.
    spot: np.ndarray
    angle: np.ndarray  # At the centre, between take-off and landing.
    mass: np.ndarray
    smeared: (
        np.ndarray
    )  # Of each spot: the mass that lands after so many turns that any angle will do.
    durations: np.ndarray  # Of each direction, on average.


class _Chords:
    def __init__(self, problem: Radial, radius: float, angles: np.ndarray) -> None:
        self.b = np.where((angles > 0) & (angles < math.pi), radius * np.sin(angles), 0.0)
        self.hole = self.along(problem.nucleus, 0.0)
        self.half = self.along(1.0, self.hole)
        self.start = np.sign(np.cos(angles)) * np.maximum(
            radius * np.abs(np.cos(angles)) - self.hole, 0
        )
        self.outward = np.cos(angles) > 0

    def along(self, radius: float | np.ndarray, hole: float | np.ndarray) -> np.ndarray:
        return np.maximum(np.sqrt(np.maximum((radius - self.b) * (radius + self.b), 0)) - hole, 0)

    def place(self, chord: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The radius, and the angle from the chord's middle."""
        b, hole = self.b[chord], self.hole[chord]
        z = np.abs(y) + hole
        return np.hypot(b, z), np.sign(y) * (np.arctan2(z, b) - np.arctan2(hole, b))


def _spots(
    chords: _Chords,
    elements: Elements,
    rate: float,
    count: int,
    which: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    near: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The chord, y and chance of detaching between ``low`` and ``high``, on those chords."""
    crossings = chords.along(elements.edges[:, None], chords.hole).T[which]
    low, high = low[which, None], high[which, None]
    steps = np.concatenate([near, np.array([1.5, 3.5, 6.5, 11, 17, 25]) / rate])
    cuts = np.sort(np.clip(np.hstack([-crossings, crossings, low + steps, low, high]), low, high))
    reached = np.exp(-rate * (cuts[:, :-1] - low))
    row, column = np.nonzero((np.diff(cuts) > 0) & (reached > NEGLIGIBLE))
    left, width = cuts[row, column, None], np.diff(cuts)[row, column, None]
    nodes, weights = gauss(count)
    shares = weights * np.exp(-rate * width * (nodes - nodes[0]))  # Or all may underflow.
    masses = (
        reached[row, column, None]
        * -np.expm1(-rate * width)
        * shares
        / shares.sum(1, keepdims=True)
    )
    return np.repeat(which[row], count), (left + width * nodes).ravel(), masses.ravel()


def _bounces(
    turn: np.ndarray, loss: np.ndarray, left: np.ndarray, level: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lumps of later chords: their mean numbers and their weights, and the weight that remains.

    ``loss`` is the exponent by which each chord thins the flights, and ``left`` what reaches the
    first.
    """
    edges = [0.0]
    while edges[-1] < 1e6:
        edges.append(edges[-1] + 1 + edges[-1] // (3 + 2 * level))
    first, count = np.array(edges[:-1]), np.diff(edges)
    turn, loss = turn[:, None], np.maximum(loss[:, None], 1e-12)
    reached = left[:, None] * np.exp(-loss * first) / -np.expm1(-loss)
    distinct = (count == 1) | (count * turn < 1.0)
    kept = np.logical_and.accumulate(distinct & (reached * loss > 0.1 ** (4.5 + level)), axis=1)
    weights = np.where(kept, reached * -np.expm1(-loss * count), 0.0)
    with np.errstate(over="ignore"):
        numbers = first + np.where(
            count > 1, 1 / np.expm1(loss) - count / np.expm1(loss * count), 0
        )
    rest = np.maximum(reached[:, 0] - weights.sum(axis=1), 0)

    # Flights close to a diameter keep their line, and land at its two ends in turn.
    done = (count * kept).sum(axis=1)[:, None]
    later = done + 1 / np.maximum(loss, 0.5 / (done + 1))
    axial = (later * np.abs(math.pi - turn) < 1) | (later * turn < 1e-9)
    pair = axial * rest[:, None] / (1 + np.exp(-loss * np.array([1, -1]).clip(-30 / loss)))
    weights = np.hstack([weights, pair])
    numbers = np.hstack([numbers, done + [0, 1]])
    return numbers, weights, rest * ~axial[:, 0]


def landings_from(
    problem: Radial, elements: Elements, radius: float, angles: np.ndarray, level: int
) -> Landings:
    rate = problem.scenario.detach_rate
    core = problem.core
    chords = _Chords(problem, radius, angles)
    every, half, start = np.arange(len(angles)), chords.half, chords.start
    border = chords.along(core, chords.hole)

    # Where the first chord ends, and whether the flight does.
    meets_core = (chords.b < core) & (core > problem.nucleus)
    if radius < core:
        through = chords.outward | (problem.bounces & (problem.nucleus > 0))
        stop = np.where(through, border, 0.0)
        ends = np.ones(len(angles), bool)
    else:
        blocked = (chords.hole > 0) & (not problem.bounces)
        early = ~chords.outward & (meets_core | blocked)
        stop = np.where(early, -border * meets_core, half)
        ends = early | (not problem.bounces)
    stop = np.maximum(stop, start)
    left = np.exp(-rate * (stop - start))
    again = np.flatnonzero(~ends & meets_core)
    endless = np.flatnonzero(~ends & ~meets_core)
    last = left * np.exp(-rate * (half - border))
    durations = stop - start
    if rate:
        durations = -np.expm1(-rate * (durations + (half - border) * (~ends & meets_core))) / rate
        durations[endless] = 1 / rate

    turn = 2 * chords.place(every, half)[1]
    origin = chords.place(every, start)[1]
    stopped = np.flatnonzero(ends)
    once = [(stopped, stop[stopped], left[stopped], 0), (again, -border[again], last[again], 1)]
    repeated = (endless[:0], np.zeros(0), np.zeros(0))
    if rate:
        near = problem.layer * 4.0 ** np.arange(-1, 5) if problem.has_cap else np.zeros(0)
        count = 3 + level
        once.append(
            (*_spots(chords, elements, rate, count, every, start, stop, near[near < 0.2]), 0)
        )
        chord, y, mass = _spots(chords, elements, rate, count, again, -half, -border, near[:0])
        once.append((chord, y, mass * left[chord], 1))
        endless = endless[left[endless] > NEGLIGIBLE]
        repeated = _spots(chords, elements, rate, count, endless, -half, half, near[:0])

    chord, y, mass = (np.concatenate([part[i] for part in (*once, repeated)]) for i in range(3))
    radii, angle = chords.place(chord, y)
    angle, single = angle - origin[chord], len(chord) - len(repeated[0])
    angle[:single] += turn[chord[:single]] * np.concatenate(
        [np.full(len(p[0]), p[3]) for p in once]
    )
    surface = np.zeros(len(chord), int)
    surface[: len(stopped)] = np.where(stop >= half, -1, -2 * ((stop == 0) & (chords.hole > 0)))[
        stopped
    ]

    smeared, loss = np.zeros(len(chord)), 2 * rate * half
    spot = np.arange(single)
    angles_at = angle[:single]
    masses = mass[:single]
    if len(repeated[0]) and not problem.has_cap:
        smeared[single:] = repeated[2] * (left / -np.expm1(-np.maximum(loss, 1e-300)))[repeated[0]]
    elif len(repeated[0]):
        numbers, weights, rest = _bounces(turn, loss, left, level)
        smeared[single:] = repeated[2] * rest[repeated[0]]
        used = np.flatnonzero(weights[endless].any(axis=0))
        extra, lump = np.nonzero((weights[:, used] > 0)[repeated[0]])
        own, lump = repeated[0][extra], used[lump]
        spot = np.concatenate([spot, single + extra])
        angles_at = np.concatenate(
            [angles_at, angle[single + extra] + (numbers[own, lump] + 1) * turn[own]]
        )
        masses = np.concatenate([masses, repeated[2][extra] * weights[own, lump]])
    return Landings(radii, surface, chord, spot, angles_at, masses, smeared, durations)
