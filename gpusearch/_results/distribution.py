"""Quantiles and survival from a histogram, linear within each bin."""

from typing import Any

import numpy as np

from .summary import Summary


def survival(summary: Summary, time: np.ndarray, horizon: float) -> Any:
    histogram = summary.histogram
    found = np.zeros(time.shape)
    if len(histogram.bins):
        low, high = histogram.edges()
        index = np.maximum(np.searchsorted(low, time, side="right") - 1, 0)
        low, high = low[index], high[index]
        within = (np.clip(time, low, high) - low) / np.where(high > low, high - low, 1.0)
        missing = np.where(time >= high, 0.0, 1 - within)
        found = np.cumsum(histogram.counts)[index] - missing * histogram.counts[index]
    unknown = (time > horizon) & (summary.censored > 0)
    return np.where(unknown, np.nan, (summary.walkers - found) / summary.walkers)[()]


def quantile(summary: Summary, share: np.ndarray) -> Any:
    histogram, rank = summary.histogram, share * summary.walkers
    if not len(histogram.bins):
        return np.full(share.shape, np.nan)[()]
    (low, high), cumulative = histogram.edges(), np.cumsum(histogram.counts)
    index = np.minimum(np.searchsorted(cumulative, rank), len(low) - 1)
    missing = (cumulative[index] - rank) / histogram.counts[index]
    times = np.clip(high[index] - missing * (high - low)[index], low[index], high[index])
    return np.where(rank > cumulative[-1], np.nan, times)[()]
