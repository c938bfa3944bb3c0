"""Makes random seas with a given spectrum, for tests and for the simulator."""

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
    """Make records of a random Gaussian sea with a given spectrum.

    The Fourier coefficients are drawn from a Gaussian distribution, because fixed amplitudes give the wrong
    wave groups (Rossouw 1989, 15.4). So each record's height scatters about that of the spectrum, as at sea.

    Args:
        density: A function from an array of frequencies in hertz to their spectral densities in m2/Hz.
        rate_hz: The sampling rate in hertz. The part of the spectrum above half this rate is left out.
        samples: The number of samples in a record.
        rng: The source of random numbers. The same seed gives the same sea.
        records: The number of records, which are independent of each other.

    Returns:
        The elevations in metres (records x samples).

    Example:
        Over many records, four standard deviations of the surface equal the spectrum's Hm0.

        >>> import numpy as np
        >>> from station.waves.models import jonswap
        >>> from station.waves.synthesis import synthesise
        >>> rng = np.random.default_rng(1)
        >>> seas_m = synthesise(lambda f: jonswap(f, hm0_m=2, tp_s=8), 2, 2048, rng, records=200)
        >>> print(seas_m.shape, f"{4 * seas_m.std():.1f} m")
        (200, 2048) 2.0 m
    """
    frequency_hz = line_frequencies_hz(samples, rate_hz)
    scale = np.zeros(len(frequency_hz))
    scale[1:] = np.sqrt(density(frequency_hz[1:]) * rate_hz * samples) / 2
    if samples % 2 == 0:
        scale[-1] *= np.sqrt(2)  # the line at Nyquist has no imaginary part
    draws = rng.standard_normal((records, len(scale), 2))
    return np.fft.irfft(scale * (draws[..., 0] + 1j * draws[..., 1]), samples)
