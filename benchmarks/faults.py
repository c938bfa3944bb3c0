"""What radio links and buoys do to a record. Each fault changes a copy of a clean sea in place."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.signal import butter, hilbert, lfilter

from benchmarks.seas import RANGE_M, Rng, Sea, log_uniform
from station.array_types import Floats, Indices

Fault = Callable[[Floats, Sea, Rng], None]


def _size_m(sea: Sea, rng: Rng, least: float = 0.5, most: float = 10.0) -> float:
    return float(rng.choice([-1, 1]) * log_uniform(rng, least, most) * sea.hs_m)


def _places(sea: Sea, rng: Rng, count: int) -> Indices:
    """Samples to damage, drawn by the square or the fourth power of the height of their waves."""
    chance = np.abs(hilbert(sea.elevation_m - sea.elevation_m.mean())) ** rng.choice([2, 4])
    return rng.choice(len(chance), count, replace=False, p=chance / chance.sum())


def _stretch(sea: Sea, rng: Rng, least_s: float, most_s: float) -> slice:
    samples = len(sea.elevation_m)
    length = min(max(round(log_uniform(rng, least_s, most_s) * sea.rate_hz), 1), samples)
    first = int(np.clip(rng.integers(-length // 4, samples - 3 * length // 4), 0, samples - length))
    return slice(first, first + length)


def _noise(samples: int, rng: Rng, memory: float = 0.0) -> Floats:
    white = rng.normal(size=samples) if rng.random() < 0.5 else rng.uniform(-(3**0.5), 3**0.5, samples)
    return lfilter([(1 - memory**2) ** 0.5], [1, -memory], white)


def one_spike(x: Floats, sea: Sea, rng: Rng) -> None:
    x[_places(sea, rng, 1)] += _size_m(sea, rng)


def end_spike(x: Floats, sea: Sea, rng: Rng) -> None:
    x[rng.choice([0, -1, 1, -2], p=[0.4, 0.4, 0.1, 0.1])] += _size_m(sea, rng)


def few_spikes(x: Floats, sea: Sea, rng: Rng) -> None:
    for _ in range(rng.integers(2, 7)):
        one_spike(x, sea, rng)


def many_spikes(x: Floats, sea: Sea, rng: Rng) -> None:
    count = round(log_uniform(rng, 0.004, 0.15) * len(x))
    if rng.random() < 0.3:  # a radar or an engine
        x[rng.integers(len(x) // count) :: len(x) // count] += _size_m(sea, rng)
    else:
        x[rng.choice(len(x), count, replace=False)] += _size_m(sea, rng) * rng.normal(size=count)


def wide_spikes(x: Floats, sea: Sea, rng: Rng) -> None:
    for first in _places(sea, rng, rng.integers(1, 4)):
        x[first : first + rng.integers(2, 9)] += _size_m(sea, rng)


def interference(x: Floats, sea: Sea, rng: Rng) -> None:
    for _ in range(rng.integers(1, 4)):
        span = _stretch(sea, rng, 3, 1000)
        noise_m = _size_m(sea, rng, 0.2, 5) * _noise(len(x[span]), rng, rng.choice([0, 0, 0.5, 0.8]))
        x[span] = noise_m + x[span] * rng.integers(2)


def whistle(x: Floats, sea: Sea, rng: Rng) -> None:
    span = _stretch(sea, rng, 10, 300)
    x[span] += _size_m(sea, rng, 0.3, 3) * np.sin(np.arange(len(x[span])) * rng.uniform(0.7, 1) * np.pi)


def stuck(x: Floats, sea: Sea, rng: Rng) -> None:
    for _ in range(rng.integers(1, 4)):
        span = _stretch(sea, rng, 3, 1000)
        x[span] = rng.choice([x[span.start], x[span.start], 0, RANGE_M])


def held(x: Floats, sea: Sea, rng: Rng) -> None:
    """A sensor loses the surface and keeps its last value for 1 to 7 s, in 2 to 20 % of the samples."""
    lost, most = np.zeros(len(x), bool), rng.uniform(0.02, 0.2) * len(x)
    for last in _places(sea, rng, len(x) // 4):
        span = slice(last + 1, last + 1 + round(rng.uniform(1, 7) * sea.rate_hz))
        if lost.sum() + (~lost[span]).sum() > most:
            break
        if not lost[last : span.stop + 1].any():
            lost[span] = True
    x[:] = x[np.maximum.accumulate(np.where(lost, 0, np.arange(len(x))))]


def fault_in_highest_wave(x: Floats, sea: Sea, rng: Rng) -> None:
    """One sample is wild, lost or held. In half the cases it is the crest itself."""
    waves = np.split(np.arange(len(x)), np.flatnonzero((x[:-1] < 0) & (x[1:] >= 0)) + 1)[1:-1]
    wave = max(waves, key=lambda samples: np.ptp(x[samples]))
    at = wave[x[wave].argmax()] if rng.random() < 0.5 else rng.choice(wave)
    x[at] = rng.choice([x[at] + _size_m(sea, rng, 0.3, 5), np.nan, x[at - 1]], p=[0.7, 0.2, 0.1])


def faded(x: Floats, sea: Sea, rng: Rng) -> None:
    span = _stretch(sea, rng, 20, 1000)
    x[span] = rng.normal(0, 0.01, len(x[span]))


def short_dropouts(x: Floats, sea: Sea, rng: Rng) -> None:
    value = rng.choice([np.nan, np.nan, 0, RANGE_M])
    for first in _places(sea, rng, rng.integers(1, 7)):
        x[first : first + rng.integers(1, 6)] = value


def long_dropouts(x: Floats, sea: Sea, rng: Rng) -> None:
    for _ in range(rng.integers(1, 5)):
        x[_stretch(sea, rng, 3, 400)] = np.nan


def scattered_dropouts(x: Floats, sea: Sea, rng: Rng) -> None:
    x[rng.random(len(x)) < log_uniform(rng, 0.01, 0.4)] = rng.choice([np.nan, np.nan, 0])


def steps(x: Floats, sea: Sea, rng: Rng) -> None:
    for _ in range(rng.integers(1, 4)):
        span = slice(rng.integers(len(x)), None) if rng.random() < 0.6 else _stretch(sea, rng, 5, 200)
        x[span] += _size_m(sea, rng, 0.3, 5)


def drift(x: Floats, sea: Sea, rng: Rng) -> None:
    time = np.linspace(0, 1, len(x))
    wander = np.sin(2 * np.pi * (time * rng.uniform(0.5, 4) + rng.random()))
    walk = np.cumsum(rng.normal(size=len(x))) / len(x) ** 0.5
    x += _size_m(sea, rng, 0.3, 5) * (time, time**2, np.exp(-8 * time), wander, walk)[rng.integers(5)]


def level_excursion(x: Floats, sea: Sea, rng: Rng) -> None:
    """The level moves over 5 to 30 s, stays for a while, and comes back."""
    moved = np.zeros(len(x))
    moved[_stretch(sea, rng, 40, 300)] = _size_m(sea, rng, 0.3, 1.5)
    ramp = np.hanning(round(rng.uniform(5, 30) * sea.rate_hz) + 2)
    x += np.convolve(moved, ramp / ramp.sum(), "same")


def sawtooth(x: Floats, sea: Sea, rng: Rng, least: float = 2.0, most: float = 3.5) -> None:
    """A GPS buoy's position jumps within 3 s, and its high-pass filter brings it back.

    The filter either has no phase shift, which gives a slow rise before the jump too, or runs forwards only.
    """
    since_s = (np.arange(len(x)) - _places(sea, rng, 1)) / sea.rate_hz
    jump_s, recovery_s = rng.uniform(0.5, 3), log_uniform(rng, 3, 15)
    jump = np.sin(np.pi * np.clip(since_s / jump_s, -0.5, 0.5))
    if rng.random() < 0.7:
        shape = jump * np.exp(-np.maximum(np.abs(since_s) - jump_s / 2, 0) / recovery_s)
    else:
        shape = lfilter(*butter(2, rng.uniform(0.01, 0.035), "highpass", fs=sea.rate_hz), jump + 1)
    x += _size_m(sea, rng, least, most) * shape / np.ptp(shape)


def gps_noise(samples: int, rate_hz: float, rng: Rng) -> Floats:
    """The wander of a GPS position, with a variance of one, after the buoy's high-pass filter."""
    line_hz = np.maximum(np.fft.rfftfreq(samples, 1 / rate_hz), 1e-6)
    density = line_hz ** -rng.uniform(2, 3.5) / (1 + (rng.uniform(0.02, 0.035) / line_hz) ** 8)
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=samples)) * density**0.5, samples)
    return noise / noise.std()


