"""Spectra as the .spt files of Datawell's W@ves21, which hold one spectrum each, to the buoy's north."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from station.array_types import Floats
from station.band_spectrum import BandSpectrum, band_edges
from station.errors import StationError
from station.formats.datawell_spectra import DWR4_FREQUENCY_HZ, FREQUENCY_HZ, NO_DIRECTION_SPREAD_DEG
from station.formats.writers.destination import at_least_one, waves21_name, write_folder, write_stream
from station.formats.writers.inputs import OWN_NORTH, RecordFeed, WriterOptions
from station.records import ACCEPTED, Json
from station.times import MINUTE
from station.waves.recipe import METHODS, is_fast_buoy, method_at

NO_BATTERY = -1  # other programs need a whole number here, and not NaN


def to_file(feed: RecordFeed, options: WriterOptions) -> None:
    """Write one file. Exactly one spectrum must be selected."""
    contents = [content for _, content in islice(_files(feed, options), 2)]
    if len(contents) > 1:
        raise StationError(
            "an .spt file holds only one spectrum: give --output a folder, or narrow --from and --to"
        )
    write_stream(options.output, contents)


def to_folder(feed: RecordFeed, options: WriterOptions) -> int:
    """Write a file for each spectrum, and return their number."""
    return write_folder(options.output, _files(feed, options))


def _files(feed: RecordFeed, options: WriterOptions) -> Iterator[tuple[str, bytes]]:
    # The format has no quality flag, so a rejected record is written only if the user asks for it.
    entries = (each for each in feed.entries(ACCEPTED) if each.spectrum and each.record["hm0_m"] is not None)
    chosen = feed.one_per("minute", MINUTE, entries)  # a file's name gives only the minute
    directional = False
    for start_us, record, spectrum in at_least_one(chosen, "accepted spectrum"):
        assert spectrum
        directional |= spectrum.direction_deg is not None
        name = waves21_name(options.site.name, start_us, "spt")
        yield name, spt(record, spectrum, feed.buoy_report(start_us))
    if directional:
        options.notify(OWN_NORTH)


def spt(record: Json, spectrum: BandSpectrum, buoy: Json) -> bytes:
    """Return the content of a file: twelve single values, and then 64 bands, or 100 at 2.56 Hz.

    `buoy` is the buoy's report about itself. Values that are not known are written as NaN.
    """
    rate_hz = record.get("rate_hz") or 0.0
    bands_hz = DWR4_FREQUENCY_HZ if is_fast_buoy(rate_hz) else FREQUENCY_HZ
    spectrum = _within_method_band(spectrum, record["method"], rate_hz).rebinned(bands_hz)
    density = np.nan_to_num(spectrum.density_m2_hz)
    # Hm0 is computed from the spectral lines, and the sum of the bands can differ from it by 2 %.
    # Other programs expect the two to agree.
    density *= (record["hm0_m"] / 4) ** 2 / (density @ np.diff(band_edges(bands_hz)) or 1)
    peak, battery = density.max(), buoy.get("battery")
    lines = [
        "1",
        _fixed(100 * record["hm0_m"], 1),
        _fixed(record["tz_s"], 3),
        f"{peak:.4E}",
        _fixed(buoy.get("reference_temperature_c"), 2),
        _fixed(buoy.get("water_temperature_c"), 2),
        str(NO_BATTERY if battery is None else round(battery)),
        *["NaN"] * 5,  # the accelerometers' offsets, orientation and inclination
    ]
    rows = zip(bands_hz, density / (peak or 1), *_directions(spectrum), *_shape(spectrum), strict=True)
    lines += [
        f"{hz:.3f},{share:.4E},{angle:.1f},{spread:.1f},{_fixed(skewness, 2)},{_fixed(kurtosis, 2)}"
        for hz, share, angle, spread, skewness, kurtosis in rows
    ]
    return "".join(f"{line}\r\n" for line in lines).encode()


def _within_method_band(spectrum: BandSpectrum, method: str | None, rate_hz: float) -> BandSpectrum:
    """Set the density to zero outside the frequencies from which the method takes Hm0."""
    if method not in METHODS:
        return spectrum
    centres_hz, limits = np.round(spectrum.frequency_hz, 6), method_at(method, rate_hz)
    inside = (centres_hz >= limits.low_hz) & (centres_hz <= limits.high_hz)
    return replace(spectrum, density_m2_hz=np.where(inside, spectrum.density_m2_hz, 0.0))


def _directions(spectrum: BandSpectrum) -> tuple[Floats, Floats]:
    """Return the direction and spread of each band.

    Neither is ever NaN, and the spread is never zero: a program that distributes the density over
    directions would lose that band.
    """
    unknown = np.full(len(spectrum.frequency_hz), np.nan)
    direction = unknown if spectrum.direction_deg is None else spectrum.direction_deg
    spread = unknown if spectrum.spread_deg is None else spectrum.spread_deg.clip(1, NO_DIRECTION_SPREAD_DEG)
    known = np.isfinite(direction + spread)
    return np.where(known, np.round(direction, 1) % 360, 0), np.where(known, spread, NO_DIRECTION_SPREAD_DEG)


def _shape(spectrum: BandSpectrum) -> tuple[Floats, Floats]:
    """Return the skewness and kurtosis of each band's directions (Kuik, van Vledder and Holthuijsen 1988).

    They are taken about the band's mean direction, so the north of the coefficients does not matter.
    """
    if spectrum.a1 is None or spectrum.b1 is None or spectrum.a2 is None or spectrum.b2 is None:
        unknown = np.full(len(spectrum.frequency_hz), np.nan)
        return unknown, unknown
    c1 = spectrum.a1 + 1j * spectrum.b1
    centred = (spectrum.a2 + 1j * spectrum.b2) * np.exp(-2j * np.angle(c1))
    m1, m2, n2 = np.abs(c1), centred.real, centred.imag
    with np.errstate(invalid="ignore", divide="ignore"):
        return -n2 / ((1 - m2) / 2) ** 1.5, (6 - 8 * m1 + 2 * m2) / (2 - 2 * m1) ** 2


def _fixed(value: float | None, digits: int) -> str:
    return "NaN" if value is None or not np.isfinite(value) else f"{value:.{digits}f}"
