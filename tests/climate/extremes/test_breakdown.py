"""Design heights by direction sector and by month."""

import numpy as np
import pytest
from pytest import approx

from station.climate import Series, TooLittleData, by_month, by_sector, design
from tests.rigs import seas

TIME_US, HM0_M = seas.sea(10)


def heights_m(found):
    return {subset.name: subset.estimates[0].hs_m for subset in found.subsets}


def test_each_sector_has_the_height_of_its_own_seas():
    """Every other record is from the north, about 0 degrees, and half as high."""
    north = np.arange(len(HM0_M)) % 2 == 0
    direction_deg = np.where(north, np.resize([359, 0, 1, 0, 360, 0], len(north)), 225)
    hm0_m = np.repeat(HM0_M[::2], 2) * np.where(north, 0.5, 1)
    found = by_sector(Series.of(TIME_US, hm0_m, direction_deg=direction_deg), 8, [50])
    whole_m = found.whole.estimates[0].hs_m
    assert (heights_m(found)["SW"], heights_m(found)["N"]) == approx((whole_m, whole_m / 2), rel=1e-3)
    assert found.rows(50)[0].items() >= {"from_deg": 337.5, "to_deg": 22.5, "refusal": None}.items()


def test_a_sector_with_few_storms_is_refused_but_shows_its_highest_sea():
    direction_deg = np.where(HM0_M < 1.5, 180.0, 270.0)
    direction_deg[HM0_M.argmax()] = 90
    found = by_sector(Series.of(TIME_US, HM0_M, direction_deg=direction_deg), 4, [50])
    north, east, south, west = found.rows(50)
    assert all(row["hs_m"] is None and "too few storms" in row["refusal"] for row in (north, east, south))
    assert (north["highest_measured_m"], east["highest_measured_m"]) == (None, approx(HM0_M.max()))
    assert west["hs_m"] > 0 and "N, E, S" in found.warnings[0]


def test_directions_for_part_of_the_time_give_the_rate_of_that_part():
    half = np.arange(len(HM0_M)) < len(HM0_M) // 2
    hm0_m = np.where(half, HM0_M, 1.5 * HM0_M)
    found = by_sector(Series.of(TIME_US, hm0_m, direction_deg=np.where(half, 0, np.nan)), 2, [50])
    assert heights_m(found)["N"] == approx(
        design(Series.of(TIME_US[half], HM0_M[half]), targets=[50]).rarest.hs_m, rel=1e-3
    )  # two days more borrow a direction
    assert "have no direction within" in found.warnings[0]
    with pytest.raises(TooLittleData, match="too few records have a direction"):
        by_sector(Series.of(TIME_US, hm0_m, direction_deg=np.where(np.arange(len(half)) < 99, 0, np.nan)))


def test_a_storm_that_loses_its_direction_keeps_its_sector():
    found = by_sector(Series.of(TIME_US, HM0_M, direction_deg=np.where(HM0_M < 5, 270, np.nan)), 4, [50])
    assert heights_m(found)["W"] == approx(found.whole.estimates[0].hs_m, rel=0.01)
    assert "given that of the nearest record" in found.warnings[0]


def test_months_follow_the_season_and_none_is_above_the_year_without_a_word():
    found = by_month(seas.series(20, season=0.4), [1, 100])
    whole_m, rows = found.whole.estimates[1].hs_m, found.rows(100)
    one_month_m = seas.gumbel_height_m(100, seas.PER_YEAR / 12)
    assert rows[0]["lower_m"] < 1.39 * one_month_m < rows[0]["upper_m"]
    assert rows[6]["lower_m"] < 0.61 * one_month_m < rows[6]["upper_m"] < rows[0]["lower_m"]
    capped = [row["name"] for row in rows if row["fitted_hs_m"] > whole_m]
    assert capped == [row["name"] for row in rows if row["capped"]] != []
    assert max(row["hs_m"] for row in rows) == approx(whole_m) and capped[-1] in found.warnings[0]


def test_a_lone_height_is_in_no_month():
    found = by_month(Series.of(TIME_US, np.where(np.arange(len(HM0_M)) == 999, 19.5, HM0_M)), [50])
    assert max(subset.highest_m for subset in found.subsets) == HM0_M.max()
