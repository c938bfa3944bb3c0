"""The subcarrier and its counts from the published formulas. It shares no code with the station."""

import io
import wave

import numpy as np

SEA = [(0.9, 11.3, 0.4), (0.5, 7.1, 2.0), (0.2, 4.3, 5.1), (0.05, 2.1, 1.0)]  # amplitude, period, phase


def cycles(time_s, waves):
    """The integral of 259 Hz + 1.86 Hz for each metre of heave."""
    return 259 * time_s + 1.86 * sum(
        amplitude * period / (2 * np.pi) * np.sin(2 * np.pi * time_s / period + phase)
        for amplitude, period, phase in waves
    )


def subcarrier(seconds, rate_hz=8000, waves=SEA):
    return np.sin(2 * np.pi * cycles(np.arange(round(seconds * rate_hz)) / rate_hz, waves))


def counted(seconds, waves=SEA):
    """What the counter reads, before rounding."""
    return 64 * (290 - 2 * np.diff(cycles(np.arange(2 * seconds + 1) / 2, waves)))


def noise_and_hum(frames, rate_hz=8000, mains_hz=50.03, seed=0):
    """White noise as strong as the carrier, and hum as strong again, with harmonics that fall as 1/n."""
    turn = 2 * np.pi * mains_hz * np.arange(frames) / rate_hz
    hum = sum(np.sin(n * turn + n) / n for n in range(1, 7))
    return hum + np.random.default_rng(seed).normal(0, np.sqrt(0.5), frames)


def pcm(sound, width=2):
    """Little-endian frames, at an eighth of full scale for an amplitude of one."""
    values = np.rint(np.asarray(sound) * 2 ** (8 * width - 4)).astype("<i8") + (128 if width == 1 else 0)
    return np.ascontiguousarray(values).reshape(-1, 1).view(np.uint8)[:, :width].tobytes()


def wav(sound, rate_hz=8000, width=2):
    """As the standard library writes it. Channels are columns."""
    with wave.open(file := io.BytesIO(), "wb") as writer:
        writer.setparams((np.size(sound) // len(sound), width, rate_hz, 0, "NONE", ""))
        writer.writeframes(pcm(sound, width))
    return file.getvalue()
