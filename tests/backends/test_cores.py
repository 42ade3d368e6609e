"""How many threads a run takes by default."""

import os
from pathlib import Path

import pytest

from gpusearch._backends import hardware, selection

VARIABLES = ("SLURM_CPUS_PER_TASK", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS")


@pytest.fixture
def files(monkeypatch):
    """The kernel's files on a host of 64 cores."""
    contents, usual = {}, Path.read_text

    def read_text(path, *arguments, **options):
        if not str(path).startswith(("/sys/fs/cgroup", "/proc/self/cgroup")):
            return usual(path, *arguments, **options)
        if (name := str(path).removeprefix("/sys/fs/cgroup/")) not in contents:
            raise FileNotFoundError(path)
        return contents[name]

    monkeypatch.setattr(Path, "read_text", read_text)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name in VARIABLES:
        monkeypatch.delenv(name, raising=False)
    return contents


@pytest.mark.parametrize(
    "membership, quotas, cores",
    [
        ("0::/", {"cpu.max": "max 100"}, 64),
        ("0::/", {"cpu.max": "150 100"}, 2),
        ("0::/a/b/c", {"a/cpu.max": "300 100", "a/b/cpu.max": "800 100"}, 3),
        ("4:cpu,cpuacct:/a", {"cpu,cpuacct/a/cpu.cfs_{}_us": (400, 100)}, 4),
        ("4:cpu,cpuacct:/hidden/by/docker", {"cpu/cpu.cfs_{}_us": (50, 100)}, 1),
        ("4:cpu:/", {"cpu/cpu.cfs_{}_us": (-1, 100)}, 64),
    ],
)
def test_quotas(files, membership, quotas, cores):
    files["/proc/self/cgroup"] = f"7:memory:/elsewhere\n{membership}\n"
    for name, value in quotas.items():
        pairs = zip(("quota", "period"), value, strict=True) if "{" in name else [("", value)]
        files |= {name.format(part): f"{number}\n" for part, number in pairs}
    assert hardware.usable_cores() == cores


@pytest.mark.parametrize("name", VARIABLES)
def test_variables(files, monkeypatch, name):
    for value, cores in (("3", 3), ("5,2", 5), ("0", 64), ("many", 64), ("100", 64)):
        monkeypatch.setenv(name, value)
        assert selection.open_cpu().slots == cores and selection.open_cpu(7).slots == 7


def test_doctor_names_the_limit(files, monkeypatch, command):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert "1 core (set by OMP_NUM_THREADS)" in command("doctor")[1]
