"""Membranes and open space on each back end, in files, in sweeps and in pictures."""

import hashlib
import json

import numpy as np
import pandas
import pytest
import trimesh
from distributed import Client
from matplotlib import pyplot

import gpusearch as gs
from gpusearch._backends.cpu import Cpu
from gpusearch._backends.reference import Reference
from gpusearch._program.program import program_for
from tests.support.processes import ROOT, python
from tests.support.scenarios import bits, run_bits
from tests.support.statistics import assert_agrees

from .cases import ALL, BRANCHES, QUICK, RECEPTORS, rate_of, scenario_of

BALLS = gs.OpenSpace([gs.Surface(on=0), gs.Ball(0.5, (0, 0, 2))], [gs.Sphere(1)])


def same(first, second):
    return first.to_dict() == second.to_dict() and first.problem == second.problem


@pytest.mark.parametrize(
    "name, precision",
    [
        pytest.param(
            name,
            precision,
            marks=pytest.mark.matrix
            if (name, precision) in (("meshes", "double"), ("open", "single"))
            else pytest.mark.slow,
        )
        for name in ALL
        for precision in ("double", "single")
    ],
)
def test_the_reference_and_the_recorded_bits_agree(name, precision):
    program = program_for(scenario_of(name, precision=precision), 2**63 + 5)
    runs = [own.outcomes(program, 0, 300) for own in (Cpu(1), Reference(1))]
    ours, plain = (own.times.tobytes() + own.targets.tobytes() for own in runs)
    assert ours == plain
    recorded = json.loads((ROOT / "tests/data/streams.json").read_text())[str(gs.STREAM_VERSION)]
    assert hashlib.sha256(ours).hexdigest()[:16] == recorded[f"membranes-{name}-{precision}"]


@pytest.mark.slow
def test_tracks_agree_with_the_reference():
    ours, plain = (
        gs.tracks(*BRANCHES["nested"], [0, 0.3, 1, 4], seed=1, backend=name)
        for name in ("cpu", "reference")
    )
    assert ours.equals(plain)


@pytest.mark.slow
def test_numbas_simulator_agrees():
    code = """
from tests.membranes.cases import RECEPTORS, rate_of
there, here = (rate_of(RECEPTORS, walkers=9, seed=1, backend=name) for name in ("cuda", "cpu"))
assert (there.value, there.events) == (here.value, here.events)
"""
    python(code, NUMBA_ENABLE_CUDASIM="1")


@pytest.mark.gpu
@pytest.mark.parametrize("name", BRANCHES)
def test_a_real_gpu_agrees(name):
    there, here = (run_bits(BRANCHES[name], 30_001, backend=own) for own in ("cuda", "cpu"))
    assert there == here


def test_files_and_checkpoints_keep_the_bits(tmp_path):
    whole = gs.simulate(*QUICK, walkers=900, seed=1)
    gs.simulate(*QUICK, walkers=600, seed=1, checkpoint=tmp_path / "run")
    assert bits(gs.simulate(*QUICK, walkers=900, checkpoint=tmp_path / "run")) == bits(whole)
    whole.save(tmp_path / "run.nc")
    stored = gs.load(tmp_path / "run.nc")
    assert stored.problem == QUICK[0] and bits(stored.rerun()) == bits(whole)


def test_a_rate_keeps_its_bits(tmp_path):
    whole = rate_of(BALLS, walkers=900, seed=1)
    rate_of(BALLS, walkers=600, seed=1, threads=1, checkpoint=tmp_path / "run")
    assert same(rate_of(BALLS, walkers=900, checkpoint=tmp_path / "run"), whole)
    gs.save(whole, tmp_path / "rate.nc")
    assert same(gs.load(tmp_path / "rate.nc"), whole)
    stored = gs.load(ROOT / "tests/data/formats/v2/capture.nc")
    assert (stored.problem, stored.value) == (BALLS, whole.value)


@pytest.mark.matrix
def test_a_cluster_keeps_the_bits():
    with Client(n_workers=1, processes=False, dashboard_address=None) as client:
        assert run_bits(QUICK, 9000, client=client) == run_bits(QUICK, 9000)
        assert same(*(rate_of(BALLS, walkers=9000, seed=1, client=own) for own in (client, None)))


def test_sweeps():
    over = {"permeability": [1, 4], "obstacles.0.diffusivity": [0.5, 2]}
    point = gs.sweep(*QUICK, over, walkers=300, seed=1).isel(permeability=1)[
        {"obstacles.0.diffusivity": 0}
    ]
    assert point["mfpt"] == gs.simulate(*QUICK, walkers=300, seed=point["seed"].item()).mfpt
    grid = gs.sweep(BALLS, gs.Searcher(1), {"diffusivity": [1, 3]}, walkers=3000, seed=1)
    (slow, fast), errors = grid["capture_rate"].values, grid["stderr"].values
    assert_agrees(fast, errors[1], 3 * slow, 3 * errors[0])
    assert grid["shares"].sum("target").values == pytest.approx(1)
    assert gs.plot.curves(grid).get_ylabel() == "capture rate"
    pyplot.close("all")


SCENARIO = """\
[problem]
kind = "search"
targets = [{ kind = "surface" }]
start = { kind = "inside" }
obstacles = [{ kind = "compartment", shape = { file = "nucleus.ply" }, permeability = "1/2" }]
[searcher]
diffusivity = 1
"""


@pytest.mark.matrix
def test_a_compartment_from_a_file(command, tmp_path):
    trimesh.creation.box((1, 1, 0.5)).export(tmp_path / "nucleus.ply")
    (file := tmp_path / "export.toml").write_text(SCENARIO)
    nucleus = gs.Compartment(gs.Mesh.read(tmp_path / "nucleus.ply"), 0.5)
    problem = gs.Search([gs.Surface()], gs.Inside(), obstacles=[nucleus])
    options = "--walkers", 300, "--seed", 1, "--out", tmp_path / "run.nc"
    out = command("run", file, "--json", *options)[1]
    expected = gs.simulate(problem, gs.Searcher(1), walkers=300, seed=1)
    assert json.loads(out)["mfpt"] == expected.mfpt
    assert gs.load(tmp_path / "run.nc").problem == problem


@pytest.mark.matrix
def test_rates_from_the_command(command, tmp_path):
    file, few = ROOT / "examples/receptors.toml", ("--walkers", 2000)
    expected = rate_of(gs.read_scenario(file).problem, 100, walkers=2000, seed=1)
    assert json.loads(command("run", file, "--json", *few)[1]) == expected.to_dict()
    assert command("sweep", file, "--out", tmp_path / "rates.csv", *few)[0] == 0
    assert pandas.read_csv(tmp_path / "rates.csv")["capture_rate"].is_monotonic_increasing
    assert "open" in command("describe", file)[1]
    code, _, err = command("tracks", file, "--times", "0,1")
    assert code == 2 and "a rate but no time" in err


def test_pictures_show_membranes_and_no_wall_around_open_space():
    names = [trace.name for trace in gs.plot.interactive(RECEPTORS).data]
    assert "cell" not in names and any("compartment" in name for name in names)
    ax = gs.plot.cell(QUICK[0])
    outlines = [own.get_path().vertices for own in ax.patches] + [o.get_xydata() for o in ax.lines]
    assert any(np.allclose(np.linalg.norm(own, axis=1), 0.7) for own in outlines)
    pyplot.close("all")
