"""Maps as figures, and the cell to turn."""

import re
import sys

import numpy as np
import pytest
from matplotlib import pyplot

import gpusearch as gs
from gpusearch._plots import interactive
from tests.motors.cases import BRANCHES
from tests.support.meshes import DENTED, cuboid
from tests.support.scenarios import ALL, QUICK

LABEL = "</script><b>a & b</b>"


def traces(*arguments, **options):
    return {trace.name: trace for trace in gs.plot.interactive(*arguments, **options).data}


def test_slices_and_projections():
    maps = gs.residence(*QUICK, bins=6, walkers=300, seed=1)
    image, outline = gs.plot.residence(maps, view="x").collections
    assert image.get_array().filled(0) == pytest.approx(maps["residence"].sum("x").values.T)
    assert np.linalg.norm(np.vstack(outline.get_segments()), axis=1) == pytest.approx(1)

    image, outline = gs.plot.residence(maps, "remaining", view="z", at=0.6).collections
    assert np.array_equal(
        image.get_array().filled(np.nan), maps["remaining"][:, :, 4].T, equal_nan=True
    )
    radii = np.linalg.norm(np.vstack(outline.get_segments()), axis=1)
    assert radii == pytest.approx(0.75**0.5, abs=0.01)
    with pytest.raises(ValueError, match="at = 3"):
        gs.plot.residence(maps, at=3)
    pyplot.close("all")


def test_errors_and_selections_of_a_map():
    maps = gs.residence(*QUICK, bins=6, walkers=300, seed=1)
    for quantity in ("residence_stderr", "remaining_stderr"):
        assert gs.plot.residence(maps, quantity, at=0).has_data()
    assert gs.plot.residence(maps.isel(z=3)).get_ylabel() == "y"
    assert gs.plot.residence(maps.where(maps["x"] > 0), "remaining").has_data()
    coarse = gs.plot.residence(maps.coarsen(x=3).sum()).collections[0]
    assert coarse.get_coordinates()[0, :, 0].tolist() == pytest.approx([-1, 0, 1])
    for arguments, options, message in (
        ((maps, "remaining_stderr"), {}, "no projection"),
        ((maps[["remaining"]], "remaining"), {}, "weighted"),
        ((maps.sel(x=slice(5, 6)),), {}, "Select more"),
        ((maps.isel(z=3),), {"at": 0}, "slice already"),
    ):
        with pytest.raises(ValueError, match=message):
            gs.plot.residence(*arguments, **options)
    pyplot.close("all")


def test_the_curve_of_some_walkers_is_theirs():
    seen = gs.tracks(gs.NarrowEscape(0.1, "uniform"), gs.Searcher(0.1), [0.2, 0.1], seed=1)
    curves = [gs.plot.msd(own).lines[0].get_ydata() for own in (seen[["msd"]], seen.isel(walker=7))]
    assert np.array_equal(curves[0], seen["msd"][::-1])
    moves = seen["position"][7, ::-1] - seen["start"][7]
    assert curves[1] == pytest.approx((moves**2).sum("axis").values)
    pyplot.close("all")


def test_every_part_is_shown():
    shown = traces(BRANCHES["two networks"][0])
    assert {"cell", "obstacles", "targets", "start", "filaments[0]", "filaments[1]"} <= set(shown)
    cell = shown["cell"]
    assert (cell.x / 2) ** 2 + (cell.y / 1.5) ** 2 + cell.z**2 == pytest.approx(1, abs=0.01)
    assert set(traces(ALL["crowded-rectangle"][0])["obstacles"].text) >= {"obstacles[9]"}
    assert set(traces({"a": gs.Sphere(), "b": QUICK[0]})["cell"].text) == {"a: cell", "b: cell"}


def test_tracks_and_hits():
    seen = gs.tracks(*QUICK, [0.2, 0.1], walkers=2, seed=1)
    result = gs.simulate(*QUICK, walkers=200, seed=1, keep_hits=True)
    shown = traces(QUICK[0], tracks=seen, hits=result)
    first, second = seen["position"].sel(axis="x").values[:, ::-1]
    assert np.array_equal(shown["tracks"].x, [*first, np.nan, *second], equal_nan=True)
    assert np.array_equal(shown["hits"].z, result.end_points[:, 2])
    with pytest.raises(ValueError, match="same dimension"):
        traces(gs.Disk(), tracks=seen)


@pytest.mark.parametrize(
    "shape", [gs.Polygon(DENTED, [LABEL, *"abcd"]), gs.Mesh(*cuboid(1)[:2], [LABEL] * 6)]
)
def test_labels_stay_text_in_a_page_that_needs_no_network(shape):
    figure = gs.plot.interactive(shape)
    assert "cell, label &lt;/script&gt;&lt;b&gt;a &amp; b&lt;/b&gt;" in figure.data[0].text
    page = figure.to_html()
    assert LABEL not in page and not re.search(r"<(script|link)[^>]* (src|href)=\"http", page)


def test_a_large_mesh_is_thinned_and_says_so(monkeypatch):
    monkeypatch.setattr(interactive, "MOST_FACES", 300)
    monkeypatch.setitem(interactive.FEWEST_FACES, 3, 0)
    mesh = gs.Mesh.from_shape(gs.Sphere(), 5000)
    ((name, trace),) = traces(mesh).items()
    assert (
        100 < len(trace.i) <= 300 and f"{len(trace.i)} of {len(mesh.faces):,} faces shown" in name
    )
    assert np.isin(trace.x, mesh.vertices[:, 0]).all()


def test_without_plotly(monkeypatch, command, scenario_file, tmp_path):
    monkeypatch.setitem(sys.modules, "plotly", None)
    with pytest.raises(ImportError, match="^[^\n]*pip install plotly$"):
        gs.plot.interactive(QUICK[0])
    code, _, err = command("run", scenario_file, "--plot", tmp_path / "cell.html")
    assert code == 2 and err.count("\n") == 1 and "pip install plotly" in err


def test_pages_from_the_command(command, scenario_file, tmp_path):
    page = tmp_path / "cell.html"
    assert command("run", scenario_file, "--plot", page)[0] == 0 and "a hit on" in page.read_text()
    empty = tmp_path / "empty.toml"
    empty.write_text('[problem]\nkind = "search"\ntargets = []\n[searcher]\ndiffusivity = 1\n')
    assert command("describe", empty, "--plot", page)[0] == 0 and "mesh3d" in page.read_text()
