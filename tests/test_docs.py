"""The examples in the README and the docs run."""

import doctest
import re
import shlex
import shutil
import sys
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace

import pytest
from distributed import LocalCluster
from matplotlib import pyplot

import gpusearch as gs
from gpusearch._studies import directions
from tests.support.processes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MAKING_FILES = {"images.md": 0, "motors.md": 1}  # Which example does.
LONG = (
    "small-targets.md",
    "motors.md",
    "membranes.md",
    "real-networks.md",
    "README.md",
    "paper.md",
    "guide.md",
    "images.md",
    "long-runs.md",
    "command.md",
    "solver.md",
    "tracks.md",
    "tutorial.md",
)
WITH_EXAMPLES = (
    "simulate solve sweep optimize merge Search Searcher NarrowEscape Mesh Polygon Patch Surface"
    " search_each Mesh.from_mask"
)
WITH_LONG_EXAMPLES = "tracks", "residence", "Compartment", "capture_rate"
NUMBER = re.compile(r"(\d+\.?\d*(?:e[-+]?\d+)?)")
EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<shown>.*?)^```\n)?"
    r"(?P<image>\n!\[[^\]]*\]\((?P<picture>(\.\./)?images/example-[\w-]+\.png)\)\n)?",
    re.S | re.M,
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


def make_files(page):
    """A page's example may make files, and its scenario may be named in a comment."""
    if page.name in MAKING_FILES:
        exec(blocks(page, "python")[MAKING_FILES[page.name]], {"gs": gs})
    for block in blocks(page, "toml"):
        if named := re.match(r"# (\S+\.toml)\n", block):
            Path(named[1]).write_text(block)


class StandInCluster(LocalCluster):
    def __init__(self, **_):
        super().__init__(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")

    def scale(self, n=1, jobs=None):
        return super().scale(n)


def assert_reads_alike(printed, shown):
    """Walkers repeat exactly, but the solver's last digits depend on the platform."""
    ours, theirs = (NUMBER.split(" ".join(own.split())) for own in (printed, shown))
    assert [word.replace("cuda", "cpu") for word in ours[::2]] == theirs[::2]
    for mine, other in zip(ours[1::2], theirs[1::2], strict=True):
        assert float(mine) == pytest.approx(float(other), rel=1e-2), (printed, shown)


@pytest.mark.filterwarnings("ignore:.*max_time")
@pytest.mark.usefixtures("general_kernels")
@pages_with("python")
def test_python_examples(page, monkeypatch, capsys, request):
    monkeypatch.setitem(sys.modules, "dask_jobqueue", SimpleNamespace(SLURMCluster=StandInCluster))
    monkeypatch.setitem(sys.modules, "dask_cuda", SimpleNamespace(LocalCUDACluster=StandInCluster))
    names, rewrites = {}, request.config.getoption("--rewrite-examples")

    def run(example):
        pyplot.close("all")
        exec(compile(example["code"], str(page), "exec"), names)
        printed = capsys.readouterr().out
        assert "nan" not in printed and (pyplot.get_fignums() or not example["picture"])
        if "gs.optimize(" in example["code"] and not rewrites:
            # Its path follows the platform's linear algebra, but not what it finds.
            ours, shown = (
                float(own.split("MFPT")[1].split()[0]) for own in (printed, example["shown"])
            )
            assert ours == pytest.approx(shown, rel=0.15)
        elif not rewrites:
            assert_reads_alike(printed, example["shown"] or "")
        elif example["picture"]:
            pyplot.savefig(page.parent / example["picture"], dpi=80, bbox_inches="tight")
        shown = f"\n```text\n{printed}```\n" if printed else ""
        return f"```python\n{example['code']}```\n{shown}{example['image'] or ''}"

    text = EXAMPLE.sub(run, page.read_text("utf-8"))
    if rewrites:
        page.write_text(text, "utf-8")


@pytest.mark.usefixtures("general_kernels")
@pytest.mark.parametrize(
    "name",
    [
        *WITH_EXAMPLES.split(),
        *(pytest.param(own, marks=pytest.mark.matrix) for own in WITH_LONG_EXAMPLES),
    ],
)
def test_the_example_in_a_docstring(name):
    (test, *_) = doctest.DocTestFinder(recurse=False).find(attrgetter(name)(gs), globs={"gs": gs})
    assert test.examples and not doctest.DocTestRunner().run(test).failed


@pages_with("sh", "gpusearch ")
def test_commands(page, command, monkeypatch):
    make_files(page)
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
    make_files(page)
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
                re.sub("[,?:']", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^::: gpusearch\.(\w+)", (ROOT / "docs/reference.md").read_text(), re.M)
    assert {*listed, "STREAM_VERSION", "__version__"} == set(gs.__all__) | {"plot"}
