"""Simulated wave climates whose true design heights can be counted, and the outages that lose their storms.

Each is three-hourly, with the serial correlation of the Agulhas Bank (Rossouw 1989, table 7.1). All but the
*even* sea are a quarter higher in midwinter and a quarter lower in midsummer.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal, special

from station.climate import Series
from station.climate.months import YEAR
from station.times import HOUR

INTERVAL = 3 * HOUR
PER_YEAR = YEAR // INTERVAL
START_US = 4 * YEAR
MEMORY = 0.85**0.5
WINTER = 1 + 0.25 * np.cos(2 * np.pi * np.arange(PER_YEAR) / PER_YEAR)
CAP_M = 10  # the Hs that about 17 m of water can bear
HURRICANES_PER_YEAR = 0.25


def gumbel(normal):
    """The heights of the Agulhas Bank (Rossouw 1989, table 8.2)."""
    return np.maximum(2.2 - 0.8 * np.log(-special.log_ndtr(normal)), 0.01)


def with_hurricanes(hm0_m, rng):
    """Add storms of a second kind in late summer. They last about a day, and their peaks are 5 m or more."""
    years, shape = len(hm0_m) // PER_YEAR, np.exp(-np.abs(np.arange(-16, 17)) / 5)
    for year in rng.integers(years, size=rng.poisson(HURRICANES_PER_YEAR * years)):
        first = int((year + rng.uniform(0.55, 0.8)) * PER_YEAR)
        during = slice(first, first + len(shape))
        hm0_m[during] = np.maximum(hm0_m[during], (5 + 4 * rng.weibull(1.5)) * shape)
    return hm0_m


# From standard normal values and the season's factor to heights.
SEAS = {
    "even": lambda normal, season, rng: gumbel(normal),
    "seasonal": lambda normal, season, rng: gumbel(normal) * season,
    "light": lambda normal, season, rng: (0.5 + 2.4 * (-special.log_ndtr(-normal)) ** (1 / 1.7)) * season,
    "heavy": lambda normal, season, rng: 2 * np.exp(0.45 * normal) * season,
    "capped": lambda normal, season, rng: CAP_M * np.tanh(gumbel(normal) * season / CAP_M),
    "mixed": lambda normal, season, rng: with_hurricanes(0.75 * gumbel(normal) * season, rng),
}


def sea(name, years, rng):
    noise = rng.standard_normal(years * PER_YEAR + 200) * np.sqrt(1 - MEMORY**2)
    normal = signal.lfilter([1], [1, -MEMORY], noise)[200:]
    return SEAS[name](normal, np.tile(WINTER, years), rng)


def as_series(hm0_m, kept=slice(None)):
    time_us = START_US + INTERVAL * np.arange(len(hm0_m))
    return Series.of(time_us[kept], hm0_m[kept], lost_us=np.delete(time_us, kept))


def truths(name, return_years, years=20_000):
    """The heights that one record, one storm and one year's maximum exceed in the return period."""
    rng, rank = np.random.default_rng(1), years // return_years
    found = {"records": [], "storms": [], "years": []}
    for _ in range(years // 500):
        heights = sea(name, 500, rng)
        peaks = heights[heights == ndimage.maximum_filter1d(heights, 33)]  # none higher within 48 h
        found["records"].append(np.partition(heights, -rank)[-rank:])
        found["storms"].append(np.partition(peaks, -rank)[-rank:])
        found["years"].append(heights.reshape(500, -1).max(axis=1))
    return {counted: np.sort(np.concatenate(top))[-rank] for counted, top in found.items()}


@dataclass(frozen=True)
class Loss:
    """Outages of exponential length, which start at random and, more and more, in seas over 5 m."""

    per_year: float
    in_storms: float  # the chance at each record, for each metre over 5 m
    mean_days: float

    def kept(self, hm0_m, rng):
        chance = self.per_year / PER_YEAR + self.in_storms * np.maximum(hm0_m - 5, 0)
        kept = np.ones(len(hm0_m), bool)
        for first in np.flatnonzero(rng.random(len(hm0_m)) < chance):
            if kept[first]:
                kept[first : first + 1 + int(rng.exponential(self.mean_days * 8))] = False
        return kept


LOSSES = {
    "link fades in storms": Loss(4, 0.10, 0.75),
    "buoy fails in storms": Loss(1, 0.03, 15),
    "at random": Loss(8, 0, 7),
}
