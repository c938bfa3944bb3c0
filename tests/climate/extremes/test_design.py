"""Design waves from a series: its samples, its missed peaks, its warnings and its refusals."""

import numpy as np
import pytest
from pytest import approx

from station.climate import ClimateError, Method, Series, Site, TooLittleData, compare, design, maxima
from station.climate.extremes.samples.from_series import take_sample
from station.times import DAY, HOUR, parse_time
from tests.rigs import seas

TIME_US, HM0_M = seas.sea(10)
MONTH = TIME_US.astype("datetime64[us]").astype("datetime64[M]")
WHOLE = Series.of(TIME_US, HM0_M)


def without(lost):
    return Series.of(TIME_US[~lost], HM0_M[~lost], lost_us=TIME_US[lost])


def quick(series, targets=(50,), **choices):
    return design(series, Method(**{"limits": "none"} | choices), targets)


def warns(found, words):
    return any(words in warning for warning in found.warnings)


def test_rossouws_method_is_gumbel_by_moments_on_all_records():
    [row] = design(WHOLE, Method("all"), [50]).rows()
    scale_m = HM0_M.std(ddof=1) * np.sqrt(6) / np.pi
    expected_m = HM0_M.mean() + scale_m * (np.log(50 * 2922) - np.euler_gamma)
    assert (row["sample"], row["distribution"], row["fit"], row["n"]) == ("all", "gumbel", "moments", 29220)
    assert row["hs_m"] == approx(expected_m, abs=1e-3)
    assert row["warnings"] == []


def test_a_height_that_stands_alone_is_pointed_out_and_a_sudden_storm_is_not():
    heights = HM0_M.copy()
    heights[7:10] = 0.4, 19.5, 0.5
    assert quick(Series.of(TIME_US, heights)).warnings[0].startswith("Check the record of 2001-01-02T00:00")
    heights[7:12] = 0.4, 9, 12, 7, 0.5
    assert not warns(quick(Series.of(TIME_US, heights)), "Check the record")


def test_gaps_do_not_change_the_number_of_records_in_a_year():
    kept = np.random.default_rng(0).random(len(TIME_US)) < 0.6
    found = quick(Series.of(TIME_US[kept], HM0_M[kept]))
    assert found.fitted.per_year == approx(2922)
    assert found.values[0].hs_m == approx(quick(WHOLE).values[0].hs_m, rel=0.01)


def test_blocks_follow_the_calendar():
    monthly = take_sample(WHOLE, Method("monthly"))
    assert monthly.heights_m == approx([HM0_M[month == MONTH].max() for month in np.unique(MONTH)[:120]])
    season = (MONTH.astype(int) - 9) // 12
    winter = np.isin(MONTH.astype(int) % 12, (9, 10, 11, 0, 1, 2))
    annual = take_sample(WHOLE, Method("annual", months=(10, 11, 12, 1, 2, 3), first_month=10))
    assert annual.heights_m[1:10] == approx([HM0_M[winter & (season == s)].max() for s in range(31, 40)])
    weekly = take_sample(WHOLE, Method("weekly"))
    assert weekly.heights_m[:500] == approx(HM0_M[: 500 * 56].reshape(500, 56).max(axis=1))  # from a Monday


@pytest.mark.parametrize("censored", [False, True])
def test_a_stray_record_in_a_new_year_is_no_annual_maximum(censored):
    stop = np.searchsorted(TIME_US, parse_time("2010"))
    whole, stray = (Series.of(TIME_US[:n], HM0_M[:n]) for n in (stop, stop + 1))
    found, expected = (quick(each, sample="annual", censored=censored) for each in (stray, whole))
    assert len(found.fitted.sample) == 9
    assert found.values[0].hs_m == expected.values[0].hs_m


def test_a_storm_gives_one_peak():
    hm0_m = np.ones(2922)
    hm0_m[[100, 104, 115, 140, 1000]] = 5, 7, 6, 5.5, 8  # the fourth is 75 h after the third
    sample = take_sample(Series.of(TIME_US[:2922], hm0_m), Method("peaks", threshold_m=4))
    assert sample.heights_m.tolist() == [7, 5.5, 8]
    assert sample.per_year == approx(3, rel=0.01)


def test_storm_records_enter_only_maxima_and_only_if_asked():
    top = HM0_M.argmax()
    series = Series.of(TIME_US, HM0_M, storms=Series.of(TIME_US[top] + np.array([1, 2]) * HOUR, [14.0, 15.0]))
    assert quick(series).values[0].hs_m == quick(WHOLE).values[0].hs_m
    assert take_sample(series, Method("annual")).heights_m.max() == HM0_M.max()
    assert take_sample(series, Method("annual", storm_records=True)).heights_m.max() == 15


def test_a_gap_in_a_rising_sea_makes_its_month_a_lower_bound():
    top = HM0_M.argmax()
    series = without((TIME_US[top] <= TIME_US) & (TIME_US[top] + 2 * DAY > TIME_US))
    found = quick(series, sample="monthly")
    [doubt], [value] = found.lower_bounds, found.values
    assert doubt.period == str(MONTH[top]) and "gap of 2 days" in doubt.reason
    assert value.hs_m == value.censored_hs_m > value.uncensored_hs_m
    assert value.uncensored_hs_m == quick(series, sample="monthly", censored=False).values[0].hs_m
    assert warns(found, f"from {value.uncensored_hs_m:.2f} to {value.hs_m:.2f} m")
    assert warns(quick(series), f"Peak probably missed in {doubt.period}")


