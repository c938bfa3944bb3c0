"""Random seas with a given spectrum."""

from collections.abc import Callable

import numpy as np

from station.array_types import Floats
from station.waves.arrays import line_frequencies_hz


def synthesise(
    density: Callable[[Floats], Floats],
    rate_hz: float,
    samples: int,
    rng: np.random.Generator,
    records: int = 1,
) -> Floats:
    """Elevations (records x samples) of a Gaussian sea whose `density` in m2/Hz is a function of frequency.

    The Fourier coefficients are Gaussian, because fixed amplitudes give the wrong wave groups
    (Rossouw 1989, 15.4). So each record's height scatters about the spectrum's, as at sea.
    """
    frequency_hz = line_frequencies_hz(samples, rate_hz)
    scale = np.zeros(len(frequency_hz))
    scale[1:] = np.sqrt(density(frequency_hz[1:]) * rate_hz * samples) / 2
    if samples % 2 == 0:
        scale[-1] *= np.sqrt(2)  # the line at Nyquist has no imaginary part
    draws = rng.standard_normal((records, len(scale), 2))
    return np.fft.irfft(scale * (draws[..., 0] + 1j * draws[..., 1]), samples)
