"""Gumbel by likelihood on 20 annual maxima, with limits from 1,000 bootstrap samples."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Result, ask_peer, best_s
from station.climate import Method, design, maxima

METHOD = Method(distribution="gumbel", fit="mle", limits="bootstrap", resamples=1000, annual_chance=True)


def measure(folder: Path) -> Iterator[Result]:
    heights_m = np.random.default_rng(1).gumbel(7.0, 1.0, 20)
    np.save(folder / "maxima.npy", heights_m)
    peer = ask_peer("bootstrap", folder / "maxima.npy")

    def fifty_years() -> float:
        return design(maxima(heights_m, "annual"), METHOD, [50]).rows()[0]["hs_m"]

    assert abs(fifty_years() - peer["hs_m"]) < 0.01, "the two do not do the same work"
    ours_s = best_s(fifty_years, 50)
    times = peer["seconds"] / ours_s
    ours, beside = (
        f"{1e3 * ours_s:.1f} ms ({times:.0f} times faster)",
        f"pyextremes {1e3 * peer['seconds']:.0f} ms",
    )
    yield Result("Gumbel with 1,000 bootstrap samples", ours, beside, "50 times", times >= 50)
