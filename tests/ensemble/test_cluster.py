"""A real Dask cluster, on loopback."""

import asyncio
import json
import os
import pickle
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from distributed import Client, KilledWorker, LocalCluster

import gpusearch as gs
from gpusearch import _version
from gpusearch._backends.selection import Request
from gpusearch._ensemble import cluster
from tests.support.meshes import sphere
from tests.support.processes import wait_for
from tests.support.scenarios import ALL, QUICK, bits

pytestmark = pytest.mark.matrix


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
        Client(local) as client,
    ):
        yield client


def test_the_bits_equal_a_local_run(client):
    for options in (
        {"walkers": 30_001, "keep_hits": True},
        {"rel_error": 0.005, "keep_times": False},
    ):
        there, here = (
            gs.simulate(*ALL["few-targets"], seed=1, client=c, **options) for c in (client, None)
        )
        assert bits(there) == bits(here)
    over = {"attach_rate": [0, 1, 2]}
    there, here = (gs.sweep(*QUICK, over, rel_error=0.02, seed=1, client=c) for c in (client, None))
    assert there.identical(here)
    over = {"attach_rate": (0, 10)}
    there, here = (
        gs.optimize(*QUICK, over, rel_error=0.02, seed=1, client=c) for c in (client, None)
    )
    assert there.to_dict() == here.to_dict()


def test_a_mesh_travels_once(client, monkeypatch):
    problem, sizes = gs.Search([gs.Patch((0, 0, 1), 0.9)], cell=sphere(3)), []
    here = gs.sweep(
        problem, gs.Searcher(1), over := {"distance": [0.7, 0.8, 0.9]}, walkers=300, seed=1
    )

    def submit(function, *given, whole=client.submit, **options):
        sizes.append(len(pickle.dumps(given)))
        return whole(function, *given, **options)

    monkeypatch.setattr(client, "submit", submit)
    assert gs.sweep(problem, gs.Searcher(1), over, walkers=300, seed=1, client=client).identical(
        here
    )
    assert len(sizes) > 3 and sizes[0] > problem.cell.faces.nbytes > 5 * max(sizes[1:])
    wait_for(lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))


def test_the_scheduler_option(client, scenario_file, command):
    there = command("run", scenario_file, "--json", "--scheduler", client.scheduler.address)
    assert json.loads(there[1]) == json.loads(command("run", scenario_file, "--json")[1])


def _before_task(monkeypatch, number, action):
    """Call ``action(pool)`` as the task of that number starts."""
    start, count = cluster.Cluster.start, iter(range(10**9))

    def hooked(pool, *arguments):
        if next(count) == number:
            action(pool)
        return start(pool, *arguments)

    monkeypatch.setattr(cluster.Cluster, "start", hooked)


def test_a_worker_may_die_in_mid_run(client, monkeypatch):
    victim = next(iter(client.run(os.getpid).values()))
    _before_task(monkeypatch, 5, lambda _: os.kill(victim, signal.SIGKILL))
    there = gs.simulate(*QUICK, walkers=2e6, seed=1, client=client)
    assert bits(there) == bits(gs.simulate(*QUICK, walkers=2e6, seed=1))
    client.wait_for_workers(2)
    assert victim not in client.run(os.getpid).values()


def test_a_task_that_dask_blames_is_run_again_while_others_finish(client, monkeypatch):
    """Three deaths of workers on which it waited are enough for Dask to give a task up."""
    tasks, blamed = iter(range(10**9)), {0}

    def die_later(*_):
        time.sleep(1)
        raise KilledWorker("work", SimpleNamespace(address="here"), 3)

    def submit(function, *given, whole=client.submit, **options):
        return whole(die_later if next(tasks) in blamed else function, *given, **options)

    here = gs.simulate(*QUICK, walkers=2e4, seed=1)
    gs.simulate(*QUICK, walkers=2e4, client=client)  # Each worker loads its kernel.
    monkeypatch.setattr(client, "submit", submit)
    assert bits(gs.simulate(*QUICK, walkers=2e4, seed=1, client=client)) == bits(here)
    blamed = range(10**9)
    with pytest.raises(KilledWorker):
        gs.simulate(*QUICK, walkers=10, client=client)


