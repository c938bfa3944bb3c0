"""Encoding displacements as the HXV and HVA lines of Datawell's receivers. The drivers give the layouts."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from drivers import Batch, Status, hva, hxv
from drivers.hxv import message
from drivers.hxv.message import SystemWord
from drivers.hxv.vector import pack, to_sign_magnitude

_HXV_BAD = 2  # the receiver's status for a bad line. Below it, its statuses equal those of `Status`
_ORIENTATION = 64  # any but zero, which is what a GPS buoy sends
_HVA_MARKS = {Status.GOOD.value: "-", Status.CORRECTED.value: "="}  # any other status is sent as "!"


def encode_hxv(batches: Iterable[Batch], *, keep_places: bool) -> Iterator[bytes]:
    """Yield HXV lines for batches in centimetres.

    From each report onwards, its values are sent as the buoy's own figures. A lost sample has no line,
    unless `keep_places` is set, and then it has a line that is marked as bad.
    """
    numbers = itertools.cycle(range(hxv.LINE_NUMBERS))
    words: Iterator[int] = itertools.repeat(0)
    for batch in batches:
        reports = {report.index: report.values for report in batch.reports}
        lines = []
        for i, (sample, status) in enumerate(zip(batch.raw.tolist(), batch.status.tolist(), strict=True)):
            if i in reports:
                words = itertools.cycle(_cyclic_words(reports[i]))
            number, vector = next(numbers), pack(next(words), sample)
            if status != Status.LOST or keep_places:
                lines.append(f"{min(status, _HXV_BAD):02X}{number:02X},{vector:019_X}\r".replace("_", ","))
        yield "".join(lines).encode()


def _cyclic_words(figures: Mapping[str, Any]) -> list[int]:
    """Return the cyclic words of one half hour, which send these figures eight times."""
    peak = max(figures["density_m2_hz"])
    north = to_sign_magnitude(round(figures["latitude"] / 90 * 2**23), 24)
    east = to_sign_magnitude(round(math.remainder(figures["longitude"], 360) / 180 * 2**23), 24)
    system: dict[int, int] = {
        SystemWord.HS: round(100 * figures["hs_m"]),
        SystemWord.ZERO_CROSSING_FREQUENCY: round(400 / figures["tz_s"]),
        SystemWord.PEAK_DENSITY: _steps_below(message.TOP_DENSITY_M2_HZ, peak),
        SystemWord.REFERENCE_TEMPERATURE: round(20 * (figures["reference_temperature_c"] + 5)),
        SystemWord.WATER_TEMPERATURE: round(20 * (figures["water_temperature_c"] + 5)),
        SystemWord.BATTERY: figures["battery_weeks"] << 4 | figures["battery"],
        SystemWord.LATITUDE_HIGH: north >> 12,
        SystemWord.LATITUDE_LOW: north & 0xFFF,
        SystemWord.LONGITUDE_HIGH: east >> 12,
        SystemWord.LONGITUDE_LOW: east & 0xFFF,
        SystemWord.ORIENTATION: _ORIENTATION,
    }
    bands = []
    for n, density in enumerate(figures["density_m2_hz"]):
        spread, quarters = divmod(round(4 * figures["spread_deg"][n] / message.SPREAD_STEP_DEG), 4)
        direction = round(figures["direction_deg"][n] * 256 / 360) % 256
        bands += [quarters << 14 | n << 8 | direction, _steps_below(peak, density), spread << 8, 0]
    words = []
    for sending, index in itertools.product(range(1, message.SENDINGS + 1), range(message.BLOCKS)):
        value = sending if index == SystemWord.SENDING else system.get(index, 0)
        words += [message.SYNC, index << 12 | value, *bands[16 * index : 16 * index + 16]]
    return words


def _steps_below(top: float, density: float) -> int:
    """Return how many logarithmic steps `density` lies below `top`, within the 12 bits that are sent."""
    steps = round(message.STEPS_PER_E * math.log(top / density)) if density > 1e-30 else 0xFFF
    return min(max(steps, 0), 0xFFF)


def encode_hva(batches: Iterable[Batch], *, keep_places: bool) -> Iterator[bytes]:
    """Yield HVA lines for batches in millimetres. The packet channel is left empty.

    A line holds two samples, and has the worse of their statuses. `keep_places` is as for `encode_hxv`.
    """
    numbers = itertools.cycle(range(hva.LINE_NUMBERS))
    largest_code = -hva.NO_VALUE - 1
    pending: list[tuple[str, int]] = []  # the digits and status of each sample that is not yet sent
    for batch in batches:
        codes = np.rint(hva.KNEE_MM * np.arcsinh(batch.raw / hva.KNEE_MM)).clip(-largest_code, largest_code)
        digits = ("{:03X}{:03X}{:03X}".format(*sample) for sample in (codes.astype(int) & 0xFFF).tolist())
        pending += zip(digits, batch.status.tolist(), strict=True)
        lines = []
        for (first, first_status), (second, second_status) in zip(pending[::2], pending[1::2], strict=False):
            number, worst = next(numbers), max(first_status, second_status)
            if worst != Status.LOST or keep_places:
                lines.append(f"{number:02X},{_HVA_MARKS.get(worst, '!')}{first}{second},-000000\r")
        del pending[: len(pending) - len(pending) % hva.SAMPLES_A_LINE]
        yield "".join(lines).encode()
