"""Real records with real faults. Their labels are model-labelled."""

from functools import cache

import numpy as np
import pytest

from benchmarks.real_records import CHOP, CLALLAM, FILES, NO_SEA, OUTAGE, RADIO, SEA, TRIAXYS, WILD_M
from station.waves import Flag, analyse

pytestmark = pytest.mark.slow

ALLOWED = {SEA: {"good", "suspect"}, NO_SEA: {"suspect", "bad"}, OUTAGE: {"suspect", "bad", "missing"}}


@pytest.fixture(scope="module")
def analysed(real_data):
    @cache
    def by_name(name):
        file = next(file for file in FILES if file.name == name)
        records = file.read(real_data)
        return records, analyse(records, file.rate_hz)

    return lambda file: by_name(file.name)


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_every_sea_is_accepted_and_nothing_else_is_good(analysed, file):
    _, analysis = analysed(file)
    assert not [(i, each) for i, each in enumerate(analysis.quality) if each not in ALLOWED[file.label(i)]]


def test_radio_errors_are_mended_and_nothing_else_is_touched(analysed):
    records, analysis = analysed(RADIO)
    wild = np.abs(records) > WILD_M
    assert set(analysis.quality) == {"good"} and (analysis.flags[wild] == Flag.FAIL).all()
    assert [bool(reasons) for reasons in analysis.reasons] == wild.any(axis=1).tolist()


def test_the_highest_wave_counts_although_a_burst_of_errors_follows_it(analysed):
    records, analysis = analysed(RADIO)
    crest_m, trough_m = records[25, 215:230].max(), records[25, 215:230].min()
    assert analysis.parameters["hmax_m"][25] == pytest.approx(crest_m - trough_m, abs=0.01)


def test_clean_records_give_the_buoys_own_heights(analysed, real_data):
    _, analysis = analysed(TRIAXYS)
    own_m = np.loadtxt(real_data / "heave" / f"{TRIAXYS.name}.buoy.csv", delimiter=",", skiprows=1, usecols=1)
    assert not any(analysis.reasons)
    assert np.median(analysis.parameters["hm0_m"] / own_m) == pytest.approx(1, abs=0.02)


def test_gps_glitches_and_outages_are_not_published_as_waves(analysed):
    """The records on both sides of the outages have an Hm0 of 0.42 to 0.53 m."""
    _, analysis = analysed(CLALLAM)
    hm0_m, hmax_m = analysis.parameters["hm0_m"], analysis.parameters["hmax_m"]
    assert "sawtooth" in [reason.code for reason in analysis.reasons[89]]
    for i in [0, *CLALLAM.outage, 89]:
        assert analysis.quality[i] in ("bad", "missing") or (hm0_m[i] < 0.6 and hmax_m[i] < 1)


def test_a_chop_keeps_its_period_in_slow_noise(analysed):
    periods_s = analysed(CHOP)[1].parameters["tp_s"]
    assert ((periods_s > 2) & (periods_s < 4)).all()
