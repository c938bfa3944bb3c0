"""Contours of Hs and period, against a known joint distribution and against virocon."""

import json
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from station.climate import ClimateError, Series, TooLittleData
from station.climate.extremes.contour import contours
from station.climate.json_values import json_value
from station.report.design.contour import contour_sheets
from station.report.design.contour_section import contour_section
from station.report.study import Study
from station.times import HOUR

COUNT = 10 * 8766
TIME_US = HOUR * np.arange(COUNT)
HEIGHTS = stats.exponweib(2.0, 1.3, scale=1.2)


def true_period_s(hs_m, deviations):
    """Tp with a median of 5 + 3 sqrt(Hs), 0.1 in its logarithm below that and 1.5 s above."""
    median_s = 5 + 3 * np.sqrt(hs_m)
    return np.where(deviations < 0, median_s * np.exp(0.1 * deviations), median_s + 1.5 * deviations)


RANDOM = np.random.default_rng(0)
HS_M = HEIGHTS.ppf(RANDOM.permutation(np.arange(0.5, COUNT) / COUNT))
TP_S = true_period_s(HS_M, RANDOM.standard_normal(COUNT))


def sea(hs_m=HS_M, rows=slice(None), **periods):
    return Series.of(
        TIME_US[rows], hs_m[rows], **{k: v[rows] for k, v in (periods or {"tp_s": TP_S}).items()}
    )


def test_a_known_distribution_gives_its_own_contour():
    for found, years in zip(contours(sea(), [50, 1]), [50, 1], strict=True):
        radius, angle = stats.norm.isf(1 / (8766 * years)), np.radians(np.arange(0, 360, 2))
        hs_m = HEIGHTS.isf(stats.norm.sf(radius * np.cos(angle)))
        assert found.hs_m == approx(hs_m, rel=0.005, abs=0.002)
        assert found.period_s == approx(true_period_s(hs_m, radius * np.sin(angle)), rel=0.04)
        assert (found.highest_hs_m, found.period_at_highest_s) == (found.hs_m.max(), found.period_s[0])
        assert found.expected_outside == approx(COUNT * stats.chi2.sf(radius**2, 2))
        assert abs(found.outside - found.expected_outside) < 3 * np.sqrt(found.expected_outside) + 1
        assert (found.years, found.period, found.records, found.warnings) == (years, "tp_s", COUNT, [])


def test_a_sea_state_lasts_as_long_as_the_interval():
    [found] = contours(Series.of(3 * TIME_US, HS_M, tp_s=TP_S), [10])
    assert found.duration_h == 3 and found.highest_hs_m == approx(HEIGHTS.isf(1 / 29220), rel=0.005)