def slow_noise(x: Floats, sea: Sea, rng: Rng) -> None:
    x += rng.uniform(0.1, 0.4) / 4 * gps_noise(len(x), sea.rate_hz, rng)


def on_the_quay(x: Floats, sea: Sea, rng: Rng) -> None:
    x[:] = log_uniform(rng, 0.08, 0.8) / 4 * gps_noise(len(x), sea.rate_hz, rng)


def clipping(x: Floats, sea: Sea, rng: Rng) -> None:
    limit_m = rng.uniform(0.1, 0.65) * sea.hs_m
    np.clip(x, *((-limit_m, limit_m), (None, limit_m), (-limit_m, None))[rng.integers(3)], out=x)


def swing(x: Floats, sea: Sea, rng: Rng) -> None:
    """The accelerometer's platform rings down after a blow."""
    since_s = np.maximum(np.arange(len(x)) - rng.integers(len(x)), 0) / sea.rate_hz
    period_s = log_uniform(rng, 28, 120)
    decay = np.exp(-since_s / (rng.uniform(0.7, 4) * period_s))
    x += _size_m(sea, rng, 0.4, 5) * decay * np.sin(2 * np.pi * since_s / period_s)


def tone(x: Floats, sea: Sea, rng: Rng, least: float = 1.0, most: float = 10.0) -> None:
    """Among the waves' own periods. It may wander by up to 3 %, and may begin or end within the record."""
    wander = np.interp(np.arange(len(x)) / sea.rate_hz / 200, np.arange(12), rng.normal(size=12))
    frequency_hz = (1 + rng.choice([0, 0, rng.uniform(0, 0.03)]) * wander) / rng.uniform(6, 18)
    tone_m = _size_m(sea, rng, least, most) * np.sin(
        2 * np.pi * (np.cumsum(frequency_hz) / sea.rate_hz + rng.random())
    )
    edge = rng.integers(len(x))
    span = (slice(None), slice(None), slice(edge), slice(edge, None))[rng.integers(4)]
    x[span] += tone_m[span]


