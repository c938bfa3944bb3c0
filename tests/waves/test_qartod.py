import numpy as np
import pytest

from station.waves import SERIES_MEMORY, Flag, roll_up, series_flags

TIME_S = np.arange(12) * 1800.0
STEADY_M = 2 + 0.1 * np.sin(np.arange(12))


def suspects(hm0_m, tp_s=9.0, te_s=8.0):
    flags = series_flags(TIME_S, hm0_m, np.full(12, tp_s), np.full(12, te_s))
    assert not any((values == Flag.FAIL).any() for values in flags.values())
    return {test for test, values in flags.items() if values[-1] == Flag.SUSPECT}


def test_each_test_finds_its_own_fault():
    assert suspects(STEADY_M) == set()
    assert suspects(np.full(12, 2.0)) == {"flat_line"}
    assert suspects(np.append(STEADY_M[:-1], 8)) == {"rate_of_change", "mean_deviation"}
    assert suspects(STEADY_M, tp_s=3) == {"parameter_range"}
    assert suspects(STEADY_M, tp_s=33) == {"frequency_range"}
    assert suspects(STEADY_M, te_s=25) == {"low_frequency"}


def test_a_storm_may_rise_by_two_metres_an_hour():
    assert suspects(2 + 2 * TIME_S / 3600, tp_s=15) == set()


def test_flags_depend_only_on_the_last_few_records():
    series = np.arange(40) * 1800.0, np.random.default_rng(0).lognormal(0.5, 0.7, 40), np.full(40, 9.0)
    whole, tail = series_flags(*series), series_flags(*(values[20:] for values in series))
    assert all((whole[test][20 + SERIES_MEMORY :] == tail[test][SERIES_MEMORY:]).all() for test in whole)
    assert whole["rate_of_change"][0] == Flag.NOT_EVALUATED


def test_flags_roll_up_in_qartods_order():
    assert roll_up([[9, 9, 2, 1, 3], [9, 2, 1, 3, 4]]).tolist() == [9, 2, 1, 3, 4]


def test_records_out_of_order_are_refused():
    with pytest.raises(ValueError, match="order of time"):
        series_flags([2, 1], [1, 1], [9, 9])
