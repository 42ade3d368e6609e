"""The code that a real launch would load: built for real cards, and run on the host."""

import itertools
import re

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._backends import base, selection
from gpusearch._ensemble.trust import agrees_with_cpu
from gpusearch._kernels.numerics.vectors import dot
from gpusearch._kernels.shapes import unit_ball
from gpusearch._model.scenario import Scenario
from gpusearch._program.program import envelopes, program_for
from gpusearch._tracing.primitives import fma, maximum, sqrt
from gpusearch._tracing.values import Emitter
from tests.membranes import cases as membranes
from tests.motors import cases as motors
from tests.ptx.driver import Card
from tests.ptx.inspection import FUSABLE, assert_sound_and_unspilled, attributes_of, sections_of
from tests.ptx.instructions import UnknownInstruction
from tests.ptx.machine import Fault, Kernel
from tests.scores import cases as scored
from tests.support.scenarios import ALL, FAMILIES, QUICK, VARIANTS, run_bits

pytestmark = pytest.mark.ptx
ARCHITECTURES = [75, 80, 86, 89, 90, 120]


def _build(driver, device, family, method, precision):
    """Compile and load the variant as a launch would, without running it."""
    scenario = Scenario(*next(iter(FAMILIES[family].values())), method, precision)
    driver.fails_after = 0
    with pytest.raises(gs.DeviceError, match="launch failure"):
        selection.open_cuda(device).outcomes(program_for(scenario, 0), 0, 1)
    return driver.loaded[-1].ptx, driver.loaded[-1].cubin


def _check(driver, monkeypatch, runs, method, precision):
    """Run and inspect each scenario on its card. From sm_100 on, NVVM is another compiler."""
    from gpusearch._backends.cuda_kernel import BLOCK_THREADS, threads_per_multiprocessor

    monkeypatch.setattr(base, "next_turns", lambda turns, _: 2 * turns)  # Whatever the clock says.
    options = {"method": method, "precision": precision}
    for name, device in runs:
        driver.loaded.clear()
        threads = threads_per_multiprocessor(program_for(Scenario(*ALL[name], **options), 0))
        # Threads are refilled and the last block of walkers is partial; then that of threads is.
        for walkers, lanes in ((2001, threads), (201, 201)):
            on_gpu = run_bits(ALL[name], walkers, backend="cuda", device=device, **options)
            assert on_gpu == run_bits(ALL[name], walkers, backend="cpu", **options), name
            assert driver.launches[-1].lanes == lanes
        assert lanes % BLOCK_THREADS
        for code in driver.loaded:
            assert f".target sm_{driver.cards[device].capability}" in code.ptx
            _inspect(code.ptx, code.cubin, ALL[name], method, precision)


def test_one_kernel_gives_the_cpus_bytes(driver, monkeypatch):
    _check(driver, monkeypatch, [("gaussian-BB", 0)], "star", "double")
    assert len(driver.loaded) == 1 < len(driver.launches) / 2


@pytest.mark.matrix
@pytest.mark.cards(*map(Card, ARCHITECTURES))
@pytest.mark.parametrize("family, method, precision", VARIANTS)
def test_every_kernel_and_architecture(driver, monkeypatch, family, method, precision):
    """The precisions share the scenarios out between them, and the cards take turns."""
    names, offset = list(FAMILIES[family]), int(precision == "single")
    names = names[offset::2] if family != "pair" else (names * 2)[offset:]
    runs = [(name, (5 - turn) % len(ARCHITECTURES)) for turn, name in enumerate(names)]
    if family == "pair" or method == "sphere-cone":  # These are slow to compile.
        runs = [(names[turn], card) for turn, card in enumerate(range(5 - offset, -1, -2))]
    if family == "pair" and method == "sphere-cone":  # Slowest: one card for each compiler.
        runs = [("case-a", 4)] if offset else [("case-b", 5)]  # The latter needs most registers.
    _check(driver, monkeypatch, runs, method, precision)


@pytest.mark.slow
@pytest.mark.timeout(7200)
@pytest.mark.cards(*map(Card, ARCHITECTURES))
@pytest.mark.parametrize("family, method, precision", VARIANTS)
def test_every_kernel_on_every_architecture(driver, monkeypatch, family, method, precision):
    runs = itertools.product(FAMILIES[family], range(len(ARCHITECTURES)))
    _check(driver, monkeypatch, runs, method, precision)


