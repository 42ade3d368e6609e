import json

import pytest
from matplotlib import image

import gpusearch as gs
from gpusearch._ensemble.runner import Runner
from tests.support.processes import ROOT, start_command


def test_json_holds_the_results_scalars(scenario_file, command):
    code, out, _ = command(
        "run",
        scenario_file,
        "--json",
        "--walkers",
        "2e3",
        "--seed",
        5,
        "--set",
        "searcher.attach_rate=4",
    )
    stored = gs.read_scenario(scenario_file, ["searcher.attach_rate=4"])
    result = gs.simulate(stored.problem, stored.searcher, walkers=2000, seed=5)
    printed = json.loads(out)
    assert code == 0 and {
        "mfpt",
        "stderr",
        "std",
        "walkers",
        "gain",
        "events",
        "seed",
        "backend",
    } <= set(printed)
    assert printed == {name: getattr(result, name) for name in printed}


@pytest.mark.parametrize(
    "name, table",
    [
        ("run", ""),
        ("sweep", "[sweep]\nattach_rate = [1, 2, inf]"),
        ("sweep", "[sweep]\nattach_rate = [1, 2]\ndirections.x = [0, 0.5]"),
        ("sweep", "[sweep]\nattach_rate = [1, 2]\nx = [0, 0.5]\nangle = [1, 2]"),
        ("optimize", "[optimize]\nattach_rate = [0, 10]"),
    ],
)
def test_out_and_plot(scenario_file, command, tmp_path, name, table):
    scenario_file.write_text(scenario_file.read_text() + table)
    code, out, _ = command(
        name, scenario_file, "--out", tmp_path / "o.nc", "--plot", tmp_path / "o.png"
    )
    assert code == 0 and "MFPT" in out and "±" in out
    assert image.imread(tmp_path / "o.png").std() > 0.05
    stored, printed = (
        gs.load(tmp_path / "o.nc"),
        json.loads(command(name, scenario_file, "--json")[1]),
    )
    mfpt = (
        stored["mfpt"].values.tolist()
        if name == "sweep"
        else getattr(stored, "result", stored).mfpt
    )
    assert printed["mfpt"] == mfpt


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["--walkers", "many"], "walkers = 'many'"),
        (["--set", "searcher.wall=BB"], "infinite"),
        (["--out", "missing/o.nc"], "cannot write"),
        (["--out", "."], "folder"),
        (["--out", "o.csv"], "only sweeps"),
        (["--out", "scenario.toml"], "something else"),
        (["--out", "o.nc", "--checkpoint", "o.nc"], "something else"),
        (["--plot", "o.docx"], ".png"),
        (["--checkpoint", "missing/c"], "cannot write"),
        (["--scheduler", "nonsense://"], "no connection"),
    ],
)
def test_mistakes_exit_with_2_before_the_run(
    scenario_file, command, monkeypatch, arguments, message
):
    monkeypatch.chdir(scenario_file.parent)
    monkeypatch.setattr(Runner, "run", lambda *_: pytest.fail("the run started"))
    code, out, err = command("run", scenario_file, *arguments)
    assert (code, out) == (2, "") and message in err and err.count("\n") == 1


def test_the_message_is_pythons(scenario_file, command):
    with pytest.raises(ValueError) as caught:
        gs.Searcher(-1)
    assert (
        command("run", scenario_file, "--set", "searcher.diffusivity=-1")[2]
        == f"gpusearch: error: {caught.value}\n"
    )


def test_missing_things(scenario_file, command):
    assert "Cannot read" in command("run", "nowhere.toml")[2]
    assert "no [sweep] table" in command("sweep", scenario_file)[2]
    assert "Did you mean 'table-bb'" in command("reproduce", "tabel-bb")[2]


@pytest.mark.matrix
def test_reproduce_writes_a_figure(command, tmp_path):
    assert "phase-diagram" in command("reproduce", "--list")[1]
    assert command("reproduce", "limits", "--walkers", 50, "--out", tmp_path / "new")[0] == 0
    assert image.imread(tmp_path / "new/limits.png").std() > 0.05


def test_doctor_says_how_to_get_cuda(command, monkeypatch):
    from gpusearch._backends import hardware

    monkeypatch.setattr(hardware, "driver", lambda: hardware.Driver(0, (), None))
    code, out, _ = command("doctor")
    assert code == 0 and all(
        text in out for text in ("numba", "the same bits", "pip install", "uses cpu")
    )


def test_an_ascii_terminal_gets_a_readable_error_bar(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    process = start_command("run", ROOT / "examples/narrow-escape.toml", "--walkers", 100)
    out, err = process.communicate()
    assert process.returncode == 0 and " +/- " in out, err
