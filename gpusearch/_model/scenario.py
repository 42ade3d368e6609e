"""Everything besides the seed that decides a walker's fate, and the units kernels work in."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from . import checks
from .checks import refusal, set_frozen
from .cytoskeleton.fit import require_fitting_motors, require_letting_go
from .finite_mean import require_finite_mean, require_motion
from .laws import Gaussian, Isotropic
from .layout import Layout
from .membranes.fit import require_clear_of_balls
from .membranes.nesting import nesting_of
from .methods import Method, Star, as_method
from .problems import (
    Problem,
    ReactionEscape,
    compartments_of,
    is_plain_sphere,
    layout_of,
    networks_of,
)
from .searchers import Searcher, highest_rate, only_flies
from .shapes.faceted import Faceted
from .tabulated import TabulatedRate

SMALLEST_TARGET = {"double": 1e-8, "single": 1e-2}  # Relative to the radius.
SMALLEST_TOLERANCE = {"double": 1e-13, "single": 1e-6}  # Several rounding errors at the wall.
SHORTEST_MOVE = {"double": 1e-13, "single": 1e-4}
LONGEST_BOUNCING = {"double": 1e5, "single": 1e2}  # Where each bounce is followed.
WIDEST_RANGE = {"double": 1e30, "single": 1e9}
ROUNDING = 1e-6  # A float32 that stands for one of these limits may pass it by so much.


@dataclass(frozen=True)
class Scenario:
    problem: Problem
    searcher: Searcher
    method: Method = Star()
    precision: str = "double"
    max_time: float | None = None
    max_events: int | None = None  # Censors like max_time. It guards the optimiser's budget.
    reduce_variance: bool = checks.optional(False)

    def __post_init__(self) -> None:
        self._require_kinds()
        if error := vars(self.problem).get("_refusal"):  # It was stored by an earlier release.
            raise error
        unlimited = self.max_time is None or checks.real("max_time", self.max_time) == math.inf
        set_frozen(
            self,
            method=as_method(self.method),
            precision=checks.choice("precision", self.precision, ("double", "single")),
            reduce_variance=checks.flag("reduce_variance", self.reduce_variance),
            max_time=None if unlimited else checks.positive("max_time", self.max_time),
        )
        if not isinstance(self.method, Star) and not is_plain_sphere(self.problem):
            raise refusal(
                "method",
                "sphere-cone",
                "this covers only the paper's empty sphere in three dimensions, with caps and "
                'balls that react at first touch. Use method = "star".',
            )
        self._require_radius()
        self._require_resolved_membranes()
        motors, networks = self.searcher.motors, networks_of(self.problem)
        require_fitting_motors(motors, networks, self.layout, not only_flies(self.searcher))
        self._require_end()
        self._require_range()
        self._require_resolution()
        self._require_short_flights()
        self._require_resolved_motors()

    @property
    def layout(self) -> Layout:
        return layout_of(self.problem)

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.float64 if self.precision == "double" else np.float32)

    @property
    def time_unit(self) -> float:
        """R/v, or R²/D without flights. The unit of length is R, the layout's scale."""
        radius, searcher = self.layout.scale, self.searcher
        if highest_rate(searcher) == 0:
            return radius * (radius / searcher.diffusivity)
        return radius / searcher.speed

    @property
    def diffusivity(self) -> float:
        if highest_rate(self.searcher) == 0:
            return 1.0
        return self.searcher.diffusivity / self.searcher.speed / self.layout.scale

    @property
    def attach_rate(self) -> float:
        return highest_rate(self.searcher) * self.time_unit

    @property
    def detach_rate(self) -> float:
        return self.searcher.detach_rate * self.time_unit if self.attach_rate else 0.0

    @property
    def motor_rate(self) -> float:
        """At which any motor attaches where all are within reach."""
        return math.fsum(motor.attach_rate for motor in self.searcher.motors) * self.time_unit

    @property
    def cut_rate(self) -> float:
        """At which steps are cut short, as far as the least step must allow for that."""
        return self.attach_rate + self.motor_rate

    @property
    def flight_length(self) -> float:
        """The mean of those that are followed, if they meet no surface."""
        return 1 / self.detach_rate if self.detach_rate else math.inf

    @functools.cached_property
    def diffusivities(self) -> tuple[float, ...]:
        """Of each room, with that outside all compartments first."""
        given = (own.diffusivity for own in compartments_of(self.problem))
        unit = self.layout.scale * (self.layout.scale / self.time_unit)
        return self.diffusivity, *(own / unit if own else self.diffusivity for own in given)

    def _require_kinds(self) -> None:
        require_kinds(self.problem, self.searcher)

    def _require_end(self) -> None:
        require_letting_go(self.searcher.motors)
        require_finite_mean(self.problem, self.searcher)

    def tolerance(self, size: float) -> float:
        return max(self.method.tolerance * size, SMALLEST_TOLERANCE[self.precision])

    def _beyond_precision(self, key: str, value: object, trouble: str, remedy: str) -> ValueError:
        if self.precision == "single":
            remedy += ', or use precision = "double"'
        return refusal(key, value, f"{trouble} for {self.precision} precision. {remedy}.")

    def _require_range(self) -> None:
        if not 1e-60 < self.time_unit < 1e60:
            raise refusal(
                "radius",
                self.layout.scale,
                f"with this speed and diffusivity, times are of order {self.time_unit:g}. "
                "Choose units that bring them within 1e-60 to 1e60.",
            )
        limit, searcher = WIDEST_RANGE[self.precision], self.searcher
        given = {
            "diffusivity": searcher.diffusivity,
            "attach_rate": highest_rate(searcher),
            "detach_rate": searcher.detach_rate if highest_rate(searcher) else 0,
        }
        for key, value in given.items():
            scaled = getattr(self, key)
            if (
                0 < value < math.inf
                and not (1 - ROUNDING) / limit <= scaled <= (1 + ROUNDING) * limit
            ):
                trouble = f"in units of radius and speed this is {scaled:g}, too extreme"
                remedy = f"Keep it between {1 / limit:g} and {limit:g}"
                raise self._beyond_precision(key, value, trouble, remedy)

    def _require_resolution(self) -> None:
        problem, searcher = self.problem, self.searcher
        smallest = SMALLEST_TARGET[self.precision]
        shortest = SHORTEST_MOVE[self.precision]
        layout = self.layout
        sizes: list[tuple[float, str, object]] = []  # Each with the key and value that set it.
        for index, target in enumerate(layout.targets):
            key = next((own for own in ("angle", "distance") if hasattr(target, own)), "")
            value = getattr(target, key, target)
            sizes.append((layout.least_length(index), key or f"targets[{index}]", value))
        for index, shape in enumerate((layout.cell, *layout.listed)):
            if shape._half.min() < smallest / 10 * layout.scale:
                key = f"obstacles[{index - 1}]" if index else "cell"
                remedy = f"Make it at least {smallest / 10:g} of the cell's radius"
                raise self._beyond_precision(key, shape, "this is too thin", remedy)
        if isinstance(problem, ReactionEscape):
            sizes.append((problem.distance / problem.radius, "distance", problem.distance))
        size, key, value = min(sizes, key=lambda entry: entry[0], default=(1.0, "", None))
        if size < smallest * (1 - ROUNDING):
            trouble = "the target, or the room around it, is too small"
            remedy = f"Make it at least {smallest:g} of the radius"
            raise self._beyond_precision(key, value, trouble, remedy)

        moves = {}  # The typical length of each kind of move.
        if self.detach_rate:
            moves["detach_rate", searcher.detach_rate] = 1 / self.detach_rate
        if self.attach_rate and not only_flies(searcher):
            moves["attach_rate", highest_rate(searcher)] = math.sqrt(
                self.diffusivity / self.attach_rate
            )
        if only_flies(searcher) and isinstance(searcher.directions, Gaussian):
            moves["x", searcher.directions.x] = searcher.directions.x
        for (key, value), move in moves.items():
            if move < shortest * (1 - ROUNDING):
                trouble = f"moves of {move:.2g} radii between switches are too short"
                remedy = "Raise it" if key == "x" else "Lower it"
                raise self._beyond_precision(key, value, trouble, remedy)

    def _require_resolved_motors(self) -> None:
        limit, shortest = WIDEST_RANGE[self.precision], SHORTEST_MOVE[self.precision]
        for index, motor in enumerate(self.searcher.motors):
            for name in ("attach_rate", "detach_rate", "speed", "pause_rate", "resume_rate"):
                value = getattr(motor, name)
                scaled = value * self.time_unit / (self.layout.scale if name == "speed" else 1)
                if 0 < value < math.inf and not 1 / limit <= scaled <= limit:
                    trouble = f"in the cell's own units this is {scaled:g}, too extreme"
                    remedy = f"Keep it between {1 / limit:g} and {limit:g}"
                    raise self._beyond_precision(f"motors[{index}].{name}", value, trouble, remedy)
            if motor.reach < shortest * self.layout.scale:
                key, remedy = f"motors[{index}].reach", f"Make it {shortest:g} of the cell or more"
                raise self._beyond_precision(key, motor.reach, "this is too short", remedy)
            if motor.attach_rate * self.time_unit * shortest * shortest > self.diffusivity:
                key, trouble = f"motors[{index}].attach_rate", "it leaves steps that are too short"
                raise self._beyond_precision(key, motor.attach_rate, trouble, "Lower it")

    def _require_resolved_membranes(self) -> None:
        if not self.layout.compartments:
            return
        if only_flies(self.searcher):
            raise ValueError(
                "Membranes are crossed by diffusion, and this searcher does not diffuse. Give it a "
                "diffusivity above 0 and a finite attach_rate, or make the compartments obstacles."
            )
        require_clear_of_balls(self.layout, self.tolerance)
        limit, shortest = WIDEST_RANGE[self.precision], 10 * SHORTEST_MOVE[self.precision]
        around, speed = nesting_of(self.layout).around, self.layout.scale / self.time_unit
        for room, own in enumerate(compartments_of(self.problem), 1):
            key, inner = (
                f"obstacles[{self.layout.compartments[room - 1][0]}]",
                self.diffusivities[room],
            )
            for name, scaled in (("diffusivity", inner), ("partition", own.partition)):
                if not 1 / limit <= scaled <= limit:
                    trouble = f"in the cell's own units this is {scaled:g}, too extreme"
                    remedy = f"Keep it between {1 / limit:g} and {limit:g}"
                    raise self._beyond_precision(
                        f"{key}.{name}", getattr(own, name), trouble, remedy
                    )
            most = min(self.diffusivities[around[room]], inner * own.partition) * speed / shortest
            if own.permeability > most * (1 + ROUNDING):
                trouble = "the run would crawl, in steps that are too short"
                remedy = (
                    f"Lower it to {most:.2g} or far less, or raise the diffusivity or partition"
                )
                raise self._beyond_precision(
                    f"{key}.permeability", own.permeability, trouble, remedy
                )

    def _require_radius(self) -> None:
        if not isinstance(self.layout.cell, Faceted) or not highest_rate(self.searcher):
            return
        rate, law = self.searcher.attach_rate, self.searcher.directions
        trouble = "this needs a centre and a radius, which a mesh or an outline lacks."
        if law not in (Isotropic(), Gaussian(1)):
            raise refusal("directions", law, f"{trouble} Use Isotropic().")
        if isinstance(rate, TabulatedRate) and (rate.radius is not None or rate.polar is not None):
            raise refusal("attach_rate", rate, f"{trouble} Use a number, or a table over time.")

    def _require_short_flights(self) -> None:
        longest = LONGEST_BOUNCING[self.precision]
        bounces = (
            self.attach_rate and self.searcher.wall == "BB" and not is_plain_sphere(self.problem)
        )
        if bounces and self.flight_length * (1 - ROUNDING) > longest:
            trouble = f"flights that cross this cell {self.flight_length:.2g} times are too long"
            remedy = f"Raise it to {1 / longest / self.time_unit:.2g}"
            raise self._beyond_precision("detach_rate", self.searcher.detach_rate, trouble, remedy)