@pytest.mark.cards(Card(86), Card(120))
@pytest.mark.parametrize(
    "name, precision, device",
    [
        pytest.param("cap, flights to the wall", "double", 0, marks=pytest.mark.matrix),
        pytest.param("every kind", "single", 1, marks=pytest.mark.matrix),
        *(
            pytest.param(name, precision, device, marks=pytest.mark.slow)
            for name in scored.ALL
            for precision, device in (("double", 1), ("single", 0))
        ),
    ],
)
def test_reduced_variance_has_the_cpus_bytes(driver, name, precision, device):
    """The sums of the scores are among those bytes."""
    options = {"precision": precision, "max_events": 60, "reduce_variance": True}
    assert agrees_with_cpu(selection.open_cuda(device), Scenario(*scored.ALL[name], **options), 600)
    (code,) = driver.loaded
    assert_sound_and_unspilled(code)


@pytest.mark.cards(*map(Card, ARCHITECTURES))
@pytest.mark.parametrize(
    "name, precision, device",
    [
        pytest.param("two networks", "double", 5, marks=pytest.mark.matrix),
        pytest.param("mesh", "single", 1, marks=pytest.mark.matrix),
        pytest.param("dense aster", "double", 3, marks=pytest.mark.matrix),
        *(
            pytest.param(name, precision, device, marks=pytest.mark.slow)
            for name in motors.BRANCHES
            for precision, device in (("double", 0), ("double", 4), ("double", 5), ("single", 5))
        ),
    ],
)
def test_motors_have_the_cpus_bytes_and_spill_nothing(driver, name, precision, device):
    scenario = Scenario(*motors.BRANCHES[name], precision=precision, max_events=100)
    assert agrees_with_cpu(selection.open_cuda(device), scenario, 600)
    (code,) = driver.loaded
    _inspect(code.ptx, code.cubin, motors.BRANCHES[name], "star", precision)


@pytest.mark.cards(*map(Card, ARCHITECTURES))
@pytest.mark.parametrize(
    "name, precision, device",
    [
        pytest.param("mesh", "double", 5, marks=pytest.mark.matrix),
        pytest.param("mesh", "single", 4, marks=pytest.mark.slow),
        pytest.param("two networks", "double", 0, marks=pytest.mark.slow),
        pytest.param("two networks", "double", 5, marks=pytest.mark.slow),
    ],
)
def test_lists_in_blocks_do_so_too(driver, lists_in_blocks, name, precision, device):
    test_motors_have_the_cpus_bytes_and_spill_nothing(driver, name, precision, device)
    assert lists_in_blocks.called


@pytest.mark.cards(*map(Card, ARCHITECTURES))
@pytest.mark.parametrize(
    "name, precision, device",
    [
        pytest.param("nested", "double", 5, marks=pytest.mark.matrix),
        pytest.param("open", "single", 1, marks=pytest.mark.matrix),
        *(
            pytest.param(name, precision, device, marks=pytest.mark.slow)
            for name in membranes.ALL
            for precision, device in (("double", 0), ("double", 4), ("single", 5))
        ),
    ],
)
def test_membranes_have_the_cpus_bytes_and_spill_nothing(driver, name, precision, device):
    scenario = membranes.scenario_of(name, precision=precision, max_events=200)
    assert agrees_with_cpu(selection.open_cuda(device), scenario, 600)
    (code,) = driver.loaded
    _inspect(code.ptx, code.cubin, membranes.ALL[name], "star", precision)


