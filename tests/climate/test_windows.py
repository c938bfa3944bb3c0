"""Weather windows, against theory, hand-made seas and a plain count."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from station.climate import ClimateError, Series
from station.climate.windows import weather_windows
from station.report.climate.window_section import window_section
from station.report.climate.window_sheets import window_sheets
from station.report.study import Study
from station.times import DAY, HOUR, MINUTE, SECOND, parse_time

START_US = parse_time("2001-01-01T00:00Z")


def case(time_us, calm, length_h):
    return weather_windows(Series.of(time_us, np.where(calm, 0.5, 2.0)), [1], [length_h]).cases[0]


def hourly(days):
    return START_US + HOUR * np.arange(24 * days)


@pytest.mark.parametrize("lost", [False, True])
def test_a_markov_sea_gives_the_theory_with_gaps_or_without(lost):
    """Each 3 h a calm ends with a chance of 0.1 and a storm with 0.15. Gaps cut most of the long waits."""
    random, to_storm, to_calm, needed = np.random.default_rng(1), 0.1, 0.15, 8
    lengths = np.column_stack([random.geometric(to_storm, 30_000), random.geometric(to_calm, 30_000)])
    calm = np.repeat(np.tile([True, False], 30_000), lengths.ravel())
    slot = np.arange(len(calm))
    kept = slot % 110 < (100 if lost else 110)
    found = case(START_US + 3 * HOUR * slot[kept], calm[kept], 3 * needed).year

    # State i is the number of calm records in a row so far. The chain stops when there are enough.
    step = np.diag([to_calm, *[1 - to_storm] * (needed - 2)], 1)
    step[:, 0] = [1 - to_calm, *[to_storm] * (needed - 1)]
    calm_share = to_calm / (to_calm + to_storm)
    first = np.array([1 - calm_share, calm_share, *[0] * (needed - 2)])
    longer = np.array([(first @ np.linalg.matrix_power(step, needed - 1 + k)).sum() for k in range(400)])
    assert found.chance_percent == approx(100 * calm_share * (1 - to_storm) ** (needed - 1), rel=0.02)
    assert found.mean_wait_h == approx(3 * longer.sum(), rel=0.04)
    assert found.median_wait_h == approx(3 * np.argmax(longer <= 0.5), abs=3)
    assert found.p90_wait_h == approx(3 * np.argmax(longer <= 0.1), abs=6)


def test_a_window_belongs_to_the_month_in_which_it_starts():
    time_us = hourly(90)
    calm = (time_us >= START_US + 31 * DAY - 5 * HOUR) & (time_us < START_US + 31 * DAY + 20 * HOUR)
    january, february, _, april, *_ = case(time_us, calm | (time_us >= START_US + 59 * DAY), 24).months
    assert january.chance_percent == approx(100 * 2 / 744) and not january.lower_bounds
    assert january.mean_wait_h == approx((sum(range(740)) + 675 + 674 + 673) / 744)
    assert (february.status, february.chance_percent) == ("no window", 0)
    assert (february.mean_wait_h, february.p90_wait_h) == (approx(336.5), 605)
    assert april.status == "no data" and math.isnan(april.chance_percent)


def test_a_gap_is_neither_calm_nor_storm():
    time_us = hourly(365)
    kept = np.arange(len(time_us)) % 24 < 20
    assert case(time_us[kept], np.ones(kept.sum(), bool), 12).year.chance_percent == approx(100)
    assert case(time_us[kept], np.ones(kept.sum(), bool), 24).year.status == "no data"
    kept = np.arange(len(time_us)) % 24 < 21  # three hours are bridged
    assert case(time_us[kept], np.ones(kept.sum(), bool), 24).year.chance_percent == approx(100)


def test_a_wait_that_never_ends_is_a_lower_bound():
    windows = weather_windows(Series.of(hourly(31), np.full(744, 2.0)), [1], [24])
    year = windows.cases[0].year
    assert year.status == "no window" and len(year.lower_bounds) == 3 and 600 < year.median_wait_h <= 720
    chance, mean, *_ = window_sheets(windows)
    assert chance.rows[0][2:4] == ["none", "-"] and mean.rows[0][2].startswith(">")
    assert "Feb, Mar" in windows.warnings[0]
    assert next(window_section(windows)) == "No window of 24 h under 1 m was recorded."


def test_a_change_of_interval_and_jitter_favour_no_part():
    """Half-hourly records of 10 calm days, then six-hourly ones of 10 days of storm and 11 calm ones."""
    time_us = START_US + np.r_[0 : 10 * DAY : 30 * MINUTE, 10 * DAY : 40 * DAY : 6 * HOUR]
    calm = (time_us < START_US + 10 * DAY) | (time_us >= START_US + 20 * DAY)
    jitter_us = np.random.default_rng(0).integers(0, 40 * SECOND, len(time_us))
    january = case(time_us + jitter_us, calm, 24).months[0]
    assert january.chance_percent == approx(100 * (744 - 240 - 23.5) / 744, abs=0.01)
    waits = 0.5 * np.arange(240.5, 264, 0.5).sum() + 6 * np.arange(6, 241, 6).sum()
    assert january.mean_wait_h == approx(waits / 744, rel=0.001)


def test_the_year_counts_each_month_for_its_length():
    time_us = hourly(3 * 365)
    january = Series.of(time_us, np.ones(len(time_us))).month == 0
    kept = ~january | (time_us < START_US + 40 * DAY)
    series = Series.of(time_us[kept], np.where(january, 2.0, 0.5)[kept])
    balanced, recorded = (weather_windows(series, [1], [1], balance=b).cases[0].year for b in (True, False))
    assert balanced.chance_percent == approx(100 * (1 - 31 / 365.25))
    assert recorded.chance_percent == approx(100 * (1 - 31 / (3 * 365 - 62)))


@pytest.mark.parametrize(("median_m", "heights_m"), [(2.1, [1.5, 2, 2.5, 3]), (0.02, [0.1, 0.2, 0.3, 0.5])])
def test_the_default_heights_suit_the_site(median_m, heights_m):
    found = weather_windows(Series.of(hourly(10), np.full(240, median_m)))
    assert [(c.hm0_m, c.length_h) for c in found.cases] == [(h, n) for h in heights_m for n in (12, 24, 72)]


def test_one_record_gives_no_windows_and_nonsense_is_refused():
    series = Series.of([START_US], [1.0])
    found = weather_windows(series)
    assert not list(window_sheets(found)) and "No weather windows" in next(window_section(found))
    for heights_m, lengths_h in (([0], [6]), ([math.nan], [6]), ([1], [0])):
        with pytest.raises(ClimateError, match="a window's"):
            weather_windows(series, heights_m, lengths_h)


def test_real_records_agree_with_a_plain_count(real_data):
    series = Study.from_files([real_data / "series" / "ec-benchmark-A.txt"]).series
    hour = (series.time_us - series.time_us[0]) // HOUR
    hm0_m = np.interp(np.arange(hour[-1] + 1), hour, series.hm0_m)
    for before, after in zip(hour[:-1].tolist(), hour[1:].tolist(), strict=True):
        if after - before > 4:
            hm0_m[before + 1 : after] = np.nan
    highest_m = np.lib.stride_tricks.sliding_window_view(hm0_m, 24).max(axis=1).tolist()
    counts, wait, ended = [], -1, False
    for top_m in reversed(highest_m):
        if math.isnan(top_m):
            wait, ended = -1, False
        else:
            wait, ended = (0, True) if top_m < 1.5 else (wait + 1, ended)
        counts.append((wait, ended))
    waits, ended = np.array(counts[::-1]).T
    month = (np.datetime64("1996-01-01T00") + np.arange(len(waits))).astype("datetime64[M]").astype(int) % 12
    for index, found in enumerate(weather_windows(series, [1.5], [24]).cases[0].months):
        rows = (waits >= 0) & (month == index)
        curve = stats.ecdf(stats.CensoredData.right_censored(waits[rows], ended[rows] == 0)).sf
        longer = curve.evaluate(np.arange(waits[rows].max()))
        assert found.chance_percent == approx(100 * np.mean((waits[rows] == 0) & ended[rows]), abs=0.01)
        assert found.mean_wait_h == approx(longer.sum(), rel=0.001)
        assert found.p90_wait_h == np.argmax(longer <= 0.1)


def test_an_easier_window_never_has_the_longer_wait(real_data):
    paths = sorted((real_data / "series").glob("Bdf_waves*.txt"))
    cases = weather_windows(Study.from_files(paths).series, [0.75, 1]).cases
    for figure in ("mean_wait_h", "median_wait_h", "p90_wait_h"):
        waits_h = np.reshape([[getattr(p, figure) for p in (*c.months, c.year)] for c in cases], (2, 3, 13))
        assert (np.diff(waits_h, axis=0) <= 0).all() and (np.diff(waits_h, axis=1) >= 0).all()
