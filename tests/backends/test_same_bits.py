"""A walker's fate depends on the scenario, the seed and its number alone."""

import hashlib
import json
import platform

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._backends import cpu
from gpusearch._backends.reference import Reference
from gpusearch._model.scenario import Scenario
from gpusearch._program.program import Program, program_for
from gpusearch._tracing.tree import leaves
from tests.support.processes import ROOT, python
from tests.support.scenarios import (
    ALL,
    FAMILIES,
    QUICK,
    VARIANTS,
    assert_gpu_matches_cpu,
    bits,
    every_variant,
    run_bits,
)


@every_variant
def test_threads_the_reference_and_the_stream_version_agree(request, family, method, precision):
    if method == "sphere-cone":  # Slow to compile. The device tests run its special kernels.
        request.getfixturevalue("general_kernels")
    options = {"method": method, "precision": precision}
    for name, scenario in FAMILIES[family].items():
        one = run_bits(scenario, 1111, backend="cpu", threads=1, **options)
        assert one == run_bits(scenario, 1111, backend="cpu", threads=2, **options), name
        assert one == run_bits(scenario, 1111, backend="reference", **options), name
    # If this fails and the change is meant, raise STREAM_VERSION and add its digests.
    recorded = json.loads((ROOT / "tests/data/streams.json").read_text())[str(gs.STREAM_VERSION)]
    assert digest(family, method, precision) == recorded[f"{family}-{method}-{precision}"]


@pytest.mark.filterwarnings("ignore:.*max_time")
@pytest.mark.parametrize("name", ["isotropic-BB", pytest.param("case-b", marks=pytest.mark.matrix)])
def test_censoring_agrees_with_the_reference(name):
    on_cpu = run_bits(ALL[name], 999, backend="cpu", max_time=2)
    assert 0 < on_cpu["censored"] < 999
    assert on_cpu == run_bits(ALL[name], 999, backend="reference", max_time=2)


@pytest.mark.matrix
def test_the_kernel_agrees_in_numbas_simulator():
    code = """
from tests.support.scenarios import ALL, PAIR, SOLO, run_bits
for name, scenario in (SOLO | PAIR | {"cylinder": ALL["cylinder"]}).items():
    walkers = 9 if name == "isotropic-BD" else 3  # The first is more than it has threads.
    runs = [run_bits(scenario, walkers, backend=name) for name in ("cuda", "cpu")]
    assert runs[0] == runs[1], name
for options in ({"precision": "single"}, {"method": "sphere-cone"}):
    runs = [run_bits(ALL["target-grid"], 5, backend=name, **options) for name in ("cuda", "cpu")]
    assert runs[0] == runs[1], options
"""
    python(code, NUMBA_ENABLE_CUDASIM="1")


@pytest.mark.gpu
@pytest.mark.parametrize("family, method, precision", VARIANTS)
def test_a_real_gpu_agrees(family, method, precision):
    assert_gpu_matches_cpu(family, method, precision, 300_001)


@pytest.mark.gpu
def test_a_real_gpu_agrees_on_a_sweep():
    over = {"attach_rate": np.linspace(0, 10, 40)}
    on_gpu, on_cpu = (gs.sweep(*QUICK, over, seed=1, backend=name) for name in ("cuda", "cpu"))
    assert on_gpu.equals(on_cpu)


@pytest.mark.matrix
def test_the_reference_agrees_in_a_cell():
    assert run_bits(ALL["ellipsoid"], 300, backend="reference") == run_bits(ALL["ellipsoid"], 300)


def test_vector_width_and_range_do_not_matter():
    program, first = program_for(Scenario(*ALL["gaussian-BB"]), 3), 2**40 - 100
    whole = Reference(1).outcomes(program, first, 300)
    for backend in (cpu.Cpu(1), cpu.Cpu(1, width=2)):
        assert np.array_equal(backend.outcomes(program, first + 77, 223).times, whole.times[77:])


@pytest.mark.parametrize("name", ["cylinder", pytest.param("ellipsoid", marks=pytest.mark.matrix)])
@pytest.mark.parametrize("limit", [{}, {"max_time": 3}, {"max_events": 40}])
def test_the_legs_in_a_turn_do_not_matter(name, limit):
    program = program_for(Scenario(*ALL[name], **limit), 3)
    assert program.search.interrupts_flights()

    def outcomes(*legs):
        own = Program(program.search._replace(legs=tuple(map(np.uint32, legs))), program.tables)
        return [array.tobytes() for array in leaves(cpu.Cpu(1).outcomes(own, 0, 700))]

    assert outcomes() == outcomes(1) == outcomes(3) == outcomes(1000)


@pytest.mark.matrix
def test_a_processor_without_wide_vectors_or_fma_agrees():
    code = """
import gpusearch as gs
from tests.support.scenarios import QUICK
print(gs.simulate(*QUICK, walkers=500, seed=1).mfpt)
"""
    printed = python(code, NUMBA_CPU_NAME="generic").stdout
    assert float(printed) == gs.simulate(*QUICK, walkers=500, seed=1).mfpt


def test_stopping_by_error_ends_on_the_same_walker():
    runs = [gs.simulate(*QUICK, rel_error=0.004, seed=4, threads=n) for n in (1, 2, 5)]
    runs.append(gs.simulate(*QUICK, walkers=runs[0].walkers, seed=4))
    assert all(bits(run) == bits(runs[0]) for run in runs)


def digest(family, method, precision):
    options = {"method": method, "precision": precision, "backend": "cpu"}
    runs = [run_bits(scenario, 300, **options) for scenario in FAMILIES[family].values()]
    text = repr([(run["times"], run["time"]) for run in runs])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def test_a_sweep_through_zero_compiles_few_kernels():
    over = [(rate, back, x) for rate in (0, 1, 9) for back in (0, 2) for x in (0, 0.5, 1)]
    searchers = [gs.Searcher(0.1, a, b, directions=gs.Gaussian(x)) for a, b, x in over]
    assert len({program_for(Scenario(QUICK[0], s), 0).variant for s in searchers}) == 3


LISTING = """
import sys
from gpusearch._backends import base, cpu
from gpusearch._program import program
from gpusearch._tracing import cache
from gpusearch._model.scenario import Scenario
from tests.support.scenarios import QUICK

scenario = Scenario(*QUICK, precision=sys.argv[1])
# No walkers, so the kernel is built but never runs: this processor may lack its instructions.
list(cpu.Cpu(1).advance(program.program_for(scenario, 1), 0, 0, False, base.Cancellation()))
((dispatcher, _),) = cache._compiled.values()
print(dispatcher.inspect_asm(dispatcher.signatures[0]))
"""


@pytest.mark.matrix
@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="reads x86 assembly")
@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize(
    "processor, features, register",
    [("haswell", "+avx2", "%ymm"), ("skylake-avx512", "+avx512f", "%zmm")],
)
def test_the_hot_loop_is_vectorised(processor, features, register, precision, tmp_path):
    target = {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": features}
    listing = python(LISTING, precision, GPUSEARCH_CACHE_DIR=str(tmp_path), **target).stdout
    lines = [line for line in listing.splitlines() if register in line]
    # This kernel needs so many of each for one register of walkers, and fills two or four.
    for operation, fewest in (("vfmadd", 2 * 70), ("vpmuludq", 2 * 70), ("vsqrtp", 2 * 6)):
        assert sum(operation in line for line in lines) >= fewest