def _inspect(ptx, cubin, setting, method, precision):
    paired, flies = isinstance(setting[0], gs.ReactionEscape), setting[1].attach_rate != 0
    assert not re.search(rf"{FUSABLE}|\.approx|\.ftz|div\.full|\bcall", ptx)

    attributes = attributes_of(cubin)
    assert ".local" not in ptx and not any(attributes[0x11] + attributes[0x12])
    threads = int(re.search(r"\.maxntid (\d+)", ptx)[1])
    blocks = int(re.search(r"\.minnctapersm (\d+)", ptx)[1])
    assert 0 < max(attributes[0x2F]) * threads * blocks <= 65536

    dtype = np.dtype(np.float64 if precision == "double" else np.float32)
    # The second table is for steps that are cut short, which pure diffusion has none of.
    tables = envelopes(dtype)[: 1 + (paired or flies)] if method == "sphere-cone" else ()
    declared = re.findall(r"\.const \.align \d+ \.b8 \S+\[(\d+)\]", ptx)
    assert sorted(map(int, declared)) == sorted(table.nbytes for table in tables)
    banks = [s.data() for name, s in sections_of(cubin).items() if name.startswith(".nv.constant")]
    assert sum(map(len, banks)) <= 65536
    assert all(b"".join(banks).count(table.tobytes()) == 1 for table in tables)

    if precision == "single":  # The clock alone is float64: it is added to, compared and stored.
        doubles = set(re.findall(r"\b([a-z]+)[\w.]*\.f64\b", ptx))
        assert doubles <= {"add", "cvt", "setp", "selp", "mov", "ld", "st"}
        # The compiler may copy an addition into several branches. Each adds a float32 duration.
        widened = set(re.findall(r"cvt\.f64\.f32\s+(%\w+)", ptx))
        additions = re.findall(r"\badd[\w.]*\.f64\s+%\w+, (%\w+), (%\w+)", ptx)
        assert len(additions) == len(re.findall(r"\badd[\w.]*\.f64", ptx))
        assert all(len(widened.intersection(terms)) == 1 for terms in additions)


@pytest.mark.matrix
@pytest.mark.cards(fresh=True)
def test_a_fused_multiply_add_is_caught(driver, monkeypatch):
    def fused_wall_root(position, outward, square):
        inside = fma(-dot(position, position), square, square)  # The true kernel rounds twice.
        return maximum(sqrt(maximum(fma(outward, outward, inside), 0.0)) - outward, 0.0)

    on_cpu = run_bits(QUICK, 600, backend="cpu")
    monkeypatch.setattr(unit_ball, "wall_root", fused_wall_root)
    assert run_bits(QUICK, 600, backend="cuda")["times"] != on_cpu["times"]
    with pytest.warns(RuntimeWarning, match="differ from the CPU's"):
        assert gs.simulate(*QUICK, walkers=10).backend == "cpu"


@pytest.mark.matrix
@pytest.mark.cards(fresh=True)
def test_a_multiply_that_ptxas_may_fuse_is_caught(driver, monkeypatch):
    intrinsic = Emitter.intrinsic

    def plain_multiply(emitter, name, *operands):
        if name != "mul":
            return intrinsic(emitter, name, *operands)
        left, right = operands
        return type(left)(emitter, emitter.builder.fmul(left.code, right.code), left.dtype)

    monkeypatch.setattr(Emitter, "intrinsic", plain_multiply)
    assert re.search(FUSABLE, _build(driver, 0, "solo", "star", "double")[0])


@pytest.mark.matrix
def test_a_missing_barrier_is_caught(driver):
    driver.edit = lambda ptx: re.sub(r"bar\.sync\s+0;", "", ptx)
    scenario = Scenario(*QUICK, "sphere-cone", max_events=20)
    assert not agrees_with_cpu(selection.open_cuda(0), scenario, 100)


@pytest.mark.matrix
def test_a_stray_access_is_caught(driver):
    driver.edit = lambda ptx: re.sub(r"(atom\.global\S+\s+\S+ \[%rd\d+)\]", r"\1+4]", ptx)
    with pytest.raises(gs.DeviceError, match="illegal memory access"):
        gs.simulate(*QUICK, walkers=10, backend="cuda")


def test_the_translator_refuses_what_it_does_not_know():
    template = ".visible .entry k(.param .u64 k_0) {{ {}; ret; }}"
    with pytest.raises(UnknownInstruction, match="sqrt.approx.f32"):
        Kernel(template.format("sqrt.approx.f32 %f1, %f2"))
    with pytest.raises(UnknownInstruction, match="%clock"):
        Kernel(template.format("mov.u32 %r1, %clock"))
    with pytest.raises(Fault, match="parameter"):
        Kernel(template.format("mov.u32 %r1, 1")).launch(1, 1, [bytes(4)], [])
