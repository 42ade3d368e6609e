"""The wheel, and the cache of compiled kernels."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

import gpusearch as gs
from tests.support.processes import ROOT


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(command, check=True, capture_output=True)
    return next(folder.glob("*.whl"))


@pytest.fixture
def site(wheel, tmp_path):
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    shutil.copy(ROOT / "examples/narrow-escape.toml", tmp_path)
    return tmp_path / "site"


def start(site, cache, *arguments):
    code = (
        "import sys, gpusearch._cli.main as m; "
        "assert sys.argv[1] in m.__file__; sys.exit(m.main(sys.argv[2:]))"
    )
    job = ["run", "narrow-escape.toml", "--walkers=500", "--json", "--backend=cpu", *arguments]
    variables = {
        "PYTHONPATH": str(site),
        "GPUSEARCH_CACHE_DIR": str(cache),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    return subprocess.Popen(
        [sys.executable, "-c", code, str(site), *job],
        cwd=site.parent,
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    out, err = process.communicate()
    assert process.returncode == 0, err
    return json.loads(out)["mfpt"], err


@pytest.mark.matrix
def test_the_wheel_compiles_once_even_from_several_processes(site, tmp_path):
    stored, cache = gs.read_scenario(tmp_path / "narrow-escape.toml"), tmp_path / "cache"
    expected = gs.simulate(stored.problem, stored.searcher, walkers=500, seed=1).mfpt
    before = set(site.rglob("*"))
    first = [finish(process) for process in [start(site, cache) for _ in range(3)]]
    assert {mfpt for mfpt, _ in first} == {expected} and any("compiling" in err for _, err in first)
    assert set(site.rglob("*")) == before  # So the install may be read-only.

    other = ["--set", "searcher.directions.x=0.1", "--set", "searcher.attach_rate=2"]
    assert finish(start(site, cache, *other))[1] == ""

    (kernel,) = cache.iterdir()
    kernel.write_bytes(kernel.read_bytes()[:-9])
    mfpt, err = finish(start(site, cache))
    assert mfpt == expected and "compiling" in err

    callee = site / "gpusearch/_kernels/star.py"
    callee.write_text(callee.read_text().replace("0.25 * self.inverse", "0.5 * self.inverse"))
    assert finish(start(site, cache))[0] != expected


@pytest.mark.matrix
def test_a_cache_that_cannot_be_written_is_done_without(site, tmp_path):
    mfpt, err = finish(start(site, tmp_path / "narrow-escape.toml/cache"))
    assert mfpt > 0 and "GPUSEARCH_CACHE_DIR" in err
