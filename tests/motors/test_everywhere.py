"""Motors on each back end, and through each way of running, storing and drawing."""

import hashlib
import json

import numpy as np
import pytest
from distributed import Client
from matplotlib import pyplot

import gpusearch as gs
from gpusearch._backends.cpu import Cpu
from gpusearch._backends.reference import Reference
from gpusearch._model.scenario import Scenario
from gpusearch._program.program import program_for
from tests.support.processes import ROOT, python
from tests.support.scenarios import bits, run_bits

from .cases import BRANCHES, KINESIN, QUICK

IN_MATRIX = "two networks", "dense aster"
TRACED = gs.Search([gs.Cap(0.8)], "uniform", filaments=QUICK[0].networks), QUICK[1]


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(n, marks=pytest.mark.matrix if n in IN_MATRIX else pytest.mark.slow)
        for n in BRANCHES
    ],
)
def test_the_reference_and_the_recorded_bits_agree(name, precision):
    runs = [
        run_bits(BRANCHES[name], 600, precision=precision, **options)
        for options in ({"threads": 1}, {"threads": 2}, {"backend": "reference"})
    ]
    assert runs[0] == runs[1] == runs[2]
    recorded = json.loads((ROOT / "tests/data/streams.json").read_text())[str(gs.STREAM_VERSION)]
    digest = hashlib.sha256(repr(runs[0]["times"]).encode()).hexdigest()[:16]
    assert digest == recorded[f"motors-{name}-{precision}"]


@pytest.mark.parametrize(
    "name, precision",
    [
        pytest.param("two networks", "single", marks=pytest.mark.matrix),
        pytest.param("two networks", "double", marks=pytest.mark.slow),
        pytest.param("mesh", "double", marks=pytest.mark.slow),
    ],
)
def test_lists_in_blocks_keep_the_bits(lists_in_blocks, name, precision):
    test_the_reference_and_the_recorded_bits_agree(name, precision)
    assert lists_in_blocks.called


@pytest.mark.matrix
def test_the_widest_vectors_agree():
    """Only AVX-512 takes 64 walkers at once by itself."""
    program = program_for(Scenario(*QUICK, precision="single"), 3)
    wide, plain = (own.outcomes(program, 0, 200) for own in (Cpu(1, width=64), Reference(1)))
    assert np.array_equal(wide.times, plain.times)


def test_files_and_checkpoints_keep_the_bits(tmp_path):
    for number, setting in enumerate((QUICK, TRACED)):
        whole, file = gs.simulate(*setting, walkers=900, seed=1), tmp_path / str(number)
        gs.simulate(*setting, walkers=600, seed=1, checkpoint=file)
        assert bits(gs.simulate(*setting, walkers=900, checkpoint=file)) == bits(whole)
        whole.save(tmp_path / "run.nc")
        stored = gs.load(tmp_path / "run.nc")
        assert (stored.problem, stored.searcher) == setting and bits(stored.rerun()) == bits(whole)
    assert whole.mfpt == gs.simulate(*QUICK, walkers=900, seed=1).mfpt
    assert whole.gain == whole.mfpt / gs.theory.narrow_escape(0.8, 0.1, start="uniform") != 1


@pytest.mark.matrix
def test_a_cluster_keeps_the_bits():
    with Client(n_workers=1, processes=False, dashboard_address=None) as client:
        assert run_bits(TRACED, 9000, client=client) == run_bits(TRACED, 9000)


def test_a_sweep_over_motors_and_networks():
    over = {"filaments.0.seed": [0, 1], "count": [2, 20], "motors.0.attach_rate": [0, 5]}
    grid = gs.sweep(*QUICK, over, walkers=300, seed=1)
    point = grid.sel({"filaments.0.seed": 0, "count": 20, "motors.0.attach_rate": 5})
    assert point["mfpt"] == gs.simulate(*QUICK, walkers=300, seed=point["seed"].item()).mfpt
    with pytest.raises(ValueError, match="filaments.0.seed"):
        gs.sweep(*QUICK, {"seed": [1, 2]})


