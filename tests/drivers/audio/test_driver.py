import io
import tracemalloc

import numpy as np
import pytest

from drivers import DriverError, Status
from drivers.audio import AudioDriver, AudioOptions, audio_options, read_wav
from drivers.counter import CounterOptions
from tests.rigs.decoding import decoded
from tests.rigs.sound import SEA, counted, noise_and_hum, pcm, subcarrier, wav

RATE_HZ = 2000  # where the rate is not the point
STORM = [(9.0, 16.0, 0.0), (4.0, 10.3, 1.0), (1.0, 5.2, 2.0)]


def counts(data, size=None, **options):
    """NaN where a sample is missing."""
    batch = decoded(AudioDriver(AudioOptions(**options)), data, size)
    assert set(batch.status.tolist()) <= {Status.GOOD, Status.LOST}
    return np.where(batch.usable, batch.raw[:, 0], np.nan)


def tone(frequency_hz, seconds):
    return np.sin(2 * np.pi * frequency_hz * np.arange(seconds * RATE_HZ) / RATE_HZ)


@pytest.mark.parametrize(("frequency_hz", "count"), [(259, 1984), (260.86, 1865), (257.14, 2103), (289, 64)])
def test_the_published_scale(frequency_hz, count):
    assert counts(wav(tone(frequency_hz, 3), RATE_HZ)).tolist() == [count] * 6


@pytest.mark.parametrize("rate_hz", [1000, 8000, 11_025, 22_050, 44_100, 48_000, 96_000])
def test_any_rate_gives_the_counters_counts(rate_hz):
    assert counts(wav(subcarrier(8, rate_hz), rate_hz)) == pytest.approx(counted(8), abs=1)


@pytest.mark.parametrize("period_s", [20, 5, 2])
def test_the_response_is_the_counters(period_s):
    found = counts(wav(subcarrier(40, RATE_HZ, [(0.6, period_s, 0.3)]), RATE_HZ))
    assert found.std() * np.sqrt(2) / 119.04 == pytest.approx(0.6 * np.sinc(0.5 / period_s), rel=0.003)


@pytest.mark.parametrize(("waves", "mains_hz"), [([(0.1, 4.0, 0.0)], 49.9), (SEA, 60.02), (STORM, 50.03)])
def test_noise_as_strong_as_the_carrier_and_hum(waves, mains_hz):
    sound = subcarrier(100, waves=waves) + noise_and_hum(800_000, mains_hz=mains_hz)
    found, expected = counts(wav(sound)), counted(100, waves)
    assert found.std() == pytest.approx(expected.std(), rel=0.02)
    assert found == pytest.approx(expected, abs=15)


