"""Long runs lose nothing."""

import errno
import json
import signal

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._ensemble import checkpoint, jobs
from tests.support.processes import start_command, wait_for
from tests.support.scenarios import ALL, QUICK, bits


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.ckpt"


@pytest.fixture
def started(monkeypatch):
    """The ranges of walkers that are handed out."""
    ranges, next_task = [], jobs.Job.next_task

    def note(job, *arguments):
        if task := next_task(job, *arguments):
            ranges.append((task.start, task.stop))
        return task

    monkeypatch.setattr(jobs.Job, "next_task", note)
    return ranges


def saved_walkers(path):
    if not path.exists():
        return 0
    with np.load(path) as archive:
        return sum(
            job["time"][0] for job in json.loads(archive["header"].tobytes())["jobs"].values()
        )


@pytest.mark.parametrize("name", ["few-targets", "case-a"])
def test_more_walkers_extend_a_finished_run(path, started, name):
    first = gs.simulate(*ALL[name], walkers=1000, checkpoint=path, keep_hits=True)
    started.clear()
    extended = gs.simulate(*ALL[name], walkers=3000, checkpoint=path, keep_hits=True)
    assert min(started)[0] == 768 and extended.seed == first.seed
    assert bits(extended) == bits(
        gs.simulate(*ALL[name], walkers=3000, seed=first.seed, keep_hits=True)
    )


def test_a_smaller_error_extends_it_too(path):
    gs.simulate(*QUICK, rel_error=0.02, seed=1, checkpoint=path)
    extended = gs.simulate(*QUICK, rel_error=0.008, seed=1, checkpoint=path)
    assert bits(extended) == bits(gs.simulate(*QUICK, rel_error=0.008, seed=1))


@pytest.mark.parametrize(
    "name, table, walkers",
    [
        ("run", "", 2e6),
        ("sweep", "[sweep]\nattach_rate = [1, 2, 3, 4]", 5e5),
        ("optimize", "[optimize]\nattach_rate = [0, 20]", 5e5),
    ],
)
@pytest.mark.matrix
def test_killed_commands_resume_with_the_same_bits(
    scenario_file, path, command, name, table, walkers
):
    scenario_file.write_text(scenario_file.read_text() + table)
    arguments = name, scenario_file, "--walkers", walkers, "--json"
    process = start_command(*arguments, "--checkpoint", path, "--threads", 1)
    wait_for(lambda: saved_walkers(path), process)
    process.kill()
    assert process.communicate()[0] == ""
    assert command(*arguments, "--checkpoint", path)[:2] == command(*arguments)[:2]


@pytest.mark.parametrize("number, code", [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_signals_save_and_a_second_process_is_refused(scenario_file, path, command, number, code):
    arguments = "run", scenario_file, "--walkers", 2e7, "--checkpoint", path, "--threads", 1
    process = start_command(*arguments)
    wait_for(lambda: saved_walkers(path), process)
    refused, _, message = command(*arguments)
    path.unlink()  # So that only a save from now on can bring it back.
    process.send_signal(number)
    assert "Traceback" not in process.communicate()[1] and process.returncode == code
    assert saved_walkers(path) and refused == 2 and "in use" in message


@pytest.mark.parametrize("backend", ["cpu", "reference"])
def test_an_endless_walker_can_be_interrupted(scenario_file, backend):
    endless = ["--set", "problem.angle=1e-7", "--set", "searcher.attach_rate=inf"]
    process = start_command("run", scenario_file, *endless, "--backend", backend)
    assert "expected cost" in process.stderr.readline()
    process.send_signal(signal.SIGINT)
    assert process.communicate()[0] == "" and process.returncode == 130


@pytest.mark.parametrize(
    "change, message",
    [
        ({"seed": 2}, "seed is 1 there and 2 here"),
        ({"precision": "single"}, "another scenario: scenario.precision"),
        ({"walkers": 500}, "holds 1,024 walkers"),
        ({"keep_hits": True}, "without keep_hits"),
    ],
)
def test_another_run_is_refused(path, change, message):
    options = {"walkers": 1024, "seed": 1, "checkpoint": path}
    gs.simulate(*QUICK, **options)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        gs.simulate(*QUICK, **options | change)
    with pytest.raises(ValueError, match="call is simulate"):
        gs.sweep(*QUICK, {"attach_rate": [1]}, checkpoint=path)
    assert path.read_bytes() == before


def test_other_versions_are_refused(path, monkeypatch):
    gs.simulate(*QUICK, walkers=300, checkpoint=path)
    monkeypatch.setattr(checkpoint, "STREAM_VERSION", gs.STREAM_VERSION + 1)
    with pytest.raises(ValueError, match="stream version"):
        gs.simulate(*QUICK, walkers=300, checkpoint=path)
    monkeypatch.setattr(checkpoint, "FORMAT_VERSION", 0)
    with pytest.raises(ValueError, match="newer"):
        gs.simulate(*QUICK, walkers=300, checkpoint=path)


def test_any_damaged_byte_is_refused(path):
    gs.simulate(*QUICK, walkers=256, checkpoint=path)
    good = path.read_bytes()
    flipped = [good[:i] + bytes([good[i] ^ 4]) + good[i + 1 :] for i in range(0, len(good), 41)]
    for damaged in (b"", b"my notes", good[:-1], good[: len(good) // 2], good + b"x", *flipped):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match="damaged"):
            gs.simulate(*QUICK, walkers=256, checkpoint=path)
        assert path.read_bytes() == damaged


def test_a_full_disk_keeps_the_last_good_checkpoint(path, monkeypatch):
    def fill_up(file, **_):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    gs.simulate(*QUICK, walkers=512, seed=1, checkpoint=path)
    good = path.read_bytes()
    monkeypatch.setattr(np, "savez", fill_up)
    with pytest.warns(RuntimeWarning, match="No space left"):
        assert gs.simulate(*QUICK, walkers=2000, seed=1, checkpoint=path).walkers == 2000
    assert path.read_bytes() == good and not list(path.parent.glob("*draft*"))
