"""Tracks and maps on each back end, in files and from the command line."""

import hashlib
import json

import numpy as np
import pandas
import pytest

import gpusearch as gs
from gpusearch._watching import batches
from tests.motors.cases import BRANCHES
from tests.ptx.driver import Card
from tests.ptx.inspection import assert_sound_and_unspilled
from tests.support.processes import ROOT, python
from tests.support.scenarios import ALL, QUICK

SETTINGS = ALL | BRANCHES
TIMES = [0, 0.01, *np.linspace(0.05, 3, 20)]


def both(name, walkers=600, **options):
    options |= {"walkers": walkers, "seed": 2**63 + 5}
    setting = SETTINGS[name]
    return gs.tracks(*setting, TIMES, **options), gs.residence(
        *setting, bins=5, samples=9, **options
    )


def digest(datasets):
    content = b"".join(
        np.nan_to_num(own.values).tobytes() for each in datasets for own in each.values()
    )
    return hashlib.sha256(content).hexdigest()[:16]


def test_threads_and_batches_change_no_bit(monkeypatch):
    whole = digest(both("radial-BB", threads=1))
    monkeypatch.setitem(batches.NOTES_AT_ONCE, "cpu", 700)
    assert digest(both("radial-BB", threads=3)) == whole
    recorded = json.loads((ROOT / "tests/data/streams.json").read_text())[str(gs.STREAM_VERSION)]
    assert whole == recorded["watched-radial-BB"]


@pytest.mark.parametrize(
    "name, options",
    [
        pytest.param("case-b", {"precision": "single"}, marks=pytest.mark.matrix),
        *(
            pytest.param(name, options, marks=pytest.mark.slow)
            for name, options in (
                ("radial-BB", {"method": "sphere-cone"}),
                ("mesh", {"precision": "single"}),
                ("disk-pair", {}),
                ("two networks", {}),
            )
        ),
    ],
)
def test_the_reference_agrees(name, options):
    assert digest(both(name, backend="reference", **options)) == digest(both(name, **options))


@pytest.mark.ptx
@pytest.mark.cards(Card(86), Card(120))
@pytest.mark.parametrize(
    "name, precision, device",
    [
        pytest.param("isotropic-BB", "double", 0, marks=pytest.mark.matrix),
        *(
            pytest.param(name, precision, device, marks=pytest.mark.slow)
            for name, precision, device in (("two networks", "single", 1), ("mesh", "double", 0))
        ),
    ],
)
def test_a_card_has_the_cpus_bytes(driver, name, precision, device):
    """It is not asked for, so it must also pass the trial."""
    there = both(name, 300, device=device, precision=precision)
    assert [own.attrs["backend"] for own in there] == ["cuda", "cuda"]
    assert digest(there) == digest(both(name, 300, backend="cpu", precision=precision))
    for code in driver.loaded:
        assert_sound_and_unspilled(code)


@pytest.mark.matrix
def test_numbas_simulator_agrees():
    code = """
from tests.watching.test_everywhere import both, digest
there, here = (digest(both("isotropic-BD", 9, backend=name)) for name in ("cuda", "cpu"))
assert there == here
"""
    python(code, NUMBA_ENABLE_CUDASIM="1")


@pytest.mark.gpu
@pytest.mark.parametrize("name", ["isotropic-BB", "case-b", "two networks", "mesh"])
def test_a_real_gpu_agrees(name):
    assert digest(both(name, 300_001, backend="cuda")) == digest(both(name, 300_001, backend="cpu"))


def test_files(tmp_path):
    for kind, dataset in zip(("tracks", "residence"), both("isotropic-BD", 3), strict=True):
        gs.save(dataset, tmp_path / "new.nc")
        assert gs.load(tmp_path / "new.nc").identical(dataset)
        assert gs.load(ROOT / f"tests/data/formats/v2/{kind}.nc").equals(dataset)


def test_the_commands(command, scenario_file, tmp_path):
    scenario, table, page = gs.read_scenario(scenario_file), tmp_path / "t.csv", tmp_path / "t.html"
    setting = scenario.problem, scenario.searcher
    code, out, _ = command(
        "tracks", scenario_file, "--times", "0:2:5", "--out", table, "--plot", page
    )
    seen = gs.tracks(*setting, [0, 0.5, 1, 1.5, 2], seed=1)
    assert (
        code == 0 and "100 walkers at 5 times" in out and "walker 0 at time 1.5" in page.read_text()
    )
    assert pandas.read_csv(table, float_precision="round_trip").equals(gs.track_table(seen))
    assert json.loads(command("tracks", scenario_file, "--times=2, 1/2", "--json")[1])["time"] == [
        2,
        0.5,
    ]

    arguments = "residence", scenario_file, "--bins", 4, "--walkers", 40
    code, out, _ = command(
        *arguments, "--out", tmp_path / "m.nc", "--plot", tmp_path / "m.png", "--json"
    )
    maps = gs.residence(*setting, bins=4, walkers=40, seed=1)
    assert gs.load(tmp_path / "m.nc").equals(maps) and json.loads(out)["mfpt"] == maps["mfpt"]
    assert command(*arguments, "--plot", page)[0] == 2
    assert "FROM:TO:COUNT" in command("tracks", scenario_file, "--times", "0:2")[2]


def test_a_long_run_is_warned_of(monkeypatch):
    monkeypatch.setattr(batches.Pace, "long_cost", lambda self, left: "about 3 years")
    with pytest.warns(gs.CostWarning, match="3 years"):
        gs.tracks(*QUICK, [1])
