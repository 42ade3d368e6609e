"""Agreement with exact values, an independent implementation and the paper."""

import pytest

import gpusearch as gs
from tests.support.cases import CASES, run
from tests.support.statistics import assert_agrees, assert_mfpt

CELLS = [
    name
    for name in CASES
    if name.split("/")[0] in ("disk", "nucleus", "shape", "imperfect", "outline")
]
EXACT = [name for name, case in CASES.items() if "exact" in case and name not in CELLS]
SPREAD = [
    *EXACT,
    *(name for name in CASES if name.startswith(("table-BB/D=0.02/", "table-BD/D=0.04/"))),
    "table-BD/D=0.1/T_OPT",
    *(name for name in CASES if name.startswith(("random-velocity", "cortex", "reaction"))),
]


def check(name, **options):
    case, result = CASES[name], run(name, **options)
    assert_mfpt(result, case.get("exact") or case["simulated"], case.get("stderr", 0))
    if "paper" in case and "note" not in case:
        assert_mfpt(result, case["paper"], bias=0.01 * case["paper"])
    if "reaction" in case:
        reaction, escape = result.stages["reaction"], result.stages["escape"]
        assert_mfpt(reaction, case["reaction"], case["reaction_stderr"])
        assert reaction.mfpt + escape.mfpt == pytest.approx(result.mfpt, rel=1e-12)


@pytest.mark.parametrize(
    "name, precision",
    [
        *((name, "double") for name in SPREAD + CELLS if not name.startswith("shape")),
        *(
            pytest.param(n, "double", marks=pytest.mark.matrix)
            for n in CELLS
            if n.startswith("shape")
        ),
        *(pytest.param(name, "single", marks=pytest.mark.matrix) for name in SPREAD),
        *(pytest.param(name, "single", marks=pytest.mark.slow) for name in CELLS),
    ],
)
def test_a_spread_of_cases(name, precision):
    check(name, walkers=10_000 if "reaction-escape" in name else 40_000, precision=precision)


@pytest.mark.matrix
def test_two_diffusing_particles_match_a_small_time_step_simulation():
    result = gs.simulate(gs.ReactionEscape(0.5, 3), gs.Searcher(1), walkers=400_000, seed=1)
    assert_mfpt(result.stages["reaction"], 0.2968, 0.0009)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_every_case(name):
    check(
        name, walkers=40_000 if name.startswith("table-BB") else 1e6 if name in CELLS else 400_000
    )


@pytest.mark.slow
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("name", EXACT)
def test_the_bias_of_single_precision(name, tmp_path):
    """The deviation and two standard errors together stay below 5e-4. Run with -s for figures.

    With 1e8 walkers that leaves noise only three standard errors, so a run that does not settle
    the question is extended, once.
    """
    exact = CASES[name]["exact"]
    for walkers in (1e8, 4e8):
        result = run(name, walkers=walkers, precision="single", checkpoint=tmp_path / "run.ckpt")
        deviation, error = result.mfpt / exact - 1, result.stderr / exact
        print(f"\n{name}, {walkers:.0e} walkers: {deviation:+.1e} ± {error:.1e}")
        if abs(deviation) + 2 * error < 5e-4:
            break
    assert abs(deviation) + 2 * error < 5e-4
    assert_agrees(result.mfpt, result.stderr, exact, bias=1e-4 * exact)
