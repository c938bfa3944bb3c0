"""The displacements in a netCDF file of the Coastal Data Information Program (CDIP)."""

import math
from collections.abc import Iterator

import numpy as np

from station.formats.hints import FASTEST_HZ, SLOWEST_HZ
from station.formats.interface import RawColumn, RawSamples, SampleReader
from station.formats.limits import check_size
from station.formats.netcdf.flags import meanings_of, scheme_of
from station.formats.netcdf.opening import is_netcdf, open_netcdf
from station.formats.netcdf.quantities import unit_of
from station.formats.netcdf.times import decode_times
from station.formats.netcdf.variables import File, Index, Variable
from station.formats.registry import Precedence
from station.formats.source import WrongKind
from station.formats.table.zones import parse_zone, to_utc
from station.times import SECOND

SAMPLES_AT_A_TIME = 1 << 16
_HEAVE = "xyzZDisplacement"
_ACROSS = {"north": "xyzXDisplacement", "west": "xyzYDisplacement"}  # Datawell's axes, by the buoy's north
_BAD = 4  # in QARTOD's flags, which CDIP uses


class CdipDisplacementReader(SampleReader):
    """Reads the archive of a deployment, or a real-time `_xy.nc` file. It refuses any other netCDF."""

    binary = True
    precedence = Precedence.PLUGIN  # after the plug-ins, which may know another layout

    def recognises(self) -> bool:
        if not is_netcdf(self.source):
            return False
        with open_netcdf(self.source) as file:
            if not (heave := file.get(_HEAVE)) or len(heave.dims) != 1:
                raise WrongKind(
                    f"{self.source} is netCDF without CDIP's displacements, {_HEAVE}: give wave heights to "
                    "`station import`, or save other samples as CSV"
                )
        return True

    def start_us(self) -> int:
        """Return when the first sample was taken, which is the filter's delay before it was sent."""
        with open_netcdf(self.source) as file:
            sent, delay_s = file.get("xyzStartTime"), _scalar(file, "xyzFilterDelay")
            times = sent and decode_times(self.source, sent, sent.numbers().ravel())
        if not times or len(times.values) != 1 or np.isnat(times.values[0]):
            raise self.refusal("it has no xyzStartTime to date its samples; download it with that variable")
        sent_us = to_utc(times.values.astype(np.int64), parse_zone(times.zone or "UTC"))[0]
        return int(sent_us) - round((delay_s or 0) * SECOND)  # a MkI buoy has no delay

    def read(self) -> Iterator[RawSamples]:
        with open_netcdf(self.source) as file:
            rate_hz, heave = _scalar(file, "xyzSampleRate"), file.get(_HEAVE)
            if not heave or not rate_hz or not SLOWEST_HZ <= rate_hz <= FASTEST_HZ:
                raise self.refusal("it has no usable xyzSampleRate; download it with that variable")
            ((dim, count),) = heave.sizes.items()
            check_size(self.source, 4 * count)
            channels = {"heave": heave} | self._across(file, heave)
            primary, secondary = (_beside(file, f"xyzFlag{each}", heave) for each in ("Primary", "Secondary"))
            used = {*channels.values(), primary, primary and secondary}
            unused = [each.name for each in file if dim in each.dims and each not in used]
            for first in range(0, count, SAMPLES_AT_A_TIME):
                part = {dim: slice(first, first + SAMPLES_AT_A_TIME)}
                columns = {
                    role: RawColumn(each.numbers(part), unit_of(each), name=each.name)
                    for role, each in channels.items()
                }
                if primary:
                    columns["flag"] = _flags(primary, secondary, part)
                yield RawSamples(None, columns, rate_hz=rate_hz, unused=unused)
                self.source.on_progress(self.source.size * first // count)

    def _across(self, file: File, heave: Variable) -> dict[str, Variable]:
        """Return the two horizontal channels, or none for a buoy that does not measure them."""
        found = {role: each for role, name in _ACROSS.items() if (each := _beside(file, name, heave))}
        ((dim, count),) = heave.sizes.items()
        probes = {dim: slice(None, None, count // 1000 + 1)}
        if len(found) < len(_ACROSS) or not np.isfinite(found["north"].numbers(probes)).any():
            return {}
        if declination_deg := _scalar(file, "metaDeclination"):
            self.notify(f"its north is the buoy's own, for which it gives --declination {declination_deg:g}")
        return found


def _beside(file: File, name: str, heave: Variable) -> Variable | None:
    found = file.get(name)
    return found if found and found.dims == heave.dims else None


def _scalar(file: File, name: str) -> float | None:
    """Return a single number by way of text, since a 32-bit 1.28 Hz would lose 0.7 s in a year."""
    values = found.numbers().ravel() if (found := file.get(name)) else np.empty(0)
    return float(str(values[0])) if len(values) == 1 and math.isfinite(values[0]) else None


def _flags(primary: Variable, secondary: Variable | None, part: Index) -> RawColumn:
    """Return the flags of some samples. One with a radio error or in a GPS gap is bad, whatever its flag."""
    codes = primary.numbers(part, check_range=False)
    if secondary:
        faults = [value for value, words in meanings_of(secondary).items() if words.endswith(" present")]
        codes = np.where(np.isin(secondary.numbers(part, check_range=False), faults), _BAD, codes)
    flags = np.ma.array(np.nan_to_num(codes).astype(np.int8), mask=np.isnan(codes))
    return RawColumn(flags, flag_scheme=scheme_of(primary) or "qartod", name=primary.name)
