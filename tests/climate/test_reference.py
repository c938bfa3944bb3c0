"""Whether the measured time was typical, on references whose answers are known."""

import numpy as np
import pytest
from pytest import approx

from station.climate import ClimateError, Series, TooLittleData
from station.climate.reference import Reference, compare_with_reference
from station.formats.series.reference import read_reference
from station.report.climate.reference_section import reference_section
from station.report.study import Study

DAYS = np.arange("2001", "2021", dtype="datetime64[D]")
YEAR = DAYS.astype("datetime64[Y]").astype(int) + 1970
MONTH = DAYS.astype("datetime64[M]").astype(int) % 12
SEASON = 1 + 0.4 * np.cos(2 * np.pi * MONTH / 12)
WEATHER = np.random.default_rng(0).weibull(2, len(DAYS))
LAST = YEAR >= 2019


def compare(values, measured=LAST, quantity="waves", site=None):
    site = values if site is None else site
    return compare_with_reference(
        Series.of(DAYS[measured], site[measured]), Reference.of(DAYS, values, quantity)
    )


@pytest.mark.parametrize(
    ("factor", "quantity", "verdict"),
    [(0.9, "waves", "calmer"), (1.04, "waves", "typical"), (1.04, "wind", "stormier")],
)
def test_a_known_change_of_the_mean_is_found(factor, quantity, verdict):
    """The storms reach one height in all years, so the mean decides."""
    found = compare(
        np.where(np.arange(len(DAYS)) % 50, SEASON * np.where(LAST, factor, 1), 1.6), LAST, quantity
    )
    assert found.mean.difference_percent == approx(100 * (factor / (0.9 + 0.1 * factor) - 1), rel=0.06)
    assert found.verdict == verdict and verdict in found.summary
    assert (found.years, found.overlap_years, found.covered_percent) == approx((20, 2, 100), abs=0.01)
    assert [year.measured_percent for year in found.by_year] == approx([0] * 18 + [100] * 2)
    assert bool(found.warnings) == (verdict != "typical")


def test_an_ordinary_winter_is_typical_of_winters():
    found = compare(SEASON, (YEAR == 2010) & (MONTH < 2))
    assert found.verdict == "typical" and found.mean.difference_percent == approx(0, abs=1e-6)
    assert [month.verdict for month in found.months] == ["typical"] * 2 + [None] * 10


def test_each_month_has_its_own_verdict_and_spread():
    values = np.where((YEAR == 2020) & (MONTH == 2), 3.0, 1.0)
    march, april = compare(values, YEAR == 2020).months[2:4]
    assert (march.mean.measured, march.mean.long_term) == approx((3, 1.1))
    assert march.deviation == approx(np.std([1] * 19 + [3], ddof=1))
    assert (march.verdict, april.verdict) == ("stormier", "typical")


def test_storms_that_the_site_lost_make_its_time_calmer():
    found = compare(WEATHER, (YEAR > 2010) & (WEATHER < 1.9))
    assert found.storm_level.long_term == approx(np.sqrt(np.log(100)), rel=0.03)
    assert found.verdict == "calmer" and "worst storm was not measured" in found.warnings[1]


def test_a_shared_season_is_no_correlation():
    other = np.random.default_rng(1).weibull(2, len(DAYS))
    unrelated = compare(5 * SEASON + WEATHER, YEAR > 2012, site=5 * SEASON + other)
    assert abs(unrelated.correlation) < 0.25 and "poorly" in unrelated.summary
    [warning] = compare(WEATHER * np.where(LAST, 2, 1), site=other).warnings
    assert "says little" in warning
    assert compare(WEATHER, site=WEATHER + other).correlation == approx(np.sqrt(0.5), abs=0.05)


@pytest.mark.parametrize("day", [0, 14, 27])
def test_monthly_means_may_be_dated_anywhere_in_their_month(day):
    months = np.arange("2001", "2021", dtype="datetime64[M]")
    means = np.random.default_rng(0).uniform(5, 10, 240)
    site = Series.of(DAYS[LAST], means[12 * (YEAR[LAST] - 2001) + MONTH[LAST]])
    found = compare_with_reference(site, Reference.of(months.astype("datetime64[D]") + day, means, "wind"))
    assert found.mean.measured == approx(site.hm0_m.mean()) and found.correlation == approx(1)
    assert (found.pairs, found.correlation_of) == (24, "monthly means") and np.isnan(
        found.storm_level.measured
    )
    if not day:
        summary, _, figure, *sheets = reference_section(found)
        assert "too far apart to show storms" in summary and "Storm level" not in figure.svg + str(sheets)


@pytest.mark.parametrize(
    ("site", "reference", "error", "words"),
    [
        (LAST, ~LAST, TooLittleData, "share no time"),
        (np.datetime64("2018-12-22") <= DAYS, ~LAST, TooLittleData, "share only 10"),
        (LAST, LAST, TooLittleData, "hardly longer"),
        (YEAR < 2020, LAST, TooLittleData, "hardly longer"),
        ((YEAR == 2020) & (MONTH < 3), YEAR == 2020, TooLittleData, "hardly longer"),
        (LAST, np.arange(len(DAYS)) % 365 == 0, ClimateError, "give monthly means"),
    ],
)
def test_refusals(site, reference, error, words):
    with pytest.raises(error, match=words):
        long = Reference.of(DAYS[reference], WEATHER[reference], "wind")
        compare_with_reference(Series.of(DAYS[site], WEATHER[site]), long)


def test_ten_real_years_were_typical_but_missed_the_worst_storm(real_data):
    files = [real_data / "series" / name for name in ("ec-benchmark-A.txt", "ec-benchmark-A-later.txt.gz")]
    series, reference = Study.from_files(files[:1]).series, read_reference(files)
    found = compare_with_reference(series, reference)
    assert found.verdict == "typical" and found.correlation == approx(1)
    assert found.mean.measured == approx(series.hm0_m.mean())
    assert found.storm_level.long_term == approx(np.quantile(reference.series.hm0_m, 0.99), rel=0.01)
    assert "11.8 m on 2010-02-26, against 7.1 m" in found.warnings[0]
