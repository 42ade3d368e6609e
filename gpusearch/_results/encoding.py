"""Tallies as JSON and arrays, the same in checkpoints and results. See docs/formats.md."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .scores import SUM_EXPONENT, ScoreSums
from .summary import Histogram, Moments, PartialResult, Summary


def _encode_sum(exact: int) -> str:
    zeros = (exact & -exact).bit_length() - 1 if exact else -SUM_EXPONENT
    return f"{exact >> zeros:#x}p{zeros + SUM_EXPONENT}"


def _decode_sum(text: str) -> int:
    digits, exponent = text.split("p")
    return int(digits, 16) << (int(exponent) - SUM_EXPONENT)


def _encode(moments: Moments) -> list[Any]:
    return [moments.count, _encode_sum(moments.total), _encode_sum(moments.squares)]


def _decode(stored: list[Any]) -> Moments:
    return Moments(stored[0], _decode_sum(stored[1]), _decode_sum(stored[2]))


def encode_tally(tally: PartialResult) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    summary, histogram = tally.summary, tally.summary.histogram
    fields = {
        "time": _encode(summary.time),
        "events": summary.events,
        "censored": summary.censored,
        "stages": {name: _encode(moments) for name, moments in summary.stages.items()},
        "hits": {str(target): _encode(summary.hits[target]) for target in sorted(summary.hits)},
        "backends": sorted(tally.backends),
        "revision": tally.revision,
        "arrays": sorted(tally.arrays),
    }
    if summary.cubes is not None:
        fields["cubes"] = _encode_sum(summary.cubes)
    if summary.scores:
        fields["scores"] = [list(map(_encode_sum, fold)) for fold in summary.scores.folds]
    arrays = {name: np.concatenate(chunks) for name, chunks in tally.arrays.items()}
    if len(histogram.bins):
        fields["extremes"] = [histogram.shortest, histogram.longest]
        arrays |= {"bin_index": histogram.bins, "bin_count": histogram.counts}
    return fields, arrays


def bits_of(tally: PartialResult) -> dict[str, Any]:
    """All that a tally holds, except for where and when it ran, in a form that compares exactly."""
    fields, arrays = encode_tally(tally)
    return (
        fields
        | {"backends": None, "revision": None}
        | {name: array.tobytes() for name, array in arrays.items()}
    )


def decode_tally(
    fields: Mapping[str, Any], arrays: Mapping[str, Any], prefix: str = ""
) -> PartialResult:
    histogram = Histogram()
    if "extremes" in fields:
        bins, counts = (np.asarray(arrays[prefix + name]) for name in ("bin_index", "bin_count"))
        histogram = Histogram(bins, counts, *fields["extremes"])
    folds = tuple(tuple(map(_decode_sum, fold)) for fold in fields.get("scores", ()))
    summary = Summary(
        _decode(fields["time"]),
        fields["events"],
        fields["censored"],
        histogram,
        {name: _decode(stored) for name, stored in fields["stages"].items()},
        {int(target): _decode(stored) for target, stored in fields["hits"].items()},
        _decode_sum(fields["cubes"]) if "cubes" in fields else None,
        ScoreSums(folds) if folds else None,
    )
    chunks = {name: (np.asarray(arrays[prefix + name]),) for name in fields["arrays"]}
    return PartialResult(summary, chunks, frozenset(fields["backends"]), fields.get("revision", 1))
