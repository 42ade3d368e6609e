"""Walkers in meshes and outlines."""

import math

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._backends.cpu import Cpu
from gpusearch._geometry import facets
from gpusearch._kernels.numerics.vectors import Vector
from gpusearch._model.description import build
from gpusearch._model.scenario import Scenario
from gpusearch._program import meshes
from gpusearch._program.program import program_for
from gpusearch._tracing.tree import leaves
from tests.support.cases import CASES
from tests.support.kernels import elementwise
from tests.support.meshes import DENTED, cuboid, prism, sphere
from tests.support.statistics import assert_mfpt, assert_same_distribution

PLAIN = gs.Searcher(1)


def test_a_prism_has_its_outlines_time():
    case = CASES["outline/spine"]
    cell = prism(build("problem", case["problem"]).cell, 0.7)
    problem = gs.Search([gs.Surface(label="exit")], "uniform", cell=cell)
    assert_mfpt(gs.simulate(problem, PLAIN, walkers=2e4, seed=1), case["exact"])


@pytest.mark.parametrize("start", ["uniform", (1, 0.5, -1.5)])
def test_a_box_as_a_mesh_is_the_box(start):
    targets = [gs.Patch((1, 0.5, 1.5), 0.8), gs.Surface(label="-y", reactivity=0.3), gs.Ball(0.1)]
    problems = [
        gs.Search(targets, start, cell=c) for c in (gs.Box((2, 1, 3)), gs.Mesh(*cuboid((2, 1, 3))))
    ]
    results = [
        gs.simulate(p, gs.Searcher(0.5, 1, 1), walkers=1e4, seed=s) for s, p in enumerate(problems)
    ]
    assert_same_distribution(*results)


def test_finer_spheres_approach_the_sphere():
    exact, misses = gs.theory.narrow_escape(1.0), []
    for subdivisions in (0, 1, 4):
        problem = gs.Search([gs.Patch((0, 0, 1), 2 * math.sin(0.5))], cell=sphere(subdivisions))
        result = gs.simulate(problem, PLAIN, walkers=3e4, seed=1)
        misses.append(abs(result.mfpt - exact))
    assert misses[0] > misses[1] > misses[2]
    assert_mfpt(result, exact, bias=2e-3 * exact)  # That mesh lacks 0.2% of the volume.


@pytest.mark.parametrize("on", ["cell", 0])
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("walkers", [5e3, pytest.param(3e5, marks=pytest.mark.slow)])
def test_the_return_time(dimension, on, walkers):
    cell, inner = sphere(2, 0.15, center=1e3), sphere(1, 0.3, 0.45, 1e3)
    if dimension == 2:
        cell, inner = gs.Polygon(DENTED), gs.Polygon(0.2 + 0.3 * np.array(DENTED[::-1]))
    target = gs.Surface(on, reactivity=1)
    problem = gs.Search([target], target, cell=cell, obstacles=[inner])
    result = gs.simulate(problem, gs.Searcher(1, 3, 2, wall="BB"), walkers=walkers, seed=1)
    assert_mfpt(result, 2.5 * (cell.volume - inner.volume) / (cell if on == "cell" else inner).area)


def with_slivers():
    """Some faces are split at a point of a side, which leaves a face of next to no area."""
    ball = sphere(1, 0.1)
    points, faces = list(ball.vertices), []
    for number, (a, b, c) in enumerate(ball.faces):
        if number % 3:
            faces.append((a, b, c))
        else:
            points.append(0.7 * points[a] + 0.3 * points[b])
            new = len(points) - 1
            faces += [(a, b, new), (a, new, c), (new, b, c)]
    return gs.Mesh(points, faces)


