"""Scenarios drawn from round values, so that things coincide as they do in users' own.

A `Draft` is plain data, from which the same scenario can be built turned, rescaled and so on.
"""

import dataclasses
import math
import random
from dataclasses import dataclass

import numpy as np

import gpusearch as gs

GAPS = (1e-5, 1e-4, 1e-3, 0.01)
UNITS = ((1, 1), (1, 1), (10, 0.5), (1e-6, 1e-3), (5000, 60))  # Of length and of time.


@dataclass(frozen=True)
class Draft:
    cell: tuple  # A kind, and half its sides.
    obstacles: tuple  # Each has a centre and semi-axes.
    targets: tuple  # Each has a kind, a point, a size, `on` and a strength. A label is a size.
    start: object  # A word, a point, or the number of a target.
    searcher: tuple  # D, both rates, the wall and a law.
    units: tuple = (1, 1)
    precision: str = "double"
    as_mesh: bool = False

    @property
    def dimension(self):
        return len(self.cell[1])

    def _shape(self, kind, half, center=None):
        length, flat = self.units[0], self.dimension == 2
        half, center = np.multiply(half, length), np.multiply(center or [0] * len(half), length)
        if kind == "box":
            shape = (gs.Rectangle if flat else gs.Box)(2 * half)
            return (gs.Polygon if flat else gs.Mesh).from_shape(shape) if self.as_mesh else shape
        if kind in ("cylinder", "capsule"):
            return getattr(gs, kind.title())(half[0], 2 * half[2])
        if kind == "ball":
            return (gs.Disk if flat else gs.Sphere)(half[0], center)
        return (gs.Ellipse if flat else gs.Ellipsoid)(half, center)

    def _target(self, kind, point, size, on, strength):
        length, time = self.units
        if kind == "ball":
            return gs.Ball(size * length, np.multiply(point, length), rate=strength / time)
        options = {"on": on, "reactivity": strength * length / time}
        if kind == "cap":
            return gs.Cap(size, point, **options)
        if kind == "patch":
            return gs.Patch(np.multiply(point, length), size * length, **options)
        return gs.Surface(label=size, **options)

    def build(self):
        (length, time), (diffusivity, attach, detach, wall, law) = self.units, self.searcher
        targets, start = [self._target(*own) for own in self.targets], self.start
        if not isinstance(start, str):
            start = targets[start] if isinstance(start, int) else np.multiply(start, length)
        obstacles = [
            self._shape("ball" if len(set(half)) == 1 else "oval", half, center)
            for center, half in self.obstacles
        ]
        problem = gs.Search(targets, start, cell=self._shape(*self.cell), obstacles=obstacles)
        rates = attach / time, detach / time, length / time
        return problem, gs.Searcher(diffusivity * length**2 / time, *rates, wall, law)


def _cell(pick, n):
    kind = pick(["ball"] * 5 + ["box"] * 3 + ["oval"] + ["cylinder", "capsule"] * (n == 3))
    if kind == "ball":
        return kind, (1,) * n
    if kind in ("cylinder", "capsule"):
        radius = pick([1, 0.5, 0.1])
        return kind, (radius, radius, pick([1, 1, 0.05]) if kind == "cylinder" else 1)
    return kind, (*(pick([1, 1, 0.5]) for _ in range(n - 1)), pick([1, 0.5, 0.1, 0.02]))


def _obstacles(pick, half):
    n, least, gap = len(half), min(half), pick(GAPS)
    origin, up = (0,) * n, np.eye(n)[np.argmin(half)]
    nucleus = pick([0.5, 0.5, 0.3, 0.8, 0.1, 1 - gap]) * least
    pair = [(tuple(sign * (0.3 + gap / 2) * least * up), (0.3 * least,) * n) for sign in (1, -1)]
    return pick(
        [
            *[()] * 4,
            *[((origin, (nucleus,) * n),)] * 3,
            ((origin, tuple(np.multiply(half, pick([0.5, 0.3])))),),
            ((tuple((0.5 - gap) * least * up), (0.5 * least,) * n),),
            tuple(pair),
        ]
    )


