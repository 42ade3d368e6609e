"""Networks as they are laid out and cut, and what is refused."""

import math

import numpy as np
import pytest
from scipy import spatial, stats

import gpusearch as gs
from gpusearch._model.scenario import Scenario
from tests.support.meshes import cuboid, sphere
from tests.support.statistics import assert_distributed, assert_share

from .cases import KINESIN, QUICK

pytestmark = pytest.mark.filterwarnings("error")
FIRST_RAY = [0.41525854896693, 0.8937001510186142, 0.16988342349736815]  # Stored runs rely on it.
BALLS = {
    "sphere": gs.Sphere(2),
    "box": gs.Box((4, 4, 4)),
    "cylinder": gs.Cylinder(2, 4),
    "capsule": gs.Capsule(2, 6),
    "mesh": gs.Mesh(*cuboid(4)),
}


def search(network, cell=BALLS["sphere"], *obstacles):
    return gs.Search([gs.Surface()], "uniform", cell=cell, obstacles=obstacles, filaments=[network])


def lines_of(*arguments):
    return list(search(*arguments).networks[0].lines)


@pytest.mark.parametrize("obstacle", [gs.Ellipsoid((0.5, 0.3, 0.2)), gs.Mesh(*cuboid(1))])
@pytest.mark.parametrize("cell", BALLS.values(), ids=BALLS)
@pytest.mark.parametrize("stops", [(3, -3), (3, 2, 1, 0.5, 0, -2, -3)])
def test_each_piece_within_the_free_space_is_kept(stops, cell, obstacle):
    problem = search(gs.Filaments([[(x, 0, 0) for x in stops]]), cell, obstacle)
    ends = [(line[0, 0], line[-1, 0]) for line in problem.networks[0].lines]
    np.testing.assert_allclose(ends, [(2, 0.5), (-0.5, -2)], atol=1e-9)
    assert problem.mended == ("filaments[0]: cut off 50.0% of its length, outside the free space",)


@pytest.mark.parametrize("cell", [BALLS["box"], BALLS["mesh"]], ids=["box", "mesh"])
@pytest.mark.parametrize("side", [2, -2])
def test_a_filament_may_lie_on_the_wall(cell, side):
    line = [(-1, 0.3, side), (1, 0.1, side)]
    np.testing.assert_allclose(lines_of(gs.Filaments([line]), cell)[0], line, atol=1e-6)


@pytest.mark.parametrize("cell", [gs.Sphere(2), sphere(3, radius=2)])
def test_an_asters_filaments_end_at_the_first_surface(cell):
    lines = np.array(lines_of(gs.Aster((1, 0, 0), 4000), cell, gs.Sphere(0.5)))
    radii = np.linalg.norm(lines[:, 1], axis=1)
    assert lines.shape == (4000, 2, 3) and (lines[:, 0] == (1, 0, 0)).all()
    assert (np.isclose(radii, 0.5) | np.isclose(radii, 2, rtol=0.01)).all()
    assert_share((radii < 1).sum(), 4000, (1 - math.sqrt(0.75)) / 2)


def test_a_seed_fixes_a_network_and_a_count_adds_to_it():
    for kind, given in ((gs.Aster, ((0, 0, 0),)), (gs.Meshwork, ())):
        few, many, other = (
            lines_of(kind(*given, count, 0.5, seed=seed))
            for count, seed in ((5, 0), (900, 0), (5, 1))
        )
        assert np.array_equal(few, many[:5]) and not np.isin(other, few)[:, 1].any()
    assert lines_of(gs.Aster((0, 0, 0), 1, 1))[0][1].tolist() == FIRST_RAY


def test_a_meshwork_is_uniform_within_its_depth():
    lines = np.array(lines_of(gs.Meshwork(5000, 1e-6, 0.5)))
    ways = np.diff(lines, axis=1)[:, 0]
    assert_distributed(
        np.linalg.norm(lines.mean(axis=1), axis=1) ** 3, stats.uniform(1.5**3, 8 - 1.5**3).cdf
    )
    assert_distributed(ways[:, 0] / np.linalg.norm(ways, axis=1), stats.uniform(-1, 2).cdf)
    in_cube = np.abs(lines_of(gs.Meshwork(5000, 1e-6, 0.5), BALLS["mesh"])).max(axis=(1, 2))
    assert_distributed(in_cube**3, stats.uniform(1.5**3, 8 - 1.5**3).cdf)


def test_the_depth_in_an_ellipse_is_the_true_distance():
    middles = np.mean(lines_of(gs.Meshwork(20_000, 1e-6, 0.5), gs.Ellipse((5, 1))), axis=1)
    turns = np.linspace(0, 2 * math.pi, 20_000)
    wall = spatial.KDTree(np.column_stack([5 * np.cos(turns), np.sin(turns)]))
    assert 0.499 < wall.query(middles)[0].max() < 0.5001


def test_polarity():
    network = gs.Filaments([[(0, 0), (1, 0), (1, 0), (2, 1)], [(5, 5), (0, 1)]])
    assert [len(line) for line in network.lines] == [3, 2]
    assert [tuple(line[0]) for line in network.reversed().lines] == [(2, 1), (0, 1)]
    assert [tuple(line[0]) for line in network.away_from((0, 0)).lines] == [(0, 0), (0, 1)]
    assert network.reversed().reversed() == network


INSIDE, OUTSIDE = [(0, 0, 1), (1, 0, 1)], [(3, 0, 0), (4, 0, 0)]


