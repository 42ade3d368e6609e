"""The examples in the README and the docs run."""

import re
import runpy
import shlex
import shutil
import sys
from types import SimpleNamespace

import pytest
from distributed import LocalCluster
from matplotlib import pyplot

from gpusearch._studies import directions
from tests.support.processes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LONG = (
    "README.md",
    "paper.md",
    "guide.md",
    "long-runs.md",
    "command.md",
    "solver.md",
    "tutorial.md",
)
FEW_WALKERS = ["--walkers", "64"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def pages_with(language, text=""):
    having = [page for page in PAGES if any(text in block for block in blocks(page, language))]
    later = [
        pytest.param(page, marks=[pytest.mark.matrix] * (page.name in LONG)) for page in having
    ]
    return pytest.mark.parametrize("page", later, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


class StandInCluster(LocalCluster):
    def __init__(self, **_):
        super().__init__(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")

    def scale(self, n=1, jobs=None):
        return super().scale(n)


@pytest.mark.filterwarnings("ignore:.*max_time")
@pages_with("python")
def test_python_examples(page, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "dask_jobqueue", SimpleNamespace(SLURMCluster=StandInCluster))
    monkeypatch.setitem(sys.modules, "dask_cuda", SimpleNamespace(LocalCUDACluster=StandInCluster))
    exec(compile("\n".join(blocks(page, "python")), str(page), "exec"), {})
    assert "nan" not in (printed := capsys.readouterr().out) and printed


@pages_with("sh", "gpusearch ")
def test_commands(page, command, monkeypatch):
    monkeypatch.setattr(directions, "STEPS", (1,))
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("gpusearch "):
            arguments = shlex.split(line, comments=True)[1:]
            # The README's first command runs in full, and must print what the README shows.
            in_full = page.name == "README.md" and arguments[0] == "run"
            as_is = in_full or arguments[0] in ("doctor", "describe")
            code, out, err = command(*arguments, *([] if as_is else FEW_WALKERS))
            assert code == 0 and out, err
            assert not in_full or out.replace("cuda,", "cpu,") in blocks(page, "text")


@pages_with("toml")
def test_scenario_files(page, command, tmp_path):
    for block in blocks(page, "toml"):
        (tmp_path / "example.toml").write_text(block)
        for name in ("run", *(name for name in ("sweep", "optimize") if f"[{name}]" in block)):
            code, out, err = command(name, "example.toml", *FEW_WALKERS)
            assert code == 0 and "MFPT" in out, err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (target := page.parent / path).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [
                heading.lower().replace(",", "").replace(" ", "-") for heading in headings
            ]


def test_the_reference_page_is_made_from_the_docstrings():
    """If this fails, run scripts/write_reference.py."""
    page = runpy.run_path(str(ROOT / "scripts/write_reference.py"))["page"]()
    assert page == (ROOT / "docs/reference.md").read_text("utf-8")