def _spot(pick, half, obstacles):
    """A point on an axis, often on a surface; or a corner."""
    axis = pick(range(len(half)))
    reaches = [0, 0.5 * half[axis], half[axis], half[axis]]
    reaches += [center[axis] + own[axis] for center, own in obstacles]
    return tuple(pick([1, -1]) * pick(reaches) * np.eye(len(half))[axis])


def _target(pick, kind, half, obstacles):
    n, on = len(half), pick(["cell", "cell", *range(len(obstacles))])
    center, own = ((0,) * n, half) if on == "cell" else obstacles[on]
    way = pick([1, -1]) * np.eye(n)[pick([-1, -1, 0])]
    strength = pick([math.inf] * 6 + [0, 0.5, 1, 1, 10, 100, 1e8])
    labels = {"box": ["+x", "-x", "+y", "-y"], "cylinder": ["side", "+z", "-z"]}.get(kind, [])
    is_round = len(set(own)) == 1 and (on != "cell" or kind == "ball")
    angle = pick([0.3, 1, math.pi / 2, math.pi / 2, 3, math.pi - pick(GAPS), math.pi])
    radii = [0.2, 0.5, 0.5, 1, 2, min(half), (1 - pick(GAPS)) * min(half)]
    radii += [o[0] * (1 + pick([0, *GAPS])) for _, o in obstacles]
    ball = ("ball", pick([(0,) * n, _spot(pick, half, obstacles)]), pick(radii), "cell", strength)
    distance = pick([0.5, 0.5, 1, 2 * min(own), math.sqrt(2), 2])
    return pick(
        [
            *[("cap", tuple(way), angle, on, strength)] * 3 * is_round,
            ("patch", tuple(center + way * own), distance, on, strength),
            ("surface", (0,) * n, None, on, strength),
            *[("surface", (0,) * n, pick(labels or [None]), on, strength)] * (on == "cell"),
            ball,
            ball,
        ]
    )


def _start(pick, kind, half, obstacles, targets):
    n, (sort, point, size, on, _) = len(half), targets[0]
    starts = ["uniform", "uniform", "center", 0, 0, *(_spot(pick, half, obstacles) for _ in "ab")]
    if kind == "box":
        starts += [tuple(half), (*half[:-1], 0)]
    if kind == "cylinder":
        starts.append((half[0], 0, half[2]))
    if sort == "cap" and on == "cell":
        aside = np.roll(np.abs(point), 1)
        starts.append(tuple(math.cos(size) * np.array(point) + math.sin(size) * aside))
    if sort == "ball":
        starts.append(tuple(point + size * np.eye(n)[0]))
    return pick(starts)


def _searcher(pick, half, obstacles, targets):
    borders = [own[0] / half[0] for _, own in obstacles] + [t[2] for t in targets if t[0] == "ball"]
    delta = pick([0, 1, 0.5, *[round(1 - min(border, 1), 9) for border in borders] * 3])
    laws = [gs.Isotropic()] * 3 + [gs.Gaussian(pick([0, 0.5, 1]))]
    laws += [gs.RadialPeripheral(pick([0, 0.5, 0.8, 1]), delta)] * 2
    attach = pick([0, 0, 0, 0, 1, 5, 5, 20, math.inf])
    diffusivity = pick([1, 0.05, 0.05, 0.2, 0]) if attach else 1
    return diffusivity, attach, pick([0, 1, 1, 5]), pick(["BD", "BB"]), pick(laws)


