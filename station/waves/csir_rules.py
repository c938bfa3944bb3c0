"""The published severities as the judge, for continuity with old archives."""

import numpy as np

from station.array_types import Floats
from station.waves.arrays import runs, spans
from station.waves.quality.severities import (
    NOT_EVALUATED,
    SEVERITY_TESTS,
    Severities,
    accepted_samples,
    half_ranks,
)
from station.waves.quality.verdict import BAD, GOOD, SUSPECT, Verdict

LONGEST_BRIDGE_S = 1.0

_FINDINGS = (
    "too many runs of equal values",
    "steps steeper than water can be",
    "neighbouring erratic points",
    "a trend",
    "elevations that are not normally distributed",
    "too much energy at low frequencies",
)


def judge_by_severities(elevation_m: Floats, table: Severities, rate_hz: float) -> Verdict:
    """The class of the best half, or suspect if another half had to be left out (Rossouw 1989, 4.6.2)."""
    verdict, ranks = Verdict.on(elevation_m), half_ranks(table)
    _bridge(verdict, rate_hz)
    rank = BAD if ranks.min() == BAD else min(int(ranks.max()), SUSPECT)
    for test, finding, severity in zip(SEVERITY_TESTS, _FINDINGS, table.T, strict=True):
        if (found := np.flatnonzero((severity > 0) & (ranks > GOOD))).size:
            where = ", ".join(f"{severity[half]} in half {half + 1}" for half in found[:4])
            verdict.note(rank, f"csir_{test}", f"{finding}: severity {where}{' and more' * (len(found) > 4)}")
    if unjudged := int((table[:, 0] == NOT_EVALUATED).sum()):
        verdict.note(rank, "gap", f"too many samples are missing to test {unjudged} of {len(table)} halves")
    if rank == SUSPECT and ranks.max() == BAD:
        verdict.mended_m[~accepted_samples(ranks, len(elevation_m), rate_hz)] = np.nan
        verdict.note(
            rank, "half_left_out", f"{(ranks < BAD).sum()} of {len(ranks)} halves stand for the record"
        )
    return verdict


def _bridge(verdict: Verdict, rate_hz: float) -> None:
    missing = np.isnan(verdict.mended_m)
    starts, stops = runs(missing)
    short = stops - starts <= max(LONGEST_BRIDGE_S * rate_hz, 1)
    verdict.repaired = spans(starts[short], stops[short], len(missing))
    if short.any():
        known = np.flatnonzero(~missing)
        verdict.mended_m[verdict.repaired] = np.interp(
            np.flatnonzero(verdict.repaired), known, verdict.mended_m[known]
        )
    if missing.any():
        verdict.note(
            GOOD, "dropout", f"{missing.sum()} samples missing, {verdict.repaired.sum()} of them filled in"
        )
