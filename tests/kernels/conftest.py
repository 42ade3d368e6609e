import functools

import pytest

from gpusearch._backends import cpu


@pytest.fixture(autouse=True)
def general_kernels(monkeypatch):
    """One kernel serves a whole family here. That it has the others' bits is tested elsewhere."""
    monkeypatch.setattr(cpu, "Cpu", functools.partial(cpu.Cpu, general=True))
