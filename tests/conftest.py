import functools
from unittest.mock import Mock

import matplotlib
import pytest

from gpusearch._backends import cpu, hardware
from gpusearch._cli.main import main

matplotlib.use("agg")
pytest.register_assert_rewrite("tests.support")
pytest_plugins = ["tests.ptx.plugin"]

SCENARIO = """\
[problem]
kind = "narrow-escape"
angle = 0.5235987755982988
start = "center"

[searcher]
diffusivity = 0.05
attach_rate = 2.5
wall = "BD"
directions = { kind = "gaussian", x = 0.45 }

[run]
walkers = 1000
seed = 1
"""


def pytest_addoption(parser):
    parser.addoption(
        "--rewrite-examples", action="store_true", help="write their output into the docs"
    )


@pytest.fixture
def scenario_file(tmp_path):
    path = tmp_path / "scenario.toml"
    path.write_text(SCENARIO)
    return path


@pytest.fixture
def command(capsys):
    """Run the command in this process: (exit code, standard output, standard error)."""

    def run(*arguments):
        capsys.readouterr()
        return main([str(argument) for argument in arguments]), *capsys.readouterr()

    return run


@pytest.fixture
def general_kernels(monkeypatch):
    """One kernel serves a whole family. That it has the others' bits is tested elsewhere."""
    monkeypatch.setattr(cpu, "Cpu", functools.partial(cpu.Cpu, general=True))


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu") and not hardware.driver().devices:
        pytest.skip("there is no GPU")


@pytest.fixture
def lists_in_blocks(monkeypatch):
    """Networks of any size are listed as the densest are."""
    from gpusearch._program import program
    from gpusearch._program.motors import blocks, tracks

    monkeypatch.setattr(blocks, "pay_off", asked := Mock(return_value=True))
    monkeypatch.setattr(tracks, "_indexed", tracks._indexed.__wrapped__)
    monkeypatch.setattr(program, "_translate_large", program._translate_large.__wrapped__)
    monkeypatch.setattr(program, "_held", {})
    return asked