def aimed_reaches(mesh, precision="double", screened=True):
    """Of rays at the corners of each face and at its sides. Each should be about 1."""
    program = program_for(
        Scenario(gs.Search([gs.Surface()], cell=mesh), PLAIN, precision=precision), 0
    )
    tables, (trees,) = program.tables, program.tables.trees
    if not screened:
        facets = trees.facets._replace(planes=0 * trees.facets.planes)
        tables = tables._replace(trees=(trees._replace(facets=facets),))
    corners = (mesh._corners / mesh._extent).astype(program.dtype)
    aims = np.concatenate(
        [corners + share * (np.roll(corners, 1, 1) - corners) for share in (0, 0.5, 0.3)]
    )
    origins = np.random.default_rng(1).uniform(-0.2, 0.2, (20, 1, 1, 3)).astype(program.dtype)
    rays = np.concatenate(np.broadcast_arrays(origins, aims - origins), axis=-1).ravel()

    def cast(parameters, index):
        cell, tables, rays = parameters
        origin, ray = (Vector(*(rays[6 * index + k + i] for i in range(3))) for k in (0, 3))
        return (cell.cast(tables, origin, ray, origin.x + 9.0)[0].reach,)

    (reach,) = elementwise(
        cast, np.arange(len(rays) // 6), (program.search.world.space, tables, rays)
    )
    return reach


@pytest.mark.parametrize("precision", ["double", "single"])
def test_rays_aimed_at_edges_and_vertices_do_not_pass(precision):
    reach = aimed_reaches(sphere(2, 0.1), precision)
    assert reach.min() > 0.5 and reach.max() <= 1


def test_the_screening_by_planes_changes_no_ray():
    mesh = with_slivers()
    assert np.array_equal(aimed_reaches(mesh), aimed_reaches(mesh, screened=False))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("precision", ["double", pytest.param("single", marks=pytest.mark.matrix)])
@pytest.mark.parametrize("events", [3e6, pytest.param(1e9, marks=pytest.mark.slow)])
def test_no_leak_from_a_rough_mesh(precision, events):
    """One that got out would reach the box around the mesh, or end outside."""
    mesh = sphere(2, 0.3)
    problem = gs.Search([gs.Ball(0.02, rate=1e-9)], "uniform", cell=mesh)
    options = {"max_time": 20, "keep_hits": True, "precision": precision}
    result = gs.simulate(problem, gs.Searcher(0.3, 20, 2), walkers=events // 500, seed=1, **options)
    print(f"{result.events:.3g} events")
    assert result.events > events and result.censored == 1
    assert (mesh._depth(result.end_points[:1000] - mesh._center) > 0).all()


def test_a_walker_found_outside_is_an_error(monkeypatch):
    def with_a_hole(bundles, *given, whole=meshes.build_bvh):
        bundles[0, :9, 0] = 0
        return whole(bundles, *given)

    monkeypatch.setattr(meshes, "build_bvh", with_a_hole)
    with pytest.raises(ValueError, match="Walker .* was found outside the mesh"):
        gs.simulate(gs.Search([gs.Ball(0.01)], "uniform", cell=sphere(0, 0.01)), PLAIN, walkers=99)


def test_a_sweep_builds_its_trees_once(monkeypatch):
    built, bundled = [], meshes.bundled
    monkeypatch.setattr(meshes, "bundled", lambda *given: built.append(1) or bundled(*given))
    problem = gs.Search([gs.Patch((0, 0, 1), 0.8, reactivity=1)], cell=sphere(1, 0.02))
    monkeypatch.delattr(facets, "windings")  # Nor is the start checked again.
    gs.sweep(problem, PLAIN, {"reactivity": [1, 2, 3], "diffusivity": [1, 2]}, walkers=9)
    assert len(built) == 3
    first, second = (program_for(Scenario(problem, gs.Searcher(d, 1, 1)), 0) for d in (1, 2))
    assert all(
        a is b for a, b in zip(leaves(first.tables.trees), leaves(second.tables.trees), strict=True)
    )


@pytest.mark.matrix
def test_a_start_is_not_taken_for_inside_when_its_probe_clips_a_corner():
    problem = gs.Search([gs.Ball(0.02, rate=1e-9)], "uniform", cell=sphere(2, 0.3))
    program = program_for(
        Scenario(problem, gs.Searcher(0.3, 20, 2), precision="single", max_time=20), 1
    )
    assert Cpu(1, general=True).outcomes(program, 1_645_985, 1).targets[0] == -1