def test_a_gap_in_a_calm_is_harmless_and_a_month_half_seen_is_not():
    calm = int(np.convolve(HM0_M, np.ones(12), "valid").argmin())
    assert not quick(
        without(np.isin(np.arange(len(HM0_M)), calm + np.arange(2, 10))), sample="monthly"
    ).lower_bounds
    series = without((parse_time("2004-03-10") < TIME_US) & (parse_time("2004-04") > TIME_US))
    [doubt] = quick(series, sample="monthly").lower_bounds
    assert doubt.period == "2004-03" and "29 % covered" in doubt.reason


def test_lower_bounds_remove_most_of_the_bias_of_losses_in_storms():
    errors = []
    for seed in range(12):
        time_us, hm0_m = seas.sea(10, seed)
        failing = np.random.default_rng(seed).random(len(hm0_m)) < 0.1 * (hm0_m - 5)
        lost = np.convolve(failing, np.ones(6))[: len(hm0_m)] > 0
        [value] = quick(Series.of(time_us[~lost], hm0_m[~lost]), sample="monthly").values
        [whole] = quick(Series.of(time_us, hm0_m), sample="monthly").values
        errors.append([value.uncensored_hs_m - whole.hs_m, value.hs_m - whole.hs_m])
    plain_m, censored_m = np.mean(errors, axis=0)
    assert plain_m < -0.5 and abs(censored_m) < -plain_m / 2


def test_warnings():
    assert warns(quick(seas.series(1)), "Short record")
    assert warns(design(WHOLE, site=Site(depth_m=20)), "Too high for the depth")
    assert not warns(design(WHOLE, site=Site(depth_m=88)), "depth")
    assert warns(quick(seas.series(10, season=0.3), sample="monthly"), "differ by season")
    assert warns(quick(Series.of(TIME_US, HM0_M**2 / 6)), "The fit may be too low")


def test_lost_winters_are_named_and_can_be_balanced():
    hm0_m = np.tile(seas.sea(1, season=0.3)[1], 10)
    kept = ~np.isin(MONTH.astype(int) % 12, (11, 0, 1)) | (parse_time("2005") > TIME_US)
    series, whole_m = Series.of(TIME_US[kept], hm0_m[kept]), quick(Series.of(TIME_US, hm0_m)).values[0].hs_m
    assert warns(quick(series), "Unbalanced season: Jan, Feb, Dec")
    plain_m, balanced_m = (quick(series, balance=each).values[0].hs_m for each in (False, True))
    assert plain_m < whole_m - 0.2 and balanced_m == approx(whole_m, abs=0.02)


@pytest.mark.parametrize(
    ("data", "choices", "words"),
    [
        (seas.series(0.3), {}, "180 days"),
        (seas.series(3), {"sample": "annual"}, "3 usable annual maxima"),
        (seas.series(3), {"seasons": "compound"}, "too few maxima"),
        (WHOLE, {"threshold_m": 25}, "0 usable storm peaks"),
        (Series.of(TIME_US, np.ones(len(TIME_US))), {}, "hardly vary"),
        (maxima([5] * 9, "annual"), {}, "all the same"),
        (maxima(range(1, 7), "annual", lower_bound=[1, 1, 1, 1, 0, 0]), {"censored": True}, "only 2"),
    ],
)
def test_too_little_data_is_refused(data, choices, words):
    with pytest.raises(TooLittleData, match=words):
        design(data, Method(**choices))


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"sample": "all", "censored": True}, "--sample monthly"),
        ({"sample": "annual", "fit": "lsq", "censored": True}, "--fit mle"),
        ({"limits": "asymptotic"}, "independent"),
        ({"distribution": "cauchy"}, "choose from gumbel"),
        ({"sample": "annual"}, "no return value for 1 year"),
    ],
)
def test_choices_that_do_not_combine_are_refused_with_a_remedy(choices, words):
    with pytest.raises(ClimateError, match=words):
        design(WHOLE, Method(**choices), [1])


def test_a_comparison_holds_what_is_named_and_drops_what_the_record_cannot_bear():
    found = compare(seas.series(3), Method(distribution="gumbel", limits="none"), [1, 50])
    assert {each.fitted.method.distribution for each in found} == {"gumbel"}
    assert {each.fitted.sample.kind for each in found} == {"all", "weekly", "monthly", "peaks"}
    [seasonal] = [each for each in found if each.fitted.method.seasons != "none"]
    assert [value.years for value in seasonal.values] == [50]


def test_the_design_spectrum_holds_the_design_height():
    sea = quick(WHOLE).values[0].sea
    frequency_hz, density = sea.spectrum()
    assert 4 * np.sqrt(np.trapezoid(density, frequency_hz)) == approx(sea.hs_m, rel=0.002)
    assert 1 / frequency_hz[density.argmax()] == approx(sea.tp_s)


def test_the_individual_wave_of_a_steady_sea_is_rayleighs():
    hm0_m = 2 + 1e-3 * np.sin(np.arange(2922))
    [value] = quick(Series.of(TIME_US[:2922], hm0_m, tz_s=np.full(2922, 5.0))).values
    expected_m = 2 * np.sqrt(np.log(50 * 365.25 * 86400 / 5) / 2)
    assert (value.individual_wave_m, value.individual_wave_records_m) == approx([expected_m] * 2, rel=0.002)
