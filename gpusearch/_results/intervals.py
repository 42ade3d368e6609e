"""Confidence intervals."""

import math
import statistics

import numpy as np

from .._model import checks

FEW_WALKERS = 256
WALKERS_PER_DEGREE = 5  # Of freedom: (kurtosis - 1) / 2, for a kurtosis of about 11.


def _tail(level: float) -> float:
    if not 0 < (share := checks.real("level", level)) < 1:
        raise checks.refusal("level", level, "give a fraction between 0 and 1, such as 0.95.")
    return (1 - share) / 2


def of_mean(mean: float, stderr: float, walkers: int, level: float) -> tuple[float, float]:
    """Normal, except that a mean of few times follows a gamma law, as exponential ones would."""
    tail = _tail(level)
    if walkers >= FEW_WALKERS or not 0 < stderr < math.inf:
        margin = statistics.NormalDist().inv_cdf(1 - tail) * stderr
        return mean - margin, mean + margin
    from scipy.special import gammaincinv

    shape = min(walkers, (mean / stderr) ** 2)
    low, high = mean * shape / gammaincinv(shape, [1 - tail, tail])
    return float(low), float(high)


def of_reduced_mean(mean: float, stderr: float, walkers: int, level: float) -> tuple[float, float]:
    """Student's. What the scores leave has heavy tails, so its spread is known less well."""
    from scipy.special import stdtrit

    margin = float(stdtrit(walkers / WALKERS_PER_DEGREE, 1 - _tail(level))) * stderr
    return mean - margin, mean + margin


def of_share(share: np.ndarray, walkers: int, level: float) -> tuple[np.ndarray, np.ndarray]:
    """Clopper and Pearson's interval, which holds for any count, none and all included."""
    from scipy.special import betaincinv

    tail, count = _tail(level), share * walkers
    low = np.where(count <= 0, 0.0, betaincinv(count, walkers - count + 1, tail))
    high = np.where(count >= walkers, 1.0, betaincinv(count + 1, walkers - count, 1 - tail))
    return low[()], high[()]


def stderr_of_share(share: np.ndarray, walkers: int) -> np.ndarray:
    """At 0 and 1, it is such that two standard errors span the 95% interval."""
    usual = np.sqrt(share * (1 - share) / walkers)
    return np.where(usual == 0, -math.expm1(math.log(0.025) / walkers) / 1.96, usual)
