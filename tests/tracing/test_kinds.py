"""The type checker tells the kinds of number apart."""

import pytest

from tests.support.processes import ROOT

SAMPLE = """\
from gpusearch._tracing.kinds import Mask, Real, Word
from gpusearch._tracing.primitives import fma, select, sqrt

def sample(x: Real, index: Word, mask: Mask) -> None:
    select(mask & (x < 1.0), sqrt(x), 0.0) * index.astype(x.dtype)
    sqrt(mask)
    select(x, x, x)
    fma(x, index, x)
    x + index
"""


@pytest.mark.matrix
def test_mypy_refuses_one_kind_for_another(monkeypatch, tmp_path):
    api = pytest.importorskip("mypy.api")
    monkeypatch.chdir(ROOT)
    (tmp_path / "mypy.ini").write_text("[mypy]\nfollow_imports = silent\n")
    report = api.run(["-c", SAMPLE, "--config-file", str(tmp_path / "mypy.ini")])[0]
    lines = {line.split(":")[1] for line in report.splitlines() if ": error" in line}
    assert lines == {"6", "7", "8", "9"}, report