def test_workers_of_another_revision_are_refused(client, monkeypatch):
    monkeypatch.setattr(_version, "REVISION", 99)
    with pytest.raises(ValueError, match="revision 99, so their walkers would differ"):
        gs.simulate(*QUICK, walkers=10, client=client)


@pytest.mark.filterwarnings("ignore::gpusearch.CostWarning")
def test_pending_tasks_are_bounded_and_cancelled(client, monkeypatch):
    def tasks():
        return client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))

    def stop(pool):
        assert tasks() <= 2 * pool.backlog() <= 2 * cluster.MOST_SHORT_TASKS
        raise KeyboardInterrupt

    _before_task(monkeypatch, 9, stop)
    with pytest.raises(KeyboardInterrupt):
        gs.simulate(*QUICK, walkers=1e12, client=client)
    wait_for(lambda: tasks() == 0)


@pytest.mark.filterwarnings("ignore::gpusearch.CostWarning")
def test_an_interrupt_frees_workers_from_endless_walkers(client, monkeypatch):
    def running():
        return sum(client.run(lambda dask_worker: len(dask_worker.active_threads)).values())

    def stop(_):
        wait_for(running)
        raise KeyboardInterrupt

    _before_task(monkeypatch, 2, stop)
    with pytest.raises(KeyboardInterrupt):
        gs.simulate(gs.NarrowEscape(1e-7), gs.Searcher(0, float("inf")), walkers=1e5, client=client)
    wait_for(lambda: not running())


def test_workers_of_another_stream_version_are_refused(client, monkeypatch):
    monkeypatch.setattr(_version, "STREAM_VERSION", 99)
    with pytest.raises(
        ValueError, match=f"stream version {gs.STREAM_VERSION}, .* this client has 99"
    ):
        gs.simulate(*QUICK, walkers=10, client=client)
    late = client.submit(cluster.work, None, Request(), 99)  # As on a worker that joined later.
    with pytest.raises(ValueError, match="stream version"):
        late.result()
    late.release()


@pytest.mark.filterwarnings("ignore::gpusearch.CostWarning")
@pytest.mark.timeout(120)
@pytest.mark.parametrize("study", ["run", "sweep"])
def test_an_adaptive_cluster_is_asked_to_grow(monkeypatch, study):
    class Grown(Exception):
        pass

    def backlog(pool, usual=cluster.Cluster.backlog):
        if len(local.workers) >= 4:
            raise Grown
        return usual(pool)

    monkeypatch.setattr(cluster.Cluster, "backlog", backlog)
    options = {"n_workers": 0, "threads_per_worker": 1, "processes": False}
    with LocalCluster(**options, dashboard_address=None) as local, Client(local) as client:
        local.adapt(minimum=0, maximum=4, interval="200ms")
        with pytest.raises(Grown):
            if study == "run":
                gs.simulate(*QUICK, walkers=1e12, client=client)
            over = {"attach_rate": range(1, 101), "detach_rate": range(100)}
            gs.sweep(*QUICK, over, walkers=1e4, client=client)


def test_an_asynchronous_client_is_refused(client):
    async def attempt():
        async with Client(client.scheduler.address, asynchronous=True) as other:
            with pytest.raises(ValueError, match="without asynchronous=True"):
                gs.simulate(*QUICK, walkers=10, client=other)

    asyncio.run(attempt())


def test_a_scheduler_without_gpusearch_is_named(tmp_path):
    (tmp_path / "gpusearch.py").write_text("raise ImportError")
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--no-dashboard"]
    command += ["--host=127.0.0.1", "--port=0", "--dashboard-address=127.0.0.1:0"]
    with subprocess.Popen([*command, "--scheduler-file=at.json"], cwd=tmp_path) as scheduler:
        try:
            with (
                Client(scheduler_file=tmp_path / "at.json", set_as_default=False) as client,
                pytest.raises(ValueError, match="scheduler cannot import gpusearch"),
            ):
                gs.simulate(*QUICK, walkers=10, client=client)
        finally:
            scheduler.kill()


def test_a_result_that_a_closed_client_owes_is_given_up():
    class Stuck:
        status = "finished"

        def result(self, timeout):
            raise TimeoutError

    class Closed:
        client = Stuck()

    with pytest.raises(TimeoutError):
        cluster.Cluster._fetched(Closed(), Stuck())
