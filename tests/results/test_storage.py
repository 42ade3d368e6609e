"""Files that users keep."""

import csv
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import gpusearch as gs
from tests.support.scenarios import ALL, QUICK, bits

pytestmark = pytest.mark.usefixtures("general_kernels")

V1 = Path(__file__).parents[1] / "data/formats/v1"


@pytest.mark.filterwarnings("ignore:.*max_time")
@pytest.mark.parametrize(
    "name, options",
    [
        pytest.param(
            "case-b-tables", {"method": gs.SphereCone(cone_radius=0.1)}, marks=pytest.mark.matrix
        ),
        ("few-targets", {"keep_hits": True, "precision": "single"}),
        ("velocity", {"keep_times": False}),
        ("core-biased", {"max_time": 1}),
        ("isotropic-BD", {"max_time": 1e-9}),
    ],
)
def test_results_come_back_whole_and_can_run_again(tmp_path, name, options):
    result = gs.simulate(*ALL[name], walkers=700, seed=2**64 - 1, **options)
    result.save(tmp_path / "result.nc")
    loaded = gs.load(tmp_path / "result.nc")
    assert bits(loaded) == bits(result) and loaded.to_dict() == result.to_dict()
    assert (loaded.problem, loaded.searcher) == ALL[name]
    assert loaded.rerun().restricted_mean == result.restricted_mean


def test_a_result_opens_with_plain_hdf5(tmp_path):
    result = gs.simulate(*QUICK, walkers=500, seed=1)
    gs.save(result, tmp_path / "result.nc")
    with h5py.File(tmp_path / "result.nc") as file:
        assert file["mfpt"][()] == result.mfpt and np.array_equal(file["times"], result.times)
        assert json.loads(file.attrs["scenario"])["problem"]["kind"] == "narrow-escape"
        assert {"seed", "stream_version", "backend", "version", "format_version"} <= set(file.attrs)


def test_sweeps_as_netcdf_and_csv(tmp_path):
    over = {"diffusivity": [0, 0.1], "attach_rate": [0, np.inf]}
    grid = gs.sweep(*QUICK, over, walkers=300, seed=1, out=tmp_path / "grid.nc")
    assert gs.load(tmp_path / "grid.nc").identical(grid)
    gs.save(grid, tmp_path / "grid.csv")
    rows = list(csv.DictReader((tmp_path / "grid.csv").read_text().splitlines()))
    assert [float(row["mfpt"]) for row in rows] == grid["mfpt"].values.ravel().tolist()
    assert rows[0]["infinite"] == "True" and rows[1]["attach_rate"] == "inf"


def test_an_optimum_comes_back_whole(tmp_path):
    best = gs.optimize(*QUICK, {"attach_rate": (0, 10)}, rel_error=0.03, seed=1)
    best.save(tmp_path / "best.nc")
    loaded = gs.load(tmp_path / "best.nc")
    assert loaded.to_dict() == best.to_dict() and loaded.history.equals(best.history)


def test_files_that_cannot_be_loaded(tmp_path):
    path = tmp_path / "result.nc"
    with pytest.raises(ValueError, match="no such file"):
        gs.load(path)
    result = gs.simulate(*QUICK, walkers=500, seed=1)
    result.save(path)
    good = path.read_bytes()
    for damaged in (good[:2000], good.replace(result.times[9].tobytes(), bytes(8))):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="damaged"):
            gs.load(path)
    path.write_bytes(good)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ValueError, match="newer"):
        gs.load(path)


def test_files_of_format_version_1_still_open(tmp_path):
    stored = gs.read_scenario(V1 / "scenario.toml")
    result, grid, best = (gs.load(V1 / f"{name}.nc") for name in ("result", "sweep", "optimum"))
    assert (result.problem, result.searcher) == (stored.problem, stored.searcher)
    assert (result.walkers, result.seed, result.stream_version) == (300, 7, 1)
    assert result.mfpt == pytest.approx(result.times.mean()) and result.end_points.shape == (300, 3)
    assert result.hit_probabilities[1] == (result.hit_targets == 1).mean()
    assert result.quantile(1) == result.times.max()
    rows = csv.DictReader((V1 / "sweep.csv").read_text().splitlines())
    assert [float(row["mfpt"]) for row in rows][::2] == grid["mfpt"].values.tolist()
    assert (
        best.searcher.detach_rate == best.parameters["detach_rate"]
        and best.history.sizes["evaluation"]
    )

    path = shutil.copy(V1 / "run.ckpt", tmp_path)
    options = stored.run | {"seed": None, "checkpoint": path}
    assert bits(gs.simulate(stored.problem, stored.searcher, **options)) == bits(result)
