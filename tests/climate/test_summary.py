"""The statistics of the climate, on seas whose answers are known."""

import json

import numpy as np
import pytest
from pytest import approx

from station.climate import Series, Spectra, TooLittleData, as_hm0, climate, fill_from, ship_periods
from station.times import DAY, HOUR, MINUTE, parse_time
from station.waves.models import jonswap
from tests.rigs import seas

TIME_US, HM0_M = seas.sea(4)
COUNT = len(TIME_US)


def spells(found, kind, hm0_m):
    return next(each for each in found.persistence[kind] if each.hm0_m == hm0_m)


def test_means_and_exceedance_of_an_even_record():
    found = climate(Series.of(TIME_US, HM0_M))
    heights, year = found.occurrence["hm0_m"]["year"], HM0_M[: 365 * 8]
    assert (found.return_percent, found.years, found.interval_s) == (100, 4, 10_800)
    assert found.mean_hm0_m == approx(HM0_M.mean())
    assert heights.exceeded["1"] == approx(np.quantile(HM0_M, 0.99), abs=0.01)
    assert heights.exceedance_percent[8] == approx(100 * np.mean(HM0_M >= 4))
    assert found.months[0].variance_m2 == approx(HM0_M[: 31 * 8].var())
    assert found.by_year[0].largest_mean_m["10"] == approx(np.sort(year)[-10:].mean())
    assert found.storms[0].hm0_m == HM0_M.max()
    assert np.diff(sorted(storm.time_us for storm in found.storms)).min() > 2 * DAY
    assert found.warnings == []


def test_a_change_of_interval_does_not_favour_the_denser_part():
    time_us = seas.START_US + np.append(
        np.arange(0, 30 * DAY, 3 * HOUR), np.arange(30 * DAY, 60 * DAY, 30 * MINUTE)
    )
    found = climate(Series.of(time_us, np.where(time_us < seas.START_US + 30 * DAY, 1.0, 3.0)))
    assert (found.mean_hm0_m, found.return_percent) == approx((2, 100))


def test_bursts_of_records_in_storms_do_not_raise_the_mean():
    stormy = HM0_M > 5
    extra = (TIME_US[stormy, None] + np.arange(1, 6) * 30 * MINUTE).ravel()
    found = climate(Series.of(np.append(TIME_US, extra), np.append(HM0_M, np.repeat(HM0_M[stormy], 5))))
    assert found.mean_hm0_m == approx(HM0_M.mean(), rel=0.003)
    assert found.return_percent > 99.7


def test_storm_records_are_counted_in_nothing():
    plain = climate(Series.of(TIME_US, HM0_M)).json()
    found = climate(
        Series.of(TIME_US, HM0_M, storms=Series.of(TIME_US[:50] + HOUR, np.full(50, 12.0)))
    ).json()
    assert {key for key in plain if plain[key] != found[key]} <= {
        "storm_records",
        "highest_storm_hm0_m",
        "storms",
    }
    assert found["storm_records"] == 50


def test_months_weigh_the_same_however_much_of_them_was_lost():
    series = Series.of(TIME_US, HM0_M)
    hm0_m = np.where(series.month < 3, 4.0, 1.0)
    kept = (series.month >= 3) | (parse_time("2002") > TIME_US)
    found = climate(Series.of(TIME_US[kept], hm0_m[kept]))
    assert found.mean_hm0_m == approx(hm0_m.mean(), rel=1e-3)
    assert found.recorded_mean_hm0_m == approx(hm0_m[kept].mean())
    assert [month.return_percent for month in found.months[11:16]] == approx([100, 0, 0, 0, 100])
    assert "Unbalanced season: Jan, Feb, Mar" in found.warnings[0]


def test_lost_slots_at_the_end_count_against_the_return():
    found = climate(Series.of(TIME_US[:300], HM0_M[:300], lost_us=TIME_US[300:400]))
    assert found.return_percent == approx(75)


