"""The code that a real launch would load: built for real cards, and run on the host."""

import importlib.util
import inspect
import io
import re
import sys

import numpy as np
import pytest

import gpusearch as gs
from gpusearch._backends import base, selection
from gpusearch._backends.program import envelopes, program_for
from gpusearch._ensemble import tasks
from gpusearch._kernels import star
from gpusearch._kernels.geometry import dot
from gpusearch._kernels.primitives import fma, maximum, sqrt
from gpusearch._kernels.values import Emitter
from gpusearch._model.scenario import Scenario

from .ptx import fake_cupy
from .ptx.instructions import UnknownInstruction
from .ptx.machine import Fault, Kernel
from .support.scenarios import (
    FAMILIES,
    QUICK,
    VARIANTS,
    assert_gpu_matches_cpu,
    bits,
    run_bits,
)

if sys.platform != "linux" and not importlib.util.find_spec("numba_cuda"):
    pytest.skip("NVIDIA's compiler is not installed", allow_module_level=True)

from gpusearch._backends.cuda_kernel import BLOCK_THREADS, THREADS_PER_MULTIPROCESSOR

from .ptx.card import Card

pytestmark = pytest.mark.ptx
ARCHITECTURES = [(7, 5), (8, 0), (8, 6), (8, 9), (9, 0), (12, 0)]
FUSABLE = r"\b(?:mul|mad)\.f(?:32|64)"


@pytest.fixture(scope="session")
def device_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("device-cache")


@pytest.fixture
def card(device_cache):
    with Card().plugged_in(device_cache) as card:
        yield card


def _build(card, family, method, precision):
    """Compile and load the variant as a launch would, without running it."""
    scenario = Scenario(*next(iter(FAMILIES[family].values())), method, precision)
    card.fails_after = 0
    with pytest.raises(gs.DeviceError, match="launch failure"):
        selection.open_cuda(0).outcomes(program_for(scenario, 0), 0, 1)
    return card.ptx[-1], card.cubins[-1]


def _sections(cubin):
    from elftools.elf.elffile import ELFFile

    return {section.name: section for section in ELFFile(io.BytesIO(cubin)).iter_sections()}


def _attributes(cubin):
    """The per-function records of .nv.info: 0x11 frame size, 0x12 stack size, 0x2f registers."""
    data, found = _sections(cubin)[".nv.info"].data(), {}
    while data:
        size = int.from_bytes(data[2:4], "little") if data[0] == 4 else 0
        found.setdefault(data[1], []).append(int.from_bytes(data[8 : 4 + size], "little"))
        data = data[4 + size :]
    return found


@pytest.mark.parametrize("family, method, precision", VARIANTS)
@pytest.mark.parametrize("architecture", [(8, 6), (12, 0)], ids=["sm_86", "sm_120"])
def test_every_variant_gives_the_cpus_bytes(
    device_cache, monkeypatch, architecture, family, method, precision
):
    """From Blackwell on, NVVM is a different compiler, so one card of each kind is run."""
    walkers = 2001  # Threads are refilled, and the last block of walkers is partial.
    monkeypatch.setattr(base, "next_turns", lambda turns, _: 2 * turns)  # Whatever the clock says.
    with Card(architecture).plugged_in(device_cache) as card:
        assert_gpu_matches_cpu(family, method, precision, walkers)
        assert len(card.launches) > 2 * len(FAMILIES[family])
        assert card.launches[-1].lanes == THREADS_PER_MULTIPROCESSOR < walkers / 5
        assert_gpu_matches_cpu(family, method, precision, 201)
        assert card.launches[-1].lanes % BLOCK_THREADS  # The last block of threads is partial.


