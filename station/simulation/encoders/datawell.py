"""Displacements as an RX-C receiver sends them, for the simulator."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from drivers.hva import KNEE_MM, NO_VALUE, SAMPLES_A_LINE
from drivers.hxv import LINE_NUMBERS
from drivers.hxv.message import BLOCKS, SENDINGS, SPREAD_STEP_DEG, STEPS_PER_E, SYNC, TOP_DENSITY_M2_HZ
from drivers.hxv.vector import pack, to_sign_magnitude
from drivers.interface import Batch, Status

_BAD = 2


def encode_hxv(batches: Iterable[Batch], *, keep_places: bool) -> Iterator[bytes]:
    """Lines for batches in cm. A report in a batch is sent from there on, as the buoy's own figures."""
    numbers = itertools.cycle(range(LINE_NUMBERS))
    words: Iterator[int] = itertools.repeat(0)
    for batch in batches:
        reports = {report.index: report.values for report in batch.reports}
        lines = []
        for i, (sample, status) in enumerate(zip(batch.raw.tolist(), batch.status.tolist(), strict=True)):
            if i in reports:
                words = itertools.cycle(_half_hour(reports[i]))
            number, vector = next(numbers), pack(next(words), sample)
            if status != Status.LOST or keep_places:
                lines.append(f"{min(status, _BAD):02X}{number:02X},{vector:019_X}\r".replace("_", ","))
        yield "".join(lines).encode()


def _half_hour(figures: Mapping[str, Any]) -> list[int]:
    peak = max(figures["density_m2_hz"])
    north = to_sign_magnitude(round(figures["latitude"] / 90 * 2**23), 24)
    east = to_sign_magnitude(round(math.remainder(figures["longitude"], 360) / 180 * 2**23), 24)
    system = {
        1: round(100 * figures["hs_m"]),
        2: round(400 / figures["tz_s"]),
        3: _steps_below(TOP_DENSITY_M2_HZ, peak),
        4: round(20 * (figures["reference_temperature_c"] + 5)),
        5: round(20 * (figures["water_temperature_c"] + 5)),
        6: figures["battery_weeks"] << 4 | figures["battery"],
        **dict(zip((10, 11, 12, 13), (*divmod(north, 0x1000), *divmod(east, 0x1000)), strict=True)),
    }
    bands = []
    for n, density in enumerate(figures["density_m2_hz"]):
        spread, quarters = divmod(round(4 * figures["spread_deg"][n] / SPREAD_STEP_DEG), 4)
        direction = round(figures["direction_deg"][n] * 256 / 360) % 256
        bands += [quarters << 14 | n << 8 | direction, _steps_below(peak, density), spread << 8, 0]
    words = []
    for sending, index in itertools.product(range(1, SENDINGS + 1), range(BLOCKS)):
        value = system.get(index, 0) if index else sending
        words += [SYNC, index << 12 | value, *bands[16 * index : 16 * index + 16]]
    return words


def _steps_below(top: float, density: float) -> int:
    return min(max(round(STEPS_PER_E * math.log(top / density)), 0), 0xFFF) if density > 1e-30 else 0xFFF


def encode_hva(batches: Iterable[Batch], *, keep_places: bool) -> Iterator[bytes]:
    """Lines for batches in mm. The packet channel is left empty."""
    numbers = itertools.cycle(range(256))
    waiting: list[tuple[str, int]] = []
    for batch in batches:
        codes = np.clip(np.rint(KNEE_MM * np.arcsinh(batch.raw / KNEE_MM)), NO_VALUE + 1, -NO_VALUE - 1)
        digits = ("{:03X}{:03X}{:03X}".format(*sample) for sample in (codes.astype(int) & 0xFFF).tolist())
        waiting += zip(digits, batch.status.tolist(), strict=True)
        lines = []
        for (first, one), (second, other) in zip(waiting[::2], waiting[1::2], strict=False):
            number, worst = next(numbers), max(one, other)
            if worst != Status.LOST or keep_places:
                lines.append(f"{number:02X},{'-=!'[min(worst, 2)]}{first}{second},-000000\r")
        del waiting[: len(waiting) - len(waiting) % SAMPLES_A_LINE]
        yield "".join(lines).encode()
