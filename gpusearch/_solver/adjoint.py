"""How the mean time changes with a tabulated direction law, at every radius and angle at once."""

import numpy as np

from .._model.tabulated import TabulatedDirections
from .elements import locate
from .field import Field
from .laws import moments, totals
from .starts import shell_of
from .threads import one_thread


def _sensitivities(field: Field) -> tuple[np.ndarray, np.ndarray]:
    """By degree and node: the pull of K T + m on the mean time, and the function that K acts on."""
    shell = shell_of(field.problem)
    assert shell is not None
    occupation = np.zeros(len(field.mean))
    occupation[field.free] = np.linalg.solve(
        field.mean_matrix.T, field.shell_weights(*shell)[field.free]
    )
    pulls, functions = occupation[None], field.mean[None]
    if field.problem.has_cap:
        by_energy = occupation[field.boundary] * field.mean[field.boundary] / field.resistance**2
        by_degree = by_energy * (field.by_response @ field.interpolation)
        pulls = np.vstack([pulls, by_degree[:, None] * field.adjoint_modes()])
        functions = np.vstack([functions, field.modes])
    return pulls @ field.tested, functions @ field.trial.T


@one_thread()
def gradients_by_node(field: Field, cosines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The solver's radii, and at each the derivative by the share of flights at each cosine."""
    pulls, functions = _sensitivities(field)
    hats, n = np.eye(len(cosines)), field.problem.dimension
    rows, sizes = [], totals(cosines, hats, n)
    for node, fan in field.fans.items():
        assert fan.edges is not None
        values = field.flights.outlook(
            node, fan.angles, pulls[:, node, None] * functions, pulls[0, node]
        )
        count = len(fan.angles) // (len(fan.edges) - 1)
        by_hat = moments(fan.edges, count, cosines, hats, n) @ (values - fan.weights @ values)
        rows.append(by_hat / sizes / fan.free)
    return field.elements.radii[list(field.fans)], np.array(rows)


def law_gradient(field: Field, law: TabulatedDirections) -> np.ndarray:
    """The derivative by the share of flights that each node of the law's table stands for."""
    gradient = np.zeros(law.values.shape)
    for radius, by_cosine in zip(*gradients_by_node(field, law.cosine), strict=True):
        row, share = locate(law.radius, np.clip(radius, *law.radius[[0, -1]]))
        gradient[row : row + 2] += np.outer([1 - share, share], by_cosine)
    return gradient
