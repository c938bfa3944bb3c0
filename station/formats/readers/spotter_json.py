"""A reply of Sofar's API for the Spotter: parameters under `waves`, and spectra under `frequencyData`."""

import json
import re
from typing import Any

import numpy as np

from station.array_types import Floats
from station.encoding import decode_text
from station.formats.interface import RawColumn, RawSeries, RawSpectra, SeriesReader
from station.formats.limits import MOST_DOCUMENT_BYTES, check_size
from station.formats.raw_columns import cells_of
from station.formats.source import WrongKind
from station.formats.table.dates import read_dates
from station.spectrum_block import is_same_sea
from station.times import HOUR

# Early replies date a spectrum by the start of its hour, and its parameters by the end.
SPECTRUM_EARLIER_US = (0, HOUR, HOUR // 2)
_BYTES_FOR_A_BAND = 128  # in seven arrays of doubles, and their copies
_KEYS = {
    "hs": "significantWaveHeight",
    "tp": "peakPeriod",
    "tm01": "meanPeriod",
    "direction_true": "peakDirection",
    "spread": "peakDirectionalSpread",
}
_UNITS = {"hs": "m"}
_UNLIKE = "its `waves` or `frequencyData` are not as Sofar's API gives them"
_SIGNATURE = re.compile(rb'"(?:spotterId|significantWaveHeight|frequencyData)"\s*:')
_Item = dict[str, Any]


class SpotterJsonReader(SeriesReader):
    """Reads the replies of `wave-data` and `latest-data`, whole or only their `data`."""

    def recognises(self) -> bool:
        head = self.source.head().replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
        return head.startswith(b"{") and _SIGNATURE.search(head) is not None

    def read(self) -> RawSeries:
        try:
            return self._series(self._data())
        except (TypeError, ValueError, KeyError, AttributeError, OverflowError, RecursionError) as error:
            cause = "it is cut off or is not JSON" if isinstance(error, json.JSONDecodeError) else _UNLIKE
            raise self.refusal(f"{cause}; download it again") from None

    def _data(self) -> _Item:
        content = self.source.whole()
        # Once parsed, a value takes some 64 bytes and a list or an object twice that, however short its text.
        self._check_memory(64 * content.count(b",") + 128 * (content.count(b"{") + content.count(b"[")))
        reply = json.loads(content if b"\0" in content[:4] else decode_text(content).lstrip("\ufeff"))
        return dict(reply.get("data", reply))

    def _check_memory(self, parsed_bytes: int) -> None:
        check_size(f"{self.source}, once parsed,", parsed_bytes, 4 * MOST_DOCUMENT_BYTES)

    def _series(self, data: _Item) -> RawSeries:
        waves, spectra = list(data.get("waves") or []), list(data.get("frequencyData") or [])
        if not waves and not spectra:
            raise WrongKind(f"{self.source} has no `waves` or `frequencyData`: ask the API for them")
        bands = max((len(each["frequency"]) for each in spectra), default=1)
        self._check_memory(_BYTES_FOR_A_BAND * bands * (len(waves) + len(spectra)))
        rows = _paired(waves, spectra)
        waves, spectra = [wave for wave, _ in rows], [spectrum for _, spectrum in rows]
        columns = {
            role: RawColumn(
                np.array([wave.get(key) for wave in waves], float), name=key, unit=_UNITS.get(role)
            )
            for role, key in _KEYS.items()
            if any(key in wave for wave in waves)
        }
        unused = [key for key in waves[0] if key not in ("timestamp", *_KEYS.values())]
        times, site = [wave.get("timestamp") for wave in waves], data.get("spotterId")
        found = _spectra(spectra, bands) if any(spectra) else None
        return RawSeries(times, columns, unused=unused, spectra=found, site=site and str(site))


def _paired(waves: list[_Item], spectra: list[_Item]) -> list[tuple[_Item, _Item]]:
    """Return the parameters and the spectrum of each measurement. A spectrum that is alone gives its Hm0."""
    heights_m = [_height_m(each) for each in spectra]
    wave_us, spectrum_us = (
        read_dates(cells_of([each.get("timestamp") for each in items] or [""]), "ymd").time_us.tolist()
        for items in (waves, spectra)
    )
    by_time = dict(zip(wave_us, range(len(waves)), strict=False))

    def pairs(earlier_us: int) -> dict[int, int]:
        found = ((by_time.get(spectrum_us[i] + earlier_us), i) for i in range(len(spectra)))
        return {wave: i for wave, i in found if wave is not None}

    def agreement(found: dict[int, int]) -> int:
        stated = np.array([waves[wave].get(_KEYS["hs"]) for wave in found], float)
        return int(is_same_sea([heights_m[i] for i in found.values()], stated).sum())

    best = max(map(pairs, SPECTRUM_EARLIER_US), key=agreement)
    rows = [(wave, spectra[best[i]] if i in best else {}) for i, wave in enumerate(waves)]
    for i in sorted(set(range(len(spectra))) - set(best.values())):
        rows.append(({"timestamp": spectra[i].get("timestamp"), _KEYS["hs"]: heights_m[i]}, spectra[i]))
    return rows


def _height_m(spectrum: _Item) -> float:
    variance_m2 = np.array(spectrum["varianceDensity"], float) @ np.array(spectrum["df"], float)
    return float(4 * np.sqrt(variance_m2)) if variance_m2 >= 0 else np.nan


def _spectra(spectra: list[_Item], bands: int) -> RawSpectra:
    def table(key: str) -> Floats:
        values = np.full((len(spectra), bands), np.nan)
        for row, spectrum in zip(values, spectra, strict=True):
            own = np.array(spectrum.get(key) or [], float)
            row[: len(own)] = own
        return values

    # Sofar's coefficients are of the direction that the waves go to, anticlockwise from east.
    return RawSpectra(
        table("frequency"),
        table("varianceDensity"),
        width_hz=table("df"),
        a1=-table("b1"),
        b1=-table("a1"),
        a2=-table("a2"),
        b2=table("b2"),
        true_north=True,
    )