@dataclass(frozen=True)
class WatchedScenario(Scenario):
    """One whose walkers are looked at on their way. Times are in the user's unit."""

    duration: float = math.inf  # After which they are stopped.
    interval: float = math.inf  # Between two looks, on average.

    @property
    def cut_rate(self) -> float:
        """A look changes no state, so the error of cutting a least step is of higher order."""
        return super().cut_rate + self.time_unit / (100 * self.interval)

    @property
    def flight_length(self) -> float:
        return min(super().flight_length, self.duration / self.time_unit)

    def _require_end(self) -> None:
        if self.duration == math.inf:
            super()._require_end()
        else:
            require_motion(self.problem, self.searcher)


def require_kinds(problem: object, searcher: object) -> None:
    if isinstance(problem, Mapping):
        raise refusal("problem", problem, "only sweep takes several problems. Pick one of them.")
    if getattr(getattr(problem, "_layout", None), "is_open", False):
        raise ValueError(
            "In open space a searcher may never arrive, so there is a rate but no time. Use "
            "capture_rate or sweep, or on the command line run or sweep."
        )
    if not isinstance(problem, Problem):
        raise refusal("problem", problem, "give NarrowEscape, Reaction, ReactionEscape or Search.")
    require_searcher(searcher)


def require_searcher(searcher: object) -> None:
    if not isinstance(searcher, Searcher):
        raise refusal("searcher", searcher, "give a Searcher, such as Searcher(diffusivity=1).")
