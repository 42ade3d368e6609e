"""Do two results come from one distribution?"""

import math
from dataclasses import dataclass

import numpy as np

from .._model.checks import refusal
from .result import Result


@dataclass(frozen=True)
class Comparison:
    """A two-sample Kolmogorov–Smirnov test, and the difference of the means.

    Attributes
    ----------
    statistic, pvalue
        The largest gap between the survival curves, and the chance of one as large.
    z
        The first MFPT less the second, in combined standard errors.
    """

    statistic: float
    pvalue: float
    z: float


def compare(first: Result, second: Result) -> Comparison:
    """Compare two independent results, such as those of the two methods with different seeds.

    If either lacks ``times``, the curves are compared at the edges of the histogram's bins, which
    makes the test slightly conservative. With ``max_time``, they are compared up to the smaller.
    """
    from scipy import stats

    for key, result in (("first", first), ("second", second)):
        if not isinstance(result, Result):
            raise refusal(key, result, "give a Result.")
    censored = [result.max_time or math.inf for result in (first, second) if result.censored]
    if first.times is not None and second.times is not None and not censored:
        test = stats.ks_2samp(first.times, second.times, method="asymp")
        statistic, pvalue = test.statistic, test.pvalue
    else:
        histograms = [result._tally.summary.histogram for result in (first, second)]
        # Just short of each edge, where a bin's count is whole.
        times = np.nextafter(
            np.concatenate([np.zeros(1), *(h.edges()[0][1:] for h in histograms)]), 0
        )
        times = np.minimum(
            np.append(times, [h.longest for h in histograms]), min(censored, default=math.inf)
        )
        statistic = np.abs(first.survival(times) - second.survival(times)).max()
        size = first.walkers * second.walkers / (first.walkers + second.walkers)
        pvalue = stats.kstwobign.sf(statistic * math.sqrt(size))
    difference = first.mfpt - second.mfpt
    error = math.hypot(first.stderr, second.stderr)
    z = (
        difference / error
        if error
        else 0.0
        if difference == 0
        else math.copysign(math.inf, difference)
    )
    return Comparison(float(statistic), float(pvalue), z)
