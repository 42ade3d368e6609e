"""K, which averages a function over where a flight lands, for each harmonic."""

from typing import TYPE_CHECKING

import numpy as np

from .elements import Elements
from .harmonics import Harmonics
from .landings import NEGLIGIBLE, Landings, landings_from
from .laws import DirectionQuadrature, direction_quadrature
from .scope import Radial

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_FOUR = np.arange(4, dtype=np.int32)


class Flights:
    def __init__(
        self, problem: Radial, elements: Elements, harmonics: Harmonics, level: int
    ) -> None:
        self.problem = problem
        self.elements = elements
        self.harmonics = harmonics
        self.level = level

    def fans(self) -> dict[int, DirectionQuadrature]:
        """By node. A searcher that diffuses spends no time on a surface."""
        problem, radii = self.problem, self.elements.radii
        fans = {
            node: direction_quadrature(problem, r, self.level)
            for node, r in enumerate(radii[:-2].tolist())
        }
        if not problem.diffuses:
            fans[len(radii) - 1] = direction_quadrature(problem, 1.0, self.level, away=-1)
            if problem.nucleus:
                fans[len(radii) - 2] = direction_quadrature(
                    problem, problem.nucleus, self.level, away=1
                )
        return fans

    def _land(self, node: int, angles: np.ndarray) -> tuple[Landings, np.ndarray, np.ndarray]:
        """Also each spot's element and its weights there. A surface counts as one more element."""
        elements = self.elements
        landings = landings_from(self.problem, elements, elements.radii[node], angles, self.level)
        element, basis = elements.basis(landings.radius)
        on_surface = landings.surface < 0
        element[on_surface] = len(elements.edges) - 1
        basis[on_surface] = np.eye(elements.count)[landings.surface[on_surface] + 2]
        return landings, element, basis

    def _deposit(self, landings: Landings, element: np.ndarray) -> "csc_array":
        """The mass that each spot puts on each element and node of the grid of angles."""
        from scipy.sparse import csc_array

        nodes, (first, weights) = self.harmonics.nodes, self.harmonics.stencil(landings.angle)
        rows = (element[landings.spot] * nodes + first).astype(np.int32)[:, None] + _FOUR
        starts = 4 * np.append(0, np.cumsum(np.bincount(landings.spot, minlength=len(element))))
        weights *= landings.mass[:, None]
        shape = len(self.elements.edges) * nodes, len(element)
        return csc_array((weights.ravel(), rows.ravel(), starts.astype(np.int32)), shape)

    def operator(self, fans: dict[int, DirectionQuadrature]) -> tuple[np.ndarray, np.ndarray]:
        """K by degree, take-off and landing, and the mean duration of a flight by take-off."""
        harmonics, size, total = self.harmonics, self.elements.size, len(self.elements.edges)
        matrix = np.zeros((len(harmonics.degrees), size, size))
        durations = np.zeros(size)
        for node, fan in fans.items():
            used = np.abs(fan.weights) > NEGLIGIBLE
            chances = fan.weights[used] / fan.weights[used].sum()
            landings, element, basis = self._land(node, fan.angles[used])
            basis *= chances[landings.direction, None]
            table = self._deposit(landings, element) @ basis
            table = table.reshape(total, harmonics.nodes, -1).transpose(1, 0, 2)
            evenly = np.zeros((total, basis.shape[1]))
            if landings.smeared.any():
                np.add.at(evenly, element, basis * landings.smeared[:, None])
            row = harmonics.values @ table.reshape(harmonics.nodes, -1)
            matrix[:, node] = (row + np.outer(harmonics.even_spread, evenly))[:, :size]
            matrix[0, node] /= matrix[0, node].sum()  # The negligible is left out.
            durations[node] = chances @ landings.durations
        return matrix, durations

    def outlook(
        self, node: int, angles: np.ndarray, amplitudes: np.ndarray, per_time: float
    ) -> np.ndarray:
        """By direction, the mean of a function at the landing, plus ``per_time`` × duration.

        The function has ``amplitudes`` by degree and node.
        """
        harmonics, count = self.harmonics, self.elements.count
        landings, element, basis = self._land(node, angles)
        padded = np.pad(amplitudes, ((0, 0), (0, count - 2)))
        table = (padded.T @ harmonics.values).reshape(-1, count, harmonics.nodes)
        met = self._deposit(landings, element).T @ table.transpose(0, 2, 1).reshape(-1, count)
        evenly = (harmonics.even_spread @ padded).reshape(-1, count)[element]
        by_spot = ((met + evenly * landings.smeared[:, None]) * basis).sum(axis=1)
        return np.bincount(landings.direction, by_spot, len(angles)) + per_time * landings.durations
