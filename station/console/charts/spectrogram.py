"""The spectrogram, a picture of spectra against time.

Its colours grow steadily lighter with the density, so it can be read without colour vision.
"""

import base64
import io
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from station.console.charts.chart import Axis, Chart, value_axis
from station.store.arrays import StoredSpectrum

TOP_HZ = 0.4
LOG_LOW, LOG_HIGH = -2, 2  # the colour scale, in log10 of m²/Hz; fixed, so that two ranges can be compared
WIDTH, HEIGHT = 1200, 100
_SCALE_RGB = ((12, 22, 50), (28, 62, 130), (30, 128, 168), (122, 190, 160), (246, 222, 104), (255, 252, 232))


def spectrogram_chart(x: Axis, image: str) -> Chart:
    """Return the axes around the picture, whose address is `image`."""
    return Chart("Spectral density by frequency and time", x, value_axis(TOP_HZ, steps=4), image=image)


def spectrogram_png(
    spectra: Mapping[int, StoredSpectrum], edges_us: Sequence[int], start_us: int, stop_us: int
) -> bytes:
    """Draw the picture. The key of each spectrum is the edge at which its column begins.

    A column that has no spectrum is transparent.
    """
    frequency_hz = (np.arange(HEIGHT)[::-1] + 0.5) * TOP_HZ / HEIGHT
    columns = np.zeros((len(edges_us), HEIGHT), np.uint8)
    for i, edge_us in enumerate(edges_us):
        if spectrum := spectra.get(edge_us):
            decades = np.log10(np.fmax(spectrum.density_m2_hz, 1e-9))
            levels = np.interp(frequency_hz, spectrum.frequency_hz, decades, LOG_LOW, LOG_LOW)
            columns[i] = np.interp(levels, (LOG_LOW, LOG_HIGH), (1, 255))
    times_us = start_us + (np.arange(WIDTH) + 0.5) * (stop_us - start_us) / WIDTH
    return png_of(columns[np.searchsorted(edges_us, times_us, "right") - 1].T)


def data_address(png: bytes) -> str:
    """Return an address that holds a picture itself."""
    return "data:image/png;base64," + base64.b64encode(png).decode()


def png_of(levels: NDArray[np.uint8]) -> bytes:
    """Encode levels from 1 to 255 in the colours of the scale. Level 0 is transparent."""
    stops = np.linspace(1, 255, len(_SCALE_RGB))
    channels = [np.interp(np.arange(256), stops, channel) for channel in np.transpose(_SCALE_RGB)]
    image, file = Image.fromarray(np.ascontiguousarray(levels)), io.BytesIO()
    image.putpalette(np.column_stack(channels).astype(np.uint8).tobytes())
    image.save(file, "PNG", transparency=0, compress_level=3)
    return file.getvalue()


# The colour scale for a legend. Making it here also loads the encoder before the first request.
SCALE_IMAGE = data_address(png_of(np.arange(1, 256, dtype=np.uint8)[None]))
