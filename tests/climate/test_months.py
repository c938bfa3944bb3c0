"""Calendar arithmetic."""

import numpy as np

from station.climate import months


def test_the_month_index_is_the_same_in_every_year():
    times = np.array(["1969-12-31T23:59", "1970-01-01", "2024-02-29", "2025-12-01"], "datetime64[us]")
    assert months.month_index(times.astype(np.int64)).tolist() == [11, 0, 1, 11]


def test_a_season_is_named_by_its_ends_only_if_it_is_unbroken():
    assert months.season_name((11, 12, 1)) == "Nov-Jan"
    assert months.season_name((1, 3, 4)) == "Jan, Mar, Apr"