def test_lost_winters_do_not_lower_the_contour():
    winter = np.isin(sea().month, (0, 1, 11))
    hs_m, kept = HS_M * np.where(winter, 1.5, 1), ~winter | (np.arange(COUNT) < COUNT // 3)
    [whole], [thinned] = contours(sea(hs_m), [10]), contours(sea(hs_m, kept), [10])
    assert thinned.highest_hs_m == approx(whole.highest_hs_m, rel=0.04)


def test_no_sea_is_steeper_than_the_limit():
    [found] = contours(sea(tz_s=0.45 * TP_S), [100])
    steepness = 2 * np.pi * found.hs_m / (9.81 * found.period_s**2)
    limit = np.interp(found.period_s, (6, 12), (1 / 10, 1 / 15))
    assert found.period == "tz_s" and (steepness / limit).max() == approx(1, abs=0.005)


def test_records_outside_are_counted_and_warned_of():
    tp_s = TP_S.copy()
    tp_s[HS_M.argmax()] = 29
    [found] = contours(sea(tp_s=tp_s), [100])
    assert len(found.warnings) == 1 and "with Tp 29.0 s" in found.warnings[0]
    assert found.period_s == approx(contours(sea(), [100])[0].period_s, rel=0.01)
    tp_s = TP_S.copy()
    tp_s[np.flatnonzero(np.abs(HS_M - 2) < 0.2)[:30]] = 29
    [found] = contours(sea(tp_s=tp_s), [1000])
    assert (found.outside, found.outside_high) == (30, 30) and "30 records above" in found.warnings[-1]


def test_a_contour_far_beyond_the_records_is_warned_of():
    [usual, rare] = contours(sea(rows=slice(8766)), [10, 100])
    assert not usual.warnings and "Only 1.0 years" in rare.warnings[0]
    assert "over twice" in " ".join(contours(sea(HS_M**2 / 9), [1e6])[0].warnings)


def test_tz_is_taken_where_tp_is_mostly_absent_and_calms_of_zero_are_left_out():
    hs_m, tp_s = np.where(np.arange(COUNT) < 100, 0, HS_M), np.where(np.arange(COUNT) < 9000, TP_S, np.nan)
    [found] = contours(sea(hs_m, tp_s=tp_s, tz_s=0.8 * TP_S), [100])
    assert (found.period, found.records) == ("tz_s", COUNT - 100) and found.outside < 10


@pytest.mark.parametrize(
    ("make", "years", "error", "words"),
    [
        (lambda: sea(te_s=TP_S), 10, TooLittleData, "neither Tp nor Tz"),
        (lambda: sea(rows=slice(179 * 24)), 10, TooLittleData, "180 days"),
        (lambda: sea(np.ones(COUNT)), 10, TooLittleData, "vary too little"),
        (sea, 0, ClimateError, "return period"),
        (sea, float("nan"), ClimateError, "return period"),
    ],
)
def test_refusals(make, years, error, words):
    with pytest.raises(error, match=words):
        contours(make(), [years])


def test_the_json_the_tables_and_the_figure():
    series = sea()
    found = contours(series, [1, 100])
    written = json.loads(json.dumps(json_value(found), allow_nan=False))[1]
    assert len(written["hs_m"]) == len(written["period_s"]) == 180
    assert written["model"]["hs"] == approx({"scale_m": 1.2, "shape": 1.3, "exponent": 2.0}, rel=0.02)
    tops, periods = contour_sheets(found)
    assert [row[0] for row in tops.rows] == ["1 year", "100 years"]
    assert float(tops.rows[1][1]) == approx(HEIGHTS.isf(1 / 876600), rel=0.005)
    at_4_m = next(row for row in periods.rows if row[0] == "4.00")[2]
    deviations = np.sqrt(stats.norm.isf(1 / 876600) ** 2 - stats.norm.isf(HEIGHTS.sf(4)) ** 2)
    expected_s = true_period_s(4, np.array([-deviations, deviations]))
    assert [float(each) for each in at_4_m.split(" to ")] == approx(expected_s, rel=0.03)
    svg = list(contour_section(found, series))[1].svg
    assert len(svg) < 100_000 and f"Outside 1 year ({found[0].outside})" in svg


@pytest.mark.real_time
def test_the_tables_need_no_matplotlib():
    code = "import sys, station.report.design.contour; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_ten_real_years_agree_with_virocon(real_data):
    """The figures are those of virocon 2.4.0, with `get_OMAE2020_Hs_Tz` and sea states of one hour."""
    series = Study.from_files([real_data / "series" / "ec-benchmark-A.txt"]).series
    found = contours(series, [1, 10, 50, 100])
    assert [each.highest_hs_m for each in found] == approx([6.996, 9.208, 10.863, 11.602], rel=0.003)
    assert [each.period_at_highest_s for each in found] == approx([8.490, 9.207, 9.688, 9.891], rel=0.01)
    assert found[2].periods_at([2.72, 5.43, 8.15, 9.78])[1] == approx([12.58, 11.03, 10.53, 10.29], rel=0.06)
    # The short side is fitted apart, and is less steep than virocon's. It must hold the later years as well.
    later = Study.from_files([real_data / "series" / "ec-benchmark-A-later.txt.gz"]).series
    for each, outside_virocon in zip(found[1:], (16, 7, 4), strict=True):
        assert each.excludes(later.hm0_m, later.columns["tz_s"]).sum() <= outside_virocon
    assert found[0].outside == approx(found[0].expected_outside, rel=0.3)
    assert found[2].outside == 0 and not any(each.warnings for each in found)


def test_real_peak_periods_with_two_humps_stay_physical(real_data):
    [found] = contours(Study.from_files([real_data / "series" / "Bdf_waves2014.txt"]).series, [100])
    assert found.period == "tp_s" and found.period_s.max() < 30 and found.outside_high <= 2
