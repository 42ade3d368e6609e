"""One table for many cells, from Python and from the command."""

import csv
import json
import math
import warnings

import numpy as np
import pytest
import tifffile
import xarray
from distributed import Client
from matplotlib import pyplot

import gpusearch as gs
from gpusearch._ensemble import pools
from gpusearch._model.scenario import Scenario
from gpusearch._program import meshes
from gpusearch._program.program import program_for
from tests.support.statistics import assert_agrees

pytestmark = pytest.mark.filterwarnings("error")
PLAIN, FEW = gs.Searcher(1), {"walkers": 1024, "seed": 1}
Y, X = np.indices((50, 120))


def disk(x, y, radius):
    return np.hypot(X - x, Y - y) < radius


# 1 is a speck, 2 is cytoplasm around a central nucleus, 3 has two nuclei, of which one reaches
# past it, and 4 is cut by the border and has none. Nucleus 10 has a nucleolus, and 40 no cell.
CELLS = np.select(
    [(Y == 1) & (X < 2), disk(22, 25, 18) & ~disk(22, 25, 8), disk(65, 25, 16), disk(115, 25, 12)],
    [1, 2, 3, 4],
).astype("u2")
NUCLEI = np.select(
    [disk(22, 25, 8) & ~disk(22, 25, 2), disk(77, 25, 7), disk(58, 25, 4), disk(93, 8, 5)],
    [10, 20, 30, 40],
).astype("u2")


@pytest.fixture
def folder(tmp_path):
    for name, labels in (("cells", CELLS), ("nuclei", NUCLEI)):
        options = {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "um"}}
        tifffile.imwrite(tmp_path / f"{name}.tif", labels, **options)
    yield tmp_path
    pyplot.close("all")


@pytest.fixture
def shapes(folder):
    return gs.read_shapes(folder / "cells.tif"), gs.read_shapes(folder / "nuclei.tif")


def swept(*arguments, **options):
    with pytest.warns(gs.GeometryWarning, match="could not run"):
        return gs.sweep(*arguments, **FEW | options)


def test_nuclei_are_paired_by_where_they_lie(shapes):
    assert gs.pair_nuclei(*shapes) == {1: [], 2: [10], 3: [20, 30], 4: []}
    far = {1: gs.Polygon([(500, 0), (501, 0), (500, 1)])}
    with pytest.raises(ValueError, match="same scale and origin"):
        gs.sweep(gs.search_each(shapes[0], [gs.Surface()], nuclei=far), PLAIN)


def test_the_time_to_the_nucleus_in_each_cell(shapes, folder):
    problems = gs.search_each(shapes[0], [gs.Surface(on=0)], nuclei=shapes[1])
    table = swept(problems, PLAIN, walkers=5000, out=folder / "table.nc")
    assert list(table["problem"]) == [1, 2, 3, 4] and list(table["failed"]) == [1, 0, 0, 1]
    assert "2 pixels" in table["reason"][0].item() and "No nucleus" in table["reason"][3].item()
    assert np.isnan(table["mfpt"][[0, 3]]).all() and not table["infinite"].any()
    assert table["volume"][3] == pytest.approx((CELLS == 4).sum() / 4, rel=0.01)
    assert list(table["border_area"] > 0) == [False, False, False, True]
    free = ((CELLS == 3) & (NUCLEI == 0)).sum() / 4
    assert table["free_volume"][2] == pytest.approx(free, rel=0.01)

    ring = table.sel(problem=2)
    radius, inner = np.sqrt(
        np.array([ring["volume"], ring["volume"] - ring["free_volume"]]) / np.pi
    )
    exact = gs.theory.central_target(inner, radius=radius, dimension=2)
    assert_agrees(ring["mfpt"].item(), ring["stderr"].item(), exact, bias=0.005 * exact)
    alone = gs.simulate(problems[2], PLAIN, walkers=5000, seed=ring["seed"].item())
    assert alone.mfpt == ring["mfpt"]

    xarray.testing.assert_identical(stored := gs.load(folder / "table.nc"), table)
    ax = gs.plot.by_cell(stored.sel(problem=[4, 3, 2]))
    assert len({patch.get_facecolor() for patch in ax.patches}) == 4  # Two times, grey and nuclei.


