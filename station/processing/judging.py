"""From cuts of tape to rows for the database."""

import logging
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from station import __version__
from station.store.arrays import StoredSpectrum, StoredTrace
from station.store.writing import Record
from station.tape.trace import Cuts
from station.waves import SEVERITY_TESTS, Analysis, Recipe, analyse, significant_heights
from station.waves.parameters import COUNT_PARAMETERS, FLOAT_PARAMETERS

log = logging.getLogger(__name__)

_RANKS = ("good", "suspect", "bad", "missing")


def judge(cuts: Cuts, rate_hz: float, recipe: Recipe) -> list[Record]:
    """A record for each cut, still without its key. One that makes the analysis raise is bad."""
    made = {
        "samples": cuts.heave_m.shape[1],
        "rate_hz": rate_hz,
        "method": recipe.method,
        "settings": asdict(recipe),
        "software": __version__,
    }
    try:
        analysis = analyse(cuts.heave_m, rate_hz, recipe, north_m=cuts.north_m, west_m=cuts.west_m)
        return list(_records(analysis, cuts, made))
    except Exception as error:
        if len(cuts.heave_m) > 1:
            return [
                record for i in range(len(cuts.heave_m)) for record in judge(cuts.only(i), rate_hz, recipe)
            ]
        log.exception("the analysis of a record failed; it is stored as bad")
        record = Record(made | {"judged": "bad", "reasons": [], "codes": []})
        remark(record, "analysis_failed", f"the analysis failed ({type(error).__name__}: {error})")
        return [record]


def gauge(cuts: Cuts, rate_hz: float, recipe: Recipe) -> list[tuple[str, float]]:
    """Only the class and Hm0 of each cut, which is all that the storm watch needs."""
    try:
        classes, heights_m = significant_heights(cuts.heave_m, rate_hz, recipe)
    except Exception:
        return [(r.values["judged"], r.values.get("hm0_m") or 0.0) for r in judge(cuts, rate_hz, recipe)]
    return list(zip(classes, np.nan_to_num(heights_m).round(6).tolist(), strict=True))


def remark(record: Record, code: str, text: str, at_best: str = "good") -> None:
    """Add a reason, and lower the record's class to `at_best` if it is higher."""
    record.values["codes"].append(code)
    record.values["reasons"].append(text)
    record.values["judged"] = max(record.values["judged"], at_best, key=_RANKS.index)


def _records(analysis: Analysis, cuts: Cuts, made: dict[str, Any]) -> Iterator[Record]:
    numbers = np.round(
        np.stack([analysis.parameters[name] for name in (*FLOAT_PARAMETERS, *COUNT_PARAMETERS)], axis=1), 6
    )
    rows = np.where(np.isfinite(numbers), numbers, np.array(None)).tolist()
    dof = np.broadcast_to(analysis.dof, analysis.density_m2_hz.shape)
    for i, (quality, row) in enumerate(zip(analysis.quality, rows, strict=True)):
        values = made | dict(zip((*FLOAT_PARAMETERS, *COUNT_PARAMETERS), row, strict=True))
        values |= {name: int(values[name]) for name in COUNT_PARAMETERS if values[name] is not None}
        values["judged"] = quality
        values["reasons"] = [reason.text for reason in analysis.reasons[i]]
        values["codes"] = [reason.code for reason in analysis.reasons[i]]
        halves = analysis.severities[i].T.tolist()
        values["severities"] = {
            test: [None if severity < 0 else severity for severity in severities]
            for test, severities in zip(SEVERITY_TESTS, halves, strict=True)
        }
        if quality == "missing":
            values["missing_samples"] = int(np.isnan(cuts.heave_m[i]).sum())
        spectrum = trace = None
        if values["hm0_m"] is not None:
            sideways = [None if a is None else a[i] for a in (analysis.direction_deg, analysis.spread_deg)]
            spectrum = StoredSpectrum(
                analysis.frequency_hz, analysis.density_m2_hz[i], dof[i], *sideways
            ).row()
        if values["missing_samples"] != values["samples"]:
            trace = StoredTrace(cuts.heave_m[i], analysis.flags[i]).row()
        yield Record(values, spectrum, trace)