def test_scatter_energy_and_rose_of_two_seas():
    high = np.arange(COUNT) % 4 == 0
    te_s = np.where(high, 10.0, 5.0)
    series = Series.of(TIME_US, np.where(high, 4.0, 1.0), te_s=te_s, direction_deg=np.where(high, 355, 90))
    found = climate(series)
    time, energy = found.scatter["te_s"]["year"].parts_per_thousand, found.energy["year"].parts_per_thousand
    assert (time[8, 20], time[2, 10]) == approx((250, 750))
    assert found.mean_power_kw_m == approx(0.49 * (160 / 4 + 5 * 3 / 4))
    assert energy[8, 20] == approx(1000 * 160 / 175)
    by_sector = dict(zip(found.rose.sectors, found.rose.percent.sum(axis=1), strict=True))
    assert (by_sector["N"], by_sector["E"]) == approx((25, 75))


@pytest.mark.parametrize(("lost", "longest_h"), [(7, 48), (8, 21)])
def test_persistence_bridges_up_to_seven_records(lost, longest_h):
    hm0_m = np.ones(400)
    hm0_m[100:116] = 4.2
    kept = ~np.isin(np.arange(400), 101 + np.arange(lost))
    assert spells(climate(Series.of(TIME_US[:400][kept], hm0_m[kept])), "storms", 3).longest_h == longest_h


def test_persistence_of_a_regular_sea():
    found = climate(Series.of(TIME_US, np.where((np.arange(COUNT) + 8) % 40 < 4, 1.0, 4.2)))
    calms, storms = spells(found, "calms", 2), spells(found, "storms", 2)
    assert (calms.mean_h, storms.mean_h, calms.per_year) == approx((12, 108, 365.25 / 5), rel=0.005)
    assert (calms.lasting_percent["12"], calms.lasting_percent["24"]) == (100, 0)


def test_losses_in_storms_are_told_from_losses_at_random():
    chance = np.random.default_rng(0).random(COUNT)
    for lost, favour in ((chance < 0.1 * (HM0_M - 4), True), (chance < 0.01, False)):
        found = climate(Series.of(TIME_US[~lost], HM0_M[~lost]))
        assert found.losses.favour_storms is favour
        assert any("lost in high seas" in warning for warning in found.warnings) is favour


def test_serial_correlation_does_not_close_up_gaps():
    kept = np.random.default_rng(0).random(COUNT) < 0.6
    found = climate(Series.of(TIME_US[kept], HM0_M[kept])).serial_correlation
    expected = [np.corrcoef(HM0_M[: -lag // 3], HM0_M[lag // 3 :])[0, 1] for lag in found.lags_h]
    assert found.coefficients == approx(expected, abs=0.04)


def test_mean_spectra_by_class():
    frequency_hz, hm0_m = np.arange(1, 101) / 200, np.tile([1.2, 4.2], 100)
    density = np.array([jonswap(frequency_hz, each, 5 if each < 2 else 10) for each in hm0_m])
    found = climate(Series.of(TIME_US[:200], hm0_m), Spectra(TIME_US[:200], frequency_hz, density)).spectra
    assert [(c.from_hm0_m, c.records, c.peak_hz) for c in found.classes] == [(1, 100, 0.2), (4, 100, 0.1)]
    assert found.classes[1].relative_density == approx(density[1] / density[1].max())
    assert found.exceeded_m2_hz["10"] == approx(density[:2].max(axis=0))


def test_gaps_are_filled_from_a_neighbour():
    kept = ~np.isin(np.arange(COUNT), np.arange(500, 700))
    series = Series.of(TIME_US[kept], HM0_M[kept])
    filled, line = fill_from(series, Series.of(TIME_US + 10 * MINUTE, (HM0_M + 0.2) / 1.25))
    assert (line.slope, line.intercept_m, line.filled) == approx((1.25, -0.2, 200))
    assert filled.hm0_m == approx(HM0_M)
    with pytest.raises(TooLittleData, match="correlation"):
        fill_from(series, seas.series(4, seed=5))


def test_older_measures():
    assert [as_hm0(4, name) for name in ("ship", "ship-c", "h1")] == approx([4.2, 4.8, 4 / 1.53])
    assert ship_periods(10) == approx((8.395, 11.7))


@pytest.mark.parametrize("hm0_m", [[1.0], [0.0, 0.0, 0.0], [2.0, np.nan, 24.0]])
def test_the_least_of_records_give_plain_json_and_a_warning(hm0_m):
    found = climate(Series.of(TIME_US[: len(hm0_m)], hm0_m, tz_s=np.full(len(hm0_m), 5.0))).json()
    assert any("Short record" in each for each in json.loads(json.dumps(found, allow_nan=False))["warnings"])
