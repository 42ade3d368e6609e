"""Files and printed output, on disks and pipes that misbehave."""

import errno
import fcntl
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import gpusearch as gs
from gpusearch._tracing.cache import cache_directory
from tests.support.scenarios import QUICK, bits


def _failing(code):
    def fail(*_, **__):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize("sink", ["closed pipe", "/dev/full"])
@pytest.mark.matrix
def test_files_are_written_whatever_becomes_of_the_printing(scenario_file, tmp_path, sink):
    reader, writer = os.pipe()
    os.close(reader)
    outputs = ["--out", tmp_path / "o.nc", "--plot", tmp_path / "o.png"]
    with open(writer if sink == "closed pipe" else sink, "w") as stream:
        command = [sys.executable, "-m", "gpusearch", "run", scenario_file, *outputs]
        # With max_time, a warning goes to standard error before the files are written.
        errors = stream if sink == "closed pipe" else subprocess.PIPE
        process = subprocess.run([*command, "--max-time=1"], stdout=stream, stderr=errors)
    assert gs.load(tmp_path / "o.nc").walkers == 1000 and (tmp_path / "o.png").exists()
    assert process.returncode == (sink != "closed pipe")
    if process.returncode:
        assert process.stderr.decode().endswith("Free some space, or send it elsewhere.\n")


def test_one_file_that_fails_costs_no_other(scenario_file, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gs.simulate(*QUICK, walkers=1)
    monkeypatch.setattr(Path, "write_bytes", _failing(errno.ENOSPC))
    code, out, err = command("run", scenario_file, "--out", "o.nc", "--plot", "o.png")
    assert code == 1 and "MFPT" in out and re.search(r"o\.nc' \(No space left", err)
    assert sorted(os.listdir()) == ["o.png", "scenario.toml"]
    with pytest.raises(OSError, match="No space left") as caught:
        gs.sweep(*QUICK, {"angle": [1]}, walkers=9, out="grid.nc")
    assert caught.value.partial["walkers"] == 9


def test_a_tilde_is_expanded_everywhere(scenario_file, command, tmp_path, monkeypatch):
    usual_cache = cache_directory()
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("GPUSEARCH_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, f"~/{name}")
    for name in ("GPUSEARCH_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        assert cache_directory().is_relative_to(tmp_path / name)
        monkeypatch.delenv(name)
    monkeypatch.setenv("GPUSEARCH_CACHE_DIR", str(usual_cache))
    scenario_file.write_text(scenario_file.read_text() + 'checkpoint = "~/c"')
    assert command("run", "~/scenario.toml", "--out=~/o.nc", "--plot=~/o.png")[0] == 0
    assert command("reproduce", "limits", "--walkers=2", "--out=~/figures")[0] == 0
    assert {"c", "o.nc", "o.png", "figures"} < set(os.listdir(tmp_path)) and gs.load("~/o.nc")


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks(tmp_path, monkeypatch, code):
    monkeypatch.setattr(fcntl, "flock", _failing(code))
    options = {"seed": 1, "checkpoint": tmp_path / "run.ckpt"}
    gs.simulate(*QUICK, walkers=300, **options)
    assert bits(gs.simulate(*QUICK, walkers=600, **options)) == bits(
        gs.simulate(*QUICK, walkers=600, seed=1)
    )
    assert os.listdir(tmp_path) == ["run.ckpt"]
    (tmp_path / "run.ckpt.lock").write_text("1\nanother-node\n")
    with pytest.raises(ValueError, match=r"run\.ckpt\.lock.*stale"):
        gs.simulate(*QUICK, walkers=600, **options)


def test_loading_takes_no_lock(tmp_path):
    gs.simulate(*QUICK, walkers=9).save(tmp_path / "r.nc")
    with open(tmp_path / "r.nc") as file:
        fcntl.flock(file, fcntl.LOCK_EX)  # HDF5's own would now fail.
        assert gs.load(tmp_path / "r.nc").walkers == 9


@pytest.mark.parametrize("code", [errno.EACCES, errno.EIO, errno.ESTALE])
def test_an_error_of_reading_is_not_called_damage(tmp_path, monkeypatch, code):
    def run():
        return gs.simulate(*QUICK, walkers=300, checkpoint=tmp_path / "c")

    run().save(tmp_path / "r.nc")
    monkeypatch.setattr(Path, "read_bytes", _failing(code))
    for read in (run, lambda: gs.load(tmp_path / "r.nc")):
        with pytest.raises(ValueError, match=os.strerror(code)) as caught:
            read()
        assert not re.search("damaged|delete", str(caught.value), re.I)


def test_new_data_outlive_a_rename_that_fails(tmp_path, monkeypatch):
    result, path = gs.simulate(*QUICK, walkers=1024, seed=1), tmp_path / "run.ckpt"
    with monkeypatch.context() as patched:
        patched.setattr(Path, "replace", _failing(errno.EACCES))
        with pytest.raises(OSError, match="safe in") as caught:
            result.save(tmp_path / "r.nc")
        with pytest.warns(RuntimeWarning, match=r"safe in '.*run\.ckpt\.draft'"):
            gs.simulate(*QUICK, walkers=1024, seed=1, checkpoint=path)
    assert bits(gs.load(re.search("safe in '(.*?)'", str(caught.value))[1])) == bits(result)
    assert bits(gs.simulate(*QUICK, walkers=1024, checkpoint=path)) == bits(result)
