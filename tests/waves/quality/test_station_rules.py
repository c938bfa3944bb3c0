"""The station's own rules, a behaviour at a time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.waves import Flag, Recipe, analyse
from tests.rigs.hut import unit_sea

SEA = (3 * unit_sea(2048, seed=5)).round(2)
TIME_S = np.arange(2048) / 2
NOISE = np.random.default_rng(0).normal(size=2048)
CLEAN = analyse(SEA, 2.0).parameters


def codes(analysis):
    return [reason.code for reason in analysis.reasons[0]]


def between(start_s, stop_s):
    return (start_s <= TIME_S) & (stop_s > TIME_S)


@pytest.mark.parametrize("at", [0, 1, 700, int(SEA.argmax()), 2046, 2047])
@pytest.mark.parametrize("size_m", [2.5, -15])
def test_a_spike_is_flagged_and_mended_on_a_copy(at, size_m):
    record = SEA.copy()
    record[at] += size_m
    analysis = analyse(record, 2.0)
    assert record[at] == SEA[at] + size_m
    assert (analysis.quality, codes(analysis)) == (["good"], ["spike"])
    assert np.flatnonzero(analysis.flags[0] != Flag.PASS).tolist() == [at]
    assert np.flatnonzero(analysis.repaired_m[0] != record).tolist() == [at]
    assert analysis.parameters["repaired_samples"] == 1
    assert analysis.repaired_m[0, at] == pytest.approx(SEA[at], abs=0.3)


@pytest.mark.parametrize("rules", ["station", "csir"])
@pytest.mark.parametrize(("rank", "flagged"), [(-1, 1), (-2, 0)], ids=["highest", "second"])
def test_a_repaired_wave_counts_and_is_marked_if_it_is_the_highest(rules, rank, flagged):
    waves = np.split(np.arange(2048), np.flatnonzero((SEA[:-1] < 0) & (SEA[1:] >= 0)) + 1)[1:-1]
    ranked = sorted(waves, key=lambda wave: np.ptp(SEA[wave]))
    lost = ranked[rank][SEA[ranked[rank]].argmax() + 2]  # on the way down from the crest
    record = SEA.copy()
    record[lost] = np.nan
    analysis = analyse(record, 2.0, Recipe(rules=rules))
    found = analysis.parameters
    assert found["hmax_m"] == pytest.approx(np.ptp(SEA[ranked[-1]]), abs=0.005)
    assert (found["hmax_repaired"], CLEAN["hmax_repaired"]) == (flagged, 0)
    for name in ("crest_m", "h1_m", "group2_m", "group5_m", "longest_run"):
        assert found[name] == pytest.approx(CLEAN[name], abs=0.005)
    assert analysis.flags[0, lost] == Flag.MISSING
    assert found["missing_samples"] == found["repaired_samples"] == 1


def test_a_record_with_no_highest_wave_does_not_say_whether_it_was_repaired():
    found = analyse(np.stack([np.zeros(2048), np.full(2048, np.nan)]), 2.0).parameters
    assert np.isnan([found["hmax_m"], found["hmax_repaired"]]).all()


@pytest.mark.parametrize(("hm0_m", "tp_s", "rate_hz"), [(12, 15, 2.0), (3, 9, 1.28), (0.5, 6, 4.0)])
def test_a_rogue_wave_is_left_alone(hm0_m, tp_s, rate_hz):
    """Like the Draupner wave: a sharp crest of 1.55 Hs, between shallow troughs."""
    waves = (np.arange(2048) - 900) / (rate_hz * tp_s)
    packet = np.exp(-((waves / 0.8) ** 2))
    rogue = packet * (1.35 * np.cos(2 * np.pi * waves) + 0.2 * np.cos(4 * np.pi * waves))
    record = hm0_m * (unit_sea(2048, tp_s, rate_hz=rate_hz) * (1 - packet) + rogue)
    analysis = analyse(record, rate_hz)
    height_m = np.ptp(record[np.abs(waves - 0.25) < 0.5])
    expected = ["high_wave"] if height_m > 2.2 * analysis.parameters["hm0_m"] else []
    assert (analysis.quality, codes(analysis)) == (["good"], expected)
    assert (analysis.repaired_m == record).all()
    assert analysis.parameters["hmax_m"] == pytest.approx(height_m, rel=0.01)


SWING_M = 6 * between(600, 1024) * np.exp((600 - TIME_S).clip(None, 0) / 50) * np.sin((TIME_S - 600) / 7)


@pytest.mark.parametrize(
    ("code", "record"),
    [
        ("dropout", np.where(between(300, 400), np.nan, SEA)),
        ("stuck", np.where(between(300, 360), SEA[600], SEA)),
        ("faded", np.where(between(300, 450), NOISE / 100, SEA)),
        ("interference", SEA + 4 * NOISE * between(300, 400)),
        ("interference", SEA + 2 * np.cos(5.8 * TIME_S) * between(300, 400)),
        ("step", SEA + 5 * between(500, 1024)),
        ("drift", SEA + TIME_S / 100),
        ("drift", SEA + 3 * np.sin(TIME_S / 100)),
        ("clipped", SEA.clip(-1.6, 1.6)),
        ("swing", SEA + SWING_M),
        ("out_of_range", np.where(between(300, 330), 9.97e36, SEA)),
    ],
)
def test_a_fault_is_named_and_the_rest_of_the_record_stands(code, record):
    analysis = analyse(record, 2.0)
    assert analysis.quality == ["suspect"] and code in codes(analysis)
    assert analysis.parameters["hm0_m"] == pytest.approx(CLEAN["hm0_m"], rel=0.07)
    assert analysis.parameters["hmax_m"] <= 1.05 * CLEAN["hmax_m"]


@pytest.mark.parametrize(
    ("code", "record"),
    [
        ("stuck", np.zeros(2048)),
        ("no_waves", TIME_S / 10),
        ("not_a_sea", NOISE / 10),
        ("not_a_sea", 3 * NOISE),
        ("not_a_sea", SEA + NOISE / 2),
        ("not_a_sea", SEA + 0.4 * np.sin(4 * TIME_S)),
        ("too_steep", 8 * unit_sea(2048, 4.0)),
        ("too_high", 30 * unit_sea(2048, 20.0)),
        ("distribution", np.tanh(1.5 * SEA) + SEA / 50),
        ("clipped", SEA.clip(-0.9, 0.9)),
        ("too_damaged", SEA + 4 * NOISE * between(200, 800)),
    ],
)
def test_what_is_no_sea_is_bad(code, record):
    analysis = analyse(record, 2.0)
    assert analysis.quality == ["bad"] and code in codes(analysis)


WANDERING = np.sin(2 * np.pi * TIME_S / 11 + 2 * np.sin(TIME_S / 90))


@pytest.mark.parametrize(
    ("code", "record"),
    [
        ("tone", SEA / 10 + 3 * np.sin(TIME_S)),
        ("tone", SEA / 2 + 3 * np.sin(TIME_S / 2.8)),
        ("tone", SEA + 2 * np.sin(TIME_S / 2)),
        ("tone", SEA / 2 + 3 * WANDERING),
        ("tone", SEA / 2 + 3 * WANDERING * between(0, 500)),
        ("tone", SEA / 2 + 3 * np.sin(TIME_S / 2) * between(800, 1024)),
        ("tone", np.where(between(300, 340), np.nan, SEA / 2 + 3 * np.sin(TIME_S / 2))),
        ("gain", SEA * (1 + 3 * between(400, 700))),
        ("gain", SEA * (1 + 3 * between(850, 1024))),
    ],
)
def test_a_tone_or_a_jump_in_gain_spoils_a_sea(code, record):
    analysis = analyse(record.round(2), 2.0)
    assert analysis.quality == ["bad"] and code in codes(analysis)


@pytest.mark.parametrize(
    "record",
    [
        3 * np.sin(TIME_S / 2),
        3 * np.sin(TIME_S / 2) + NOISE / 20,
        3 * np.sin(TIME_S / 2) + 0.2 * np.sin(TIME_S) + 0.1 * np.sin(1.5 * TIME_S),
        2 * np.sin(TIME_S / 2) + sum(0.1 * np.sin(omega * TIME_S) for omega in (0.37, 0.71, 0.93, 1.2)),
        np.interp(TIME_S, [480, 520], [0.5, 2.5]) * np.sin(TIME_S / 2),
    ],
)
def test_calibration_signals_are_good(record):
    analysis = analyse(record.round(2), 2.0)
    assert analysis.quality == ["good"]
    assert analysis.parameters["hm0_m"] == pytest.approx(4 * record.std(), rel=0.03)


def test_a_sea_that_rises_from_2_to_9_m_in_five_minutes_is_accepted():
    seas = [np.interp(TIME_S - 20 * i, [50, 350], [2, 9]) * unit_sea(2048, 11.0, i) for i in range(30)]
    assert set(analyse(np.round(seas, 2), 2.0).quality) <= {"good", "suspect"}


def test_only_the_damage_that_there_is_is_named():
    analysis = analyse(np.where(between(300, 428), np.nan, SEA), 2.0)
    assert analysis.reasons[0][-1].text == "12.5% of the record was left out"


def test_a_record_with_under_half_its_samples_is_missing():
    analysis = analyse(np.ma.masked_where(between(0, 520), SEA), 2.0)
    assert (analysis.quality, codes(analysis)) == (["missing"], ["too_few_samples"])
    assert np.isnan(list(analysis.parameters.values())).all()


def test_a_calm_rounded_more_coarsely_than_stated_is_not_stuck():
    calm = (0.15 * unit_sea(4096, 20.0, rate_hz=4.0)).round(2)
    assert analyse(calm, 4.0, Recipe(resolution_m=1e-4)).reasons == [()]


@pytest.mark.parametrize("rate_hz", [1.28, 2, 20, 400])
@pytest.mark.parametrize("samples", [16, 32, 100])
def test_brief_records_tell_a_wave_from_noise(samples, rate_hz):
    wave = analyse(0.5 * np.sin(np.pi * np.arange(samples) / 4).round(2), rate_hz)
    assert wave.quality == ["good"]
    assert wave.parameters["hm0_m"] == pytest.approx(2**0.5, rel=0.05)
    assert set(analyse(NOISE[: 20 * samples].reshape(20, -1), rate_hz).quality) == {"bad"}


@pytest.mark.filterwarnings("error")
@given(
    st.integers(16, 700),
    st.sampled_from([0.5, 1.28, 2.0, 400.0]),
    st.sampled_from(["station", "csir"]),
    st.lists(st.tuples(st.integers(0, 700), st.integers(1, 200), st.integers(1, 3), st.floats()), max_size=4),
)
def test_no_values_make_it_raise_or_accept_a_record_without_a_height(samples, rate_hz, rules, damage):
    record = SEA[:samples].copy()
    for first, count, stride, value in damage:
        record[first % samples :: stride][:count] = value
    analysis = analyse(record, rate_hz, Recipe(rules=rules))
    assert np.isfinite(analysis.parameters["hm0_m"][0]) or analysis.quality[0] in ("bad", "missing")
    assert analysis.reasons[0] or analysis.quality == ["good"]