@pytest.mark.matrix
def test_a_nucleus_that_reaches_past_its_cell_in_a_stack():
    z, y, x = np.indices((14, 30, 30))
    cell = ((z - 7) / 4) ** 2 + ((y - 15) / 12) ** 2 + ((x - 15) / 12) ** 2 < 1
    nucleus = ((z - 6) / 5) ** 2 + ((y - 15) / 6) ** 2 + ((x - 21) / 6) ** 2 < 1
    envelope = gs.Surface(on=0, reactivity=1)
    for mask in (nucleus, nucleus & cell):
        cells, nuclei = ({"a": gs.Mesh.from_mask(own, (1, 1, 2))} for own in (cell, mask))
        (problem,) = gs.search_each(cells, [envelope], envelope, nuclei=nuclei).values()
        assert problem.free_volume == pytest.approx(2 * (cell & ~nucleus).sum(), rel=0.03)
        table = gs.sweep({"a": problem}, PLAIN, walkers=3000, seed=1)
        exact = problem.free_volume / problem.free_area(on=0)
        assert_agrees(table["mfpt"].item(), table["stderr"].item(), exact)
    assert gs.plot.by_cell(table).collections


def test_a_cells_numbers_do_not_depend_on_the_others_or_on_a_restart(shapes, folder):
    problems, over = gs.search_each(shapes[0], [gs.Surface()]), {"diffusivity": [1, 2]}
    table = swept(problems, PLAIN, over)
    assert table["mfpt"].dims == ("problem", "diffusivity") and table["failed"][0].all()
    some = gs.sweep({4: problems[4], 3: problems[3]}, PLAIN, over, threads=1, **FEW)
    assert (some["mfpt"] == table["mfpt"].sel(problem=[4, 3])).all()
    swept(problems, PLAIN, over, walkers=512, checkpoint=folder / "run.ckpt")
    xarray.testing.assert_identical(
        swept(problems, PLAIN, over, checkpoint=folder / "run.ckpt"), table
    )
    other = gs.search_each(gs.read_shapes(folder / "cells.tif", smooth=False), [gs.Surface()])
    with pytest.raises(ValueError, match="another scenario: scenario.problems.1"):
        gs.sweep(other, PLAIN, over, checkpoint=folder / "run.ckpt", **FEW)
    assert len(gs.plot.curves(table).get_legend().texts) == 4


@pytest.mark.matrix
def test_a_cluster_gives_the_same_table(shapes):
    problems = gs.search_each(shapes[0], [gs.Surface(on=0)], nuclei=shapes[1])
    with Client(n_workers=1, processes=False, dashboard_address=None) as client:
        xarray.testing.assert_identical(
            swept(problems, PLAIN, client=client), swept(problems, PLAIN)
        )


def test_many_cells_share_a_kernel_and_build_their_trees_once(monkeypatch):
    cells = {
        n: gs.Polygon.from_mask(disk(n, 25, 5 + n / 2) & ~disk(n, 25, n % 3)) for n in range(12)
    }
    problems = dict(gs.search_each(cells, [gs.Surface(label="membrane")]))
    built, build = [], meshes.build_bvh
    monkeypatch.setattr(meshes, "build_bvh", lambda *own: built.append(1) or build(*own))
    gs.sweep(problems, PLAIN, rel_error=0.02, seed=1, threads=4)
    assert len(built) == len(cells)
    assert len({program_for(Scenario(own, PLAIN), 0).variant for own in problems.values()}) == 1


def test_a_failure_in_mid_run_spoils_no_other(monkeypatch):
    def perform(task, *rest, real=pools.perform):
        if task.scenario.problem.angle == 2:
            raise ValueError("A walker was lost.")
        real(task, *rest)

    monkeypatch.setattr(pools, "perform", perform)
    table = swept({angle: gs.NarrowEscape(angle) for angle in (1, 2, 3)}, PLAIN)
    assert list(table["reason"]) == ["", "A walker was lost.", ""]
    assert list(table["walkers"]) == [1024, 0, 1024]


def test_unlike_problems_and_the_solver():
    problems = {
        "oval": gs.Search([gs.Surface(), gs.Ball(0.1, (1, 0, 0))], cell=gs.Ellipsoid((2, 1, 1))),
        "dead": gs.NarrowEscape(1, reactivity=0),
        ("round", 1): gs.NarrowEscape(math.pi),
    }
    table = swept(problems, PLAIN)
    assert list(table["problem"]) == ["oval", "dead", "('round', 1)"]
    assert list(table["infinite"]) == [0, 1, 0] and table["mfpt"][1] == math.inf
    prolate = 2 * math.pi * (1 + 2 / math.sqrt(0.75) * math.asin(math.sqrt(0.75)))
    assert list(table["area"]) == pytest.approx([prolate, 4 * math.pi, 4 * math.pi])
    assert table["hit_probabilities"].shape == (3, 2)
    solved = swept(problems, PLAIN, method="spectral")
    assert solved["failed"][0] and solved["mfpt"][2] == pytest.approx(1 / 6)
    assert [own.get_text() for own in gs.plot.curves(table).get_xticklabels()][0] == "oval"


