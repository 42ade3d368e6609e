"""The one place where statistical tests get their tolerance."""

import math

from scipy import stats

import gpusearch as gs

ERRORS = 4
LEAST_P = 2 * stats.norm.sf(ERRORS)


def assert_agrees(estimate, stderr, expected, expected_stderr=0.0, bias=0.0):
    """Within four combined standard errors, plus a known bias of the expected value."""
    error = math.hypot(stderr, expected_stderr)
    assert math.isfinite(error)
    assert abs(estimate - expected) <= ERRORS * error + bias, (
        f"{estimate} is {(estimate - expected) / error:.1f} standard errors from {expected}"
    )


def assert_mfpt(result, expected, expected_stderr=0.0, bias=0.0):
    assert_agrees(result.mfpt, result.stderr, expected, expected_stderr, bias)


def assert_share(count, trials, expected):
    assert_agrees(count / trials, math.sqrt(expected * (1 - expected) / trials), expected)


def assert_at_most(count, trials, share):
    """``count`` is not significantly more than a ``share`` of the trials."""
    assert stats.binom.sf(count - 1, trials, share) > LEAST_P / 2, f"{count} of {trials}"


def assert_distributed(samples, cdf):
    assert stats.kstest(samples, cdf).pvalue > LEAST_P


def assert_same_distribution(first, second):
    assert first.seed != second.seed
    comparison = gs.compare(first, second)
    assert comparison.pvalue > LEAST_P and abs(comparison.z) < ERRORS, comparison


def assert_same_times(first, second):
    assert stats.ks_2samp(first.round(9), second.round(9)).pvalue > LEAST_P  # Atoms must tie.
    assert_agrees(first.mean(), stats.sem(first), second.mean(), stats.sem(second))


def assert_none_disagree(scores):
    """Of many comparisons by name, each in standard errors. Chance fails all as it would one."""
    limit = stats.norm.isf(LEAST_P / 2 / len(scores))
    assert not {name: round(z, 1) for name, z in scores.items() if not abs(z) <= limit}