@pytest.mark.matrix
def test_an_optimum_over_motors_and_networks():
    problem = gs.Search([gs.Surface()], filaments=[gs.Aster((0, 0, 0), 5)])
    over = {"motors.0.detach_rate": (0, 30), "count": (1, 8)}
    best = gs.optimize(problem, QUICK[1], over, walkers=2e4, seed=1)
    assert best.parameters["motors.0.detach_rate"] < 0.3 and best.parameters["count"] % 1 == 0


def test_each_cell_of_a_table_may_have_its_own_network():
    cells = {radius: gs.Sphere(radius) for radius in (1, 2)}
    problems = gs.search_each(cells, [gs.Cap(0.8)], filaments=lambda c: [gs.Aster(c.center, 20)])
    assert problems[2].networks[0].length == pytest.approx(40)


SCENARIO = """\
[problem]
kind = "search"
targets = [{ kind = "cap", angle = 0.8 }]
start = "uniform"
filaments = [
    { file = "rays.csv", minus_end = "last", scale = "1/2" },
    { kind = "meshwork", count = 30, length = 0.3, depth = inf },
]
[searcher]
diffusivity = 0.1
motors = [{ attach_rate = 5, detach_rate = 1, speed = 1, reach = 0.2, at_end = "Detach" }]
[run]
walkers = 300
seed = 1
[sweep]
filaments.1.count = [3, 30]
"""


def test_the_command(command, tmp_path):
    rows = [
        f"{number},{x!r},{y!r},{z!r}\n"
        for number, line in enumerate(QUICK[0].networks[0].lines)
        for x, y, z in (2 * line[::-1]).tolist()
    ]
    (tmp_path / "rays.csv").write_text("id,x,y,z\n" + "".join(rows))
    (file := tmp_path / "motors.toml").write_text(SCENARIO)
    code, out, err = command("run", file, "--json")
    assert json.loads(out)["mfpt"] == gs.simulate(*QUICK, walkers=300, seed=1).mfpt
    assert "last point as its minus end" in err
    assert len(json.loads(command("sweep", file, "--json")[1])["mfpt"]) == 2
    code, out, _ = command("describe", file, "--plot", tmp_path / "cell.png")
    assert code == 0 and "20 of length 20 in all" in out
    assert "motors[0].on" in command("run", file, "--set", "searcher.motors.0.on=2")[2]


def test_pictures():
    network = gs.Filaments([[(-0.5, 0), (0, 0), (0, 0.5)]])
    problem = gs.Search([gs.Surface()], (-0.5, 0.01), cell=gs.Disk(), filaments=[network])
    arrow = gs.plot.cell(problem).collections[-1].get_segments()[0]
    assert tuple(arrow[1]) == (0, 0.5) and (arrow[::2, 1] < 0.5).all()
    ax = gs.plot.trajectories(problem, gs.Searcher(0.001, motors=[KINESIN]), duration=5)
    runs = np.vstack([line.get_xydata() for line in ax.lines if line.get_color() == "crimson"])
    assert np.abs(runs).min(axis=1).max() < 1e-12 and runs[:, 1].max() == 0.5
    assert "motor 0" in [text.get_text() for text in ax.get_legend().texts]
    pyplot.close("all")


@pytest.mark.matrix
def test_a_thread_with_a_small_stack():
    code = """
import threading
import gpusearch as gs
from tests.motors.cases import BRANCHES

def run():
    print(gs.simulate(*BRANCHES["mesh"], walkers=300, seed=1, backend="cpu").mfpt)

run()
threading.stack_size(128 * 1024)
thread = threading.Thread(target=run)
thread.start()
thread.join()
"""
    first, second = python(code).stdout.split()
    assert first == second
