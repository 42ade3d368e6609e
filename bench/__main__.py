"""Run the benchmarks, print their tables and draw their figure. Other arguments go to pytest."""

import argparse
import json
from pathlib import Path

import pytest

from . import report

HERE = Path(__file__).parent


def main():
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("--output", type=Path, default=HERE / "output", help="where results go")
    parser.add_argument("--smoldyn", metavar="PYTHON", help="an interpreter that imports smoldyn")
    arguments, extra = parser.parse_known_args()
    arguments.output = arguments.output.expanduser()
    arguments.output.mkdir(parents=True, exist_ok=True)
    raw = arguments.output / "benchmarks.json"
    raw.unlink(missing_ok=True)
    options = ["-o", "python_files=bench_*.py", "-o", "python_functions=bench_*", "-o", "timeout=0"]
    options += [f"--smoldyn={arguments.smoldyn}"] if arguments.smoldyn else []
    status = pytest.main(
        [str(HERE), "-q", "--benchmark-quiet", f"--benchmark-json={raw}", *options, *extra]
    )
    if not raw.exists() or not raw.stat().st_size:
        return status or 1

    data = report.Measurements(json.loads(raw.read_text()))
    text = report.tables(data)
    (arguments.output / "benchmarks.md").write_text(text, encoding="utf-8")
    report.figure(data).savefig(arguments.output / "benchmarks.png", dpi=110)
    if data.select("cost_by_size"):
        report.small_targets_figure(data).savefig(arguments.output / "small-targets.png", dpi=110)
    print(f"\n{text}\nThe figure is {arguments.output / 'benchmarks.png'}")
    return status


if __name__ == "__main__":
    raise SystemExit(main())