@pytest.mark.parametrize(
    "shape",
    [
        gs.Box((1, 2, 3)),
        gs.Cylinder(1, 3),
        gs.Capsule(1, 3),
        gs.Ellipse((1, 3)),
        gs.Rectangle((1, 2)),
    ],
)
def test_the_area_of_a_formula_is_that_of_its_facets(shape):
    kind = gs.Mesh if shape.dimension == 3 else gs.Polygon
    assert shape.area == pytest.approx(kind.from_shape(shape).area, rel=2e-3)


@pytest.mark.parametrize(
    "problems, over, cause",
    [
        ({}, None, "from 1 to"),
        ({1: gs.Sphere()}, None, "search_each sets"),
        ({1: 2}, None, "give NarrowEscape"),
        ({1: gs.NarrowEscape(1), "1": gs.NarrowEscape(2)}, None, "read alike"),
        ({1: gs.NarrowEscape(1)}, {"angel": [1]}, "Did you mean 'angle'"),
        ({1: gs.NarrowEscape(1)}, {"diffusivity": [-1]}, "diffusivity = -1"),
        (gs.NarrowEscape(1), None, "give values by name"),
    ],
)
def test_a_mistake_in_the_call_is_raised(problems, over, cause):
    with pytest.raises(ValueError, match=cause):
        gs.sweep(problems, PLAIN, over)


def test_names_stay_text_in_a_csv(tmp_path):
    names = ["=1+1", "007", 'a,"b"\nµ', "-3"]
    problem = gs.Search([gs.Cap(1), gs.Cap(1, (0, 0, -1))])
    gs.sweep(dict.fromkeys(names, problem), PLAIN, out=tmp_path / "t.csv", **FEW)
    with (tmp_path / "t.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["problem"] for row in rows] == ["'=1+1", "007", names[2], "'-3"]
    assert '\n"007",' in (tmp_path / "t.csv").read_text("utf-8")
    assert float(rows[0]["hit_probabilities_0"]) + float(rows[0]["hit_probabilities_1"]) == 1


SCENARIO = """\
[problem]
cell = { file = "cells.tif", object = "all" }
nuclei = { file = "nuclei.tif" }
targets = [{ kind = "surface", on = 0 }]
[searcher]
diffusivity = 1
[run]
walkers = 1024
seed = 1
"""


def test_the_command(shapes, folder, command):
    warnings.simplefilter("always", gs.GeometryWarning)
    (file := folder / "cells.toml").write_text(SCENARIO)
    expected = swept(gs.search_each(shapes[0], [gs.Surface(on=0)], nuclei=shapes[1]), PLAIN)
    for name in ("run", "sweep"):
        code, out, err = command(name, file, "--out", folder / "t.csv", "--plot", folder / "t.png")
        assert code == 0 and "No nucleus lies in this cell" in out and "2 of 4 problems" in err
        with (folder / "t.csv").open() as table:
            times = [float(row["mfpt"] or "nan") for row in csv.DictReader(table)]
        np.testing.assert_array_equal(times, expected["mfpt"])
    printed = json.loads(command("run", file, "--json")[1])
    assert printed["problem"] == [1, 2, 3, 4] and printed["mfpt"][0] is None
    assert "MFPT" in command("run", file, "--set", "problem.cell.object=3")[1]
    assert command("run", file, "--set", "problem.targets.0.on=1")[0] == 2
    assert "takes one cell" in command("optimize", file)[2]
    for subject, refused in ((file, 2), (folder / "cells.tif", 1)):
        (picture := folder / "outlines.png").unlink(missing_ok=True)
        code, out, _ = command("describe", subject, "--plot", picture)
        assert code == 0 and f"of which {refused} refused" in out and picture.exists()
    out = command("describe", folder / "cells.tif", "--object=2", "--scale=1.0,2", "--fill-holes")[
        1
    ]
    assert "filled 1 hole" in out and "of 1 x 2" in out
    code, out, _ = command("describe", file, "--set", "problem.cell.object=[2, 3]")
    assert code == 0 and "took 3 nuclei" in out