@pytest.mark.parametrize(
    "left",
    [
        lambda frames: np.zeros(frames),
        lambda frames: np.random.default_rng(1).normal(size=frames),
        lambda frames: noise_and_hum(frames, RATE_HZ),
        lambda frames: tone(250.1, frames // RATE_HZ),
        lambda frames: tone(240, frames // RATE_HZ),
    ],
    ids=["silence", "noise", "noise and hum", "50 Hz x 5", "60 Hz x 4"],
)
def test_lost_carrier_gives_missing_samples(left):
    sound = subcarrier(40, RATE_HZ)
    sound[20_300:60_300] = left(40_000)
    found = counts(wav(sound, RATE_HZ))
    heard = np.isfinite(found)
    assert not heard[20:61].any() and heard[:19].all() and heard[62:].all()
    assert found[heard] == pytest.approx(counted(40)[heard], abs=2)


@pytest.mark.parametrize("frequency_hz", [50, 200, 222, 294, 300, 440])
def test_a_tone_outside_the_range_is_no_carrier(frequency_hz):
    assert np.isnan(counts(wav(tone(frequency_hz, 5), RATE_HZ))).all()


def test_a_long_trough_at_the_frequency_of_hum_is_kept():
    swell = [(5.3, 25.0, 0.0)]
    assert counts(wav(subcarrier(25, RATE_HZ, swell), RATE_HZ)) == pytest.approx(counted(25, swell), abs=1)


@pytest.mark.parametrize("frames", [1, 998, 1000, 1001, 1249, 1251, 1998, 2000, 2600])
def test_every_whole_half_second_gives_one_sample(frames):
    assert counts(wav(tone(259, 2)[:frames], RATE_HZ)).tolist() == [1984] * (frames // 1000)


@pytest.mark.parametrize("size", [41, 997, 4096])
def test_any_chunking_gives_the_same_samples(size):
    data = wav(subcarrier(4, RATE_HZ) + noise_and_hum(4 * RATE_HZ, RATE_HZ) / 3, RATE_HZ, width=3)
    assert counts(data, size).tolist() == counts(data).tolist()


@pytest.mark.parametrize("size", [None, 4000])
@pytest.mark.parametrize("left", ["silent", "noise", "inverted", "crosstalk"])
def test_the_channel_with_the_carrier_is_found(left, size):
    right = np.append(np.zeros(5 * RATE_HZ), subcarrier(15, RATE_HZ))
    hiss = np.random.default_rng(2).normal(size=len(right))
    other = {"silent": 0 * right, "noise": hiss, "inverted": -right, "crosstalk": (right + hiss) / 20}[left]
    found = counts(wav(np.column_stack([other, right]), RATE_HZ), size)
    assert np.isnan(found[:10]).all() and found[11:] == pytest.approx(counted(15)[1:], abs=1)


def test_two_buoys_on_two_channels_need_a_choice():
    data = wav(np.column_stack([subcarrier(15, RATE_HZ), subcarrier(15, RATE_HZ, SEA[1:])]), RATE_HZ)
    with pytest.raises(DriverError, match=r"channels 1 and 2 .* --channel"):
        counts(data)
    assert counts(data, channel=2) == pytest.approx(counted(15, SEA[1:]), abs=1)
    with pytest.raises(DriverError, match="no channel 3"):
        counts(data, channel=3)


def test_a_tape_off_speed_is_noticed_and_can_be_mended():
    data, said = wav(subcarrier(310, 1000, [(1.0, 10.0, 0.0)]), 1004), []
    list(read_wav(io.BytesIO(data), AudioOptions(), said.append))
    (warning,) = said
    assert "+0.56 m" in warning and "fast: --tape-speed 1.0040" in warning
    batches = read_wav(io.BytesIO(data), audio_options(None, tape_speed=1.004), said.append)
    found = np.concatenate([batch.raw[:, 0] for batch in batches])
    assert found == pytest.approx(counted(310, [(1.0, 10.0, 0.0)]), abs=1)
    assert said == [warning]


def test_lost_troughs_are_not_taken_for_a_fast_tape():
    time_s, said = np.arange(500_000) / 1000, []
    sound = subcarrier(500, 1000, [(3.0, 10.0, 0.0)]) * (np.cos(2 * np.pi * time_s / 10) > -0.9)
    found = np.concatenate(
        [b.raw[b.usable, 0] for b in read_wav(io.BytesIO(wav(sound, 1000)), AudioOptions(), said.append)]
    )
    assert len(found) > 600 and found.mean() < 1984 - 50 and not said


def test_a_recording_shares_the_calibration_of_the_stations_counter():
    counter = CounterOptions(zero=1990, counts_per_m=-121)
    assert AudioDriver(audio_options(counter)).signal == counter.signal


def test_memory_does_not_grow_with_the_recording():
    driver = AudioDriver(AudioOptions(sample_rate_hz=RATE_HZ, channels=2))
    silence, still = bytes(40 * RATE_HZ), pcm(np.repeat(tone(259, 10), 2))
    tracemalloc.start()
    try:
        for data in (silence, still):
            held = [(driver.decode(data), tracemalloc.get_traced_memory()[0])[1] for _ in range(30)]
            assert held[-1] - held[5] < len(data) / 4
    finally:
        tracemalloc.stop()