@pytest.mark.parametrize("family, method, precision", VARIANTS)
@pytest.mark.parametrize("architecture", ARCHITECTURES, ids=lambda a: f"sm_{a[0]}{a[1]}")
def test_builds_for_real_cards(device_cache, architecture, family, method, precision):
    with Card(architecture).plugged_in(device_cache) as card:
        ptx, cubin = _build(card, family, method, precision)
    assert f".target sm_{architecture[0]}{architecture[1]}" in ptx
    assert not re.search(rf"{FUSABLE}|\.approx|\.ftz|div\.full|\bcall", ptx)

    if (family, method) == ("solo", "star"):
        attributes = _attributes(cubin)
        assert ".local" not in ptx and not any(attributes[0x11] + attributes[0x12])
        assert 0 < max(attributes[0x2F]) * THREADS_PER_MULTIPROCESSOR <= 65536

    dtype = np.dtype(np.float64 if precision == "double" else np.float32)
    tables = envelopes(dtype) if method == "sphere-cone" else ()
    declared = re.findall(r"\.const \.align \d+ \.b8 \S+\[(\d+)\]", ptx)
    assert sorted(map(int, declared)) == sorted(table.nbytes for table in tables)
    banks = [s.data() for name, s in _sections(cubin).items() if name.startswith(".nv.constant")]
    assert sum(map(len, banks)) <= 65536
    assert all(b"".join(banks).count(table.tobytes()) == 1 for table in tables)

    if precision == "single":  # The clock alone is float64: it is added to, compared and stored.
        doubles = set(re.findall(r"\b([a-z]+)[\w.]*\.f64\b", ptx))
        assert doubles <= {"add", "cvt", "setp", "selp", "mov", "ld", "st"}
        assert len(re.findall(r"\badd[\w.]*\.f64", ptx)) <= 2


def test_a_fused_multiply_add_is_caught(tmp_path, monkeypatch):
    def fused_wall_root(position, outward, square):
        inside = fma(-dot(position, position), square, square)  # The true kernel rounds twice.
        return maximum(sqrt(maximum(fma(outward, outward, inside), 0.0)) - outward, 0.0)

    on_cpu = run_bits(QUICK, 600, backend="cpu")
    monkeypatch.setattr(star, "wall_root", fused_wall_root)
    with Card().plugged_in(tmp_path):
        assert run_bits(QUICK, 600, backend="cuda")["times"] != on_cpu["times"]
        with pytest.warns(RuntimeWarning, match="differ from the CPU's"):
            assert gs.simulate(*QUICK, walkers=10).backend == "cpu"


def test_a_multiply_that_ptxas_may_fuse_is_caught(tmp_path, monkeypatch):
    intrinsic = Emitter.intrinsic

    def plain_multiply(emitter, name, *operands):
        if name != "mul":
            return intrinsic(emitter, name, *operands)
        left, right = operands
        return type(left)(emitter, emitter.builder.fmul(left.code, right.code), left.dtype)

    monkeypatch.setattr(Emitter, "intrinsic", plain_multiply)
    with Card().plugged_in(tmp_path) as card:
        gs.simulate(*QUICK, walkers=1, backend="cuda")
        assert re.search(FUSABLE, card.ptx[-1])


def test_a_missing_barrier_is_caught(card):
    card.edit = lambda ptx: re.sub(r"bar\.sync\s+0;", "", ptx)
    scenario = Scenario(*QUICK, "sphere-cone", max_events=20)
    assert not selection.agrees_with_cpu(selection.open_cuda(0), scenario, 100)


def test_a_stray_access_is_caught(card):
    card.edit = lambda ptx: re.sub(r"(atom\.global\S+\s+\S+ \[%rd\d+)\]", r"\1+4]", ptx)
    with pytest.raises(gs.DeviceError, match="illegal memory access"):
        gs.simulate(*QUICK, walkers=10, backend="cuda")


def test_the_translator_refuses_what_it_does_not_know():
    template = ".visible .entry k(.param .u64 k_0) {{ {}; ret; }}"
    with pytest.raises(UnknownInstruction, match="sqrt.approx.f32"):
        Kernel(template.format("sqrt.approx.f32 %f1, %f2"))
    with pytest.raises(UnknownInstruction, match="%clock"):
        Kernel(template.format("mov.u32 %r1, %clock"))
    with pytest.raises(Fault, match="parameter"):
        Kernel(template.format("mov.u32 %r1, 1")).launch(1, 1, [np.int32(1)], [])