def _concentric(pick):
    """With a nucleus and one target, so that the solver can speak."""
    n, gap = pick([2, 3]), pick(GAPS)
    radius, origin = pick([0.3, 0.5, 0.8, 1 - gap, 1 - gap]), (0,) * n
    on, way = pick(["cell", 0]), tuple(np.eye(n)[-1])
    strength = pick([math.inf, math.inf, 1, 10, 0.1 / (1 - radius)])
    cap = ("cap", way, pick([math.pi / 2, 3, math.pi - 0.05]), on, strength)
    target = pick([cap, *[("surface", origin, None, on, strength)] * 2])
    start = pick(["uniform", 0, 0, tuple(-np.array(way)), tuple(-radius * np.array(way))])
    law = gs.RadialPeripheral(pick([0.5, 0.8]), round(1 - radius, 9))
    searcher = pick([(1, 0, 0, "BD", gs.Isotropic()), (0.05, 5, 1, pick(["BB", "BB", "BD"]), law)])
    return Draft(
        ("ball", (1,) * n), ((origin, (radius,) * n),), (target,), start, searcher, pick(UNITS)
    )


def draw(seed):
    pick = random.Random(seed).choice
    if seed % 5 == 4:
        return _concentric(pick)
    kind, half = _cell(pick, pick([2, 3, 3]))
    obstacles = _obstacles(pick, half)
    targets = [_target(pick, kind, half, obstacles) for _ in range(pick([1, 1, 1, 2, 2, 3]))]
    start, searcher = (
        _start(pick, kind, half, obstacles, targets),
        _searcher(pick, half, obstacles, targets),
    )
    precision = pick(["double"] * 5 + ["single"])
    return Draft((kind, half), obstacles, tuple(targets), start, searcher, pick(UNITS), precision)


def _mapped(draft, point, size):
    """With each point and each set of half sides passed through these."""
    start = point(draft.start) if isinstance(draft.start, tuple) else draft.start
    return dataclasses.replace(
        draft,
        cell=(draft.cell[0], size(draft.cell[1])),
        obstacles=tuple((point(center), size(half)) for center, half in draft.obstacles),
        targets=tuple((kind, point(at), *rest) for kind, at, *rest in draft.targets),
        start=start,
    )


def turned(draft):
    """A sphere or a disk by an odd angle, and any other cell by a right one about the last axis."""
    is_round = draft.cell[0] == "ball" and all(len(set(h)) == 1 for _, h in draft.obstacles)
    cosine, sine = (0.6, 0.8) if is_round else (0, 1)

    def point(p):
        x, y, *z = (p[0], p[2], p[1]) if is_round and len(p) == 3 else p
        return cosine * x - sine * y, sine * x + cosine * y, *z

    names = {"+x": "+y", "+y": "-x", "-x": "-y", "-y": "+x"}
    draft = _mapped(draft, point, lambda half: (half[1], half[0], *half[2:]))
    targets = tuple((k, at, names.get(size, size), *rest) for k, at, size, *rest in draft.targets)
    return dataclasses.replace(draft, targets=targets)


def rescaled(draft):
    return dataclasses.replace(draft, units=(draft.units[0] * 0.37, draft.units[1] * 1.9))


def reordered(draft):
    start = len(draft.targets) - 1 if draft.start == 0 else draft.start
    return dataclasses.replace(draft, targets=draft.targets[::-1], start=start)


def as_mesh(draft):
    return dataclasses.replace(draft, as_mesh=True)


def nudged(draft):
    """By a millionth, so that nothing coincides.

    Where two limits differ, this is the side that docs/model.md promises: an obstacle hides the
    core's border, and a start on a perfect target has found it.
    """
    *numbers, law = draft.searcher
    if isinstance(law, gs.RadialPeripheral) and 0 < law.delta < 1:
        law = gs.RadialPeripheral(law.p, law.delta + 1e-6 * (1 - law.delta))
    targets = tuple(
        (kind, at, size if kind == "surface" or size == math.pi else size * (1 + 1e-6), *rest)
        for kind, at, size, *rest in draft.targets
    )
    return dataclasses.replace(draft, searcher=(*numbers, law), targets=targets)