def gain(x: Floats, sea: Sea, rng: Rng, least: float = 4.0, most: float = 10.0) -> None:
    x[_stretch(sea, rng, 60, 450)] *= log_uniform(rng, least, most)


def two_faults(x: Floats, sea: Sea, rng: Rng) -> None:
    for index in rng.choice(len(FAULTS) - 1, 2, replace=False):
        list(FAULTS.values())[index](x, sea, rng)


def no_buoy(x: Floats, sea: Sea, rng: Rng) -> None:
    """Noise that is white, red, smoothed, rising with frequency, pink, a random walk, or held."""
    white = _noise(len(x), rng)
    hold = rng.integers(2, 30)
    noise = (
        white,
        _noise(len(x), rng, rng.uniform(0.3, 0.98)),
        np.convolve(white, np.hanning(rng.integers(4, 20)), "same"),
        np.diff(white, prepend=0),
        np.fft.irfft(np.fft.rfft(white) / np.arange(1, len(x) // 2 + 2) ** 0.5, len(x)),
        np.cumsum(white),
        np.repeat(white, hold)[: len(x)],
    )[rng.integers(7)]
    x[:] = noise / noise.std() * log_uniform(rng, 0.003, 8)


LIGHT: dict[str, Fault] = {
    "one spike": one_spike,
    "spike at an end": end_spike,
    "a few spikes": few_spikes,
    "short drop-outs": short_dropouts,
}
FAULTS: dict[str, Fault] = LIGHT | {
    "many spikes": many_spikes,
    "wide spikes": wide_spikes,
    "interference": interference,
    "whistle": whistle,
    "stuck values": stuck,
    "faded signal": faded,
    "long drop-outs": long_dropouts,
    "scattered drop-outs": scattered_dropouts,
    "steps": steps,
    "drift": drift,
    "clipping": clipping,
    "slow swing": swing,
    "tone": tone,
    "jump in gain": gain,
    "held values": held,
    "level excursion": level_excursion,
    "sawtooth": sawtooth,
    "two faults": two_faults,
}
# These overlap with what real seas do, so they measure a limit of the rules and are counted apart.
SEA_LIKE: dict[str, Fault] = {
    "tone of 0.5 to 1 Hs": partial(tone, least=0.5, most=1),
    "tone of 0.2 to 0.5 Hs": partial(tone, least=0.2, most=0.5),
    "sawtooth of 1 to 2 Hs": partial(sawtooth, least=1, most=2),
    "GPS noise of 0.1 to 0.4 m": slow_noise,
    "gain of 3 to 4": partial(gain, least=3, most=4),
    "gain of 1.5 to 3": partial(gain, least=1.5, most=3),
}