def test_auto_checks_a_gpu_once_and_then_uses_it(card):
    assert gs.simulate(*QUICK, walkers=10, device=1).backend == "cuda"
    assert card.entered == {1} and card.launches[0].lanes == THREADS_PER_MULTIPROCESSOR
    card.launches.clear()
    assert gs.simulate(*QUICK, walkers=10, device=1).backend == "cuda"
    assert {launch.lanes for launch in card.launches} == {10}
    with pytest.raises(ValueError, match="there are 2 GPUs"):
        gs.simulate(*QUICK, walkers=10, device=2)


def test_out_of_memory_shrinks_the_batch(card):
    card.largest_array = 2_000
    scenario = gs.NarrowEscape(2.5), QUICK[1]
    with pytest.raises(gs.DeviceError, match="no memory"):
        run_bits(scenario, 3000, backend="cuda")
    card.largest_array = 8_000  # The end points of 3000 walkers do not fit.
    assert run_bits(scenario, 3000, backend="cuda") == run_bits(scenario, 3000, backend="cpu")


def test_a_fault_keeps_the_finished_blocks(card, tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "REPORT_SECONDS", 0)
    monkeypatch.setattr(base, "next_turns", lambda turns, _: turns)
    options = {"walkers": 20_000, "seed": 1, "checkpoint": tmp_path / "run.ckpt"}
    scenario, card.fails_after = (gs.NarrowEscape(2.5), QUICK[1]), 8
    with pytest.raises(gs.DeviceError, match="GPU 0 failed.*same bits") as caught:
        gs.simulate(*scenario, backend="cuda", **options)
    whole, partial = (
        gs.simulate(*scenario, walkers=20_000, seed=1, backend="cpu"),
        caught.value.partial,
    )
    assert partial.walkers >= 256 and np.array_equal(partial.times, whole.times[: partial.walkers])
    resumed = gs.simulate(*scenario, backend="cpu", **options)
    assert bits(resumed) == bits(whole) and resumed.backend == "cpu+cuda"


def test_sweep_points_share_the_card_on_separate_streams(card):
    scenario, over = (gs.NarrowEscape(2.5), QUICK[1]), {"attach_rate": [0, 1, 2, 3]}
    on_gpu, on_cpu = (
        gs.sweep(*scenario, over, walkers=300, seed=1, backend=b) for b in ("cuda", "cpu")
    )
    assert on_gpu.equals(on_cpu) and len(card.cubins) == 1
    assert len({launch.stream for launch in card.launches}) > 1


@pytest.mark.filterwarnings("ignore:.*max_time")
def test_stopping_and_censoring_on_the_card(card):
    options = {"rel_error": 0.012, "seed": 1, "max_time": 1.5}
    on_gpu, on_cpu = (gs.simulate(*QUICK, backend=name, **options) for name in ("cuda", "cpu"))
    assert bits(on_gpu) == bits(on_cpu) and on_gpu.censored


def test_doctor_compares_the_card_with_the_cpu(card, command, monkeypatch):
    from gpusearch._cli import doctor

    monkeypatch.setattr(doctor, "GPU_WALKERS", 40)
    code, out, _ = command("doctor", "--device", 1)
    assert code == 0 and len(re.findall("cuda 1 .*the same bits", out)) == 4 and "uses cuda" in out
    card.fails_after = 0
    code, out, _ = command("doctor", "--device", 1)
    assert code == 1 and "does not work" in out


def test_the_fake_offers_nothing_that_cupy_lacks():
    import cupy

    for name in (*fake_cupy.FUNCTIONS, "asarray", "asnumpy"):
        assert callable(getattr(cupy, name))
    for name in (*fake_cupy.METHODS, "get", "__cuda_array_interface__", "__int__", "__float__"):
        assert hasattr(cupy.ndarray, name)
    fake = fake_cupy.module(Card())
    assert all(hasattr(cupy.cuda.runtime, name) for name in vars(fake.cuda.runtime))
    assert all(
        hasattr(cupy.cuda.Device, name)
        for name in ("attributes", "compute_capability", "__enter__")
    )
    assert "non_blocking" in inspect.signature(cupy.cuda.Stream.__init__).parameters
    assert hasattr(cupy.add, "at") and issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)