def test_lines_outside_may_be_cropped_and_those_in_an_obstacle_are():
    buried = [(0, 0, 0), (0.1, 0, 0)]
    problem = search(
        gs.Filaments([INSIDE, OUTSIDE, buried], crop=True), gs.Sphere(2), gs.Sphere(0.5)
    )
    assert len(problem.networks[0].lines) == 1 and "all of 2 lines" in problem.mended[0]
    assert len(lines_of(gs.Filaments([INSIDE, buried]), gs.Sphere(2), gs.Mesh(*cuboid(1)))) == 1


def test_a_network_that_is_mostly_cut_off_is_warned_of():
    with pytest.warns(gs.GeometryWarning, match="99.8%.*scale"):
        search(gs.Filaments([[(0, 0, 0), (1000, 0, 0)]]))


def test_a_flat_network_fits_a_cell_in_two_dimensions():
    assert lines_of(gs.Filaments([INSIDE]), gs.Disk(2))[0].tolist() == [[0, 0], [1, 0]]


def with_motor(*arguments, **options):
    return Scenario(QUICK[0], gs.Searcher(1, motors=[KINESIN, gs.Motor(*arguments, **options)]))


@pytest.mark.parametrize(
    "attempt, message",
    [
        (
            lambda: search(gs.Filaments([INSIDE, OUTSIDE])),
            r"filaments\[0\]: lines\[1\].*outside.*crop",
        ),
        (lambda: search(gs.Filaments([OUTSIDE], crop=True)), "None of it"),
        (lambda: search(gs.Aster((3, 0, 0), 50)), r"filaments\[0\]: Its center"),
        (lambda: search(gs.Aster((0, 0, 0), 50), gs.Sphere(2), gs.Sphere(1)), "within an obstacle"),
        (lambda: search(gs.Aster((0, 0), 5)), "2 dimensions, and the cell has 3"),
        (lambda: search(gs.Aster((0, 0, 0), 5), gs.Disk(2)), "3 dimensions, and the cell has 2"),
        (lambda: search(INSIDE), "give Filaments"),
        (lambda: search(gs.Meshwork(10**6, 1, 1e-9)), "too small a part"),
        (lambda: gs.Filaments([INSIDE, [(0, 0), (1, 1)]]), r"lines\[1\] has 2 dimensions"),
        (lambda: gs.Filaments(INSIDE), "list of lines"),
        (lambda: gs.Filaments([INSIDE, [(0, 0, 0)]]), r"lines\[1\] has no length"),
        (lambda: gs.Filaments([INSIDE, [(0, 0, 0), (1, 1, math.nan)]]), r"lines\[1\].*not finite"),
        (lambda: gs.Filaments("actin.txt"), "Filaments.read"),
        (lambda: gs.Meshwork(10**7, 1), "count"),
        (lambda: gs.Motor(1, 1, -1, 1), 'toward = "minus"'),
        (lambda: with_motor(1, 1, 1, 1, on=1), r"motors\[1\].on = 1.*from 0 to 0"),
        (lambda: Scenario(gs.NarrowEscape(1), QUICK[1]), "no filaments"),
        (lambda: Scenario(QUICK[0], gs.Searcher(0, 1, motors=KINESIN)), "diffusivity above 0"),
        (lambda: with_motor(1, 0, 0, 1), r"motors\[1\] never lets go.*tether"),
        (lambda: with_motor(1, 0, 1, 1, at_end="wait"), "never lets go.*waits"),
        (lambda: with_motor(1, 1, 1, 1, pause_rate=1, resume_rate=0), "never lets go.*pause"),
        (lambda: with_motor(1, 1, 1, 1, pause_rate=1e6, resume_rate=1e6), "speed to 0.5"),
        (lambda: gs.solve(*QUICK), "motors"),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()


AXON = gs.Search(
    [gs.Surface(label="+x")],
    cell=gs.Box((100, 1, 1)),
    filaments=gs.Filaments([[(-50, 0, 0), (50, 0, 0)]]),
)
STAR = gs.Search([gs.Surface()], "uniform", radius=10, filaments=[gs.Aster((0, 0, 0), 2000)])
BESIDE_NUCLEUS = gs.Search(
    [gs.Cap(0.5)],
    "uniform",
    radius=10,
    obstacles=[gs.Sphere(3)],
    filaments=[gs.Aster((3.5, 0, 0), 200)],
)


@pytest.mark.matrix
@pytest.mark.parametrize(
    "problem, diffusivity, motor",
    [
        (AXON, 0.1, gs.Motor(1, 1, 1, 1, toward="minus")),
        (STAR, 0.02, gs.Motor(5, 1, 1, 0.3, toward="minus")),
        (search(gs.Filaments([INSIDE])), 0.01, gs.Motor(500, 1, 1, 0.2)),
        (BESIDE_NUCLEUS, 0.01, gs.Motor(5, 1, 1, 0.1, toward="minus")),
    ],
    ids=["the wrong way", "all to the centre", "a dead end", "a centrosome"],
)
def test_an_all_but_endless_search_is_warned_of_before_it_runs(problem, diffusivity, motor):
    with pytest.raises(gs.CostWarning, match="all but endless"):
        gs.simulate(problem, gs.Searcher(diffusivity, motors=[motor]))


@pytest.mark.matrix
@pytest.mark.parametrize("problem, diffusivity", [(AXON, 1e-9), (STAR, 0.01)])
def test_one_that_motors_speed_up_is_not(problem, diffusivity):
    searcher = gs.Searcher(diffusivity, motors=[gs.Motor(5, 1, 1, 1)])
    assert gs.simulate(problem, searcher, walkers=100, seed=1).mfpt < 100
