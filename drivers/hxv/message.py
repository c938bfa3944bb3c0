"""What a MkII or MkIII buoy says of itself, gathered from the cyclic words of its lines.

A block is a sync word, a system word and four bands of four words. Sixteen blocks make the message,
which is sent eight times in each half hour, so one sending mends the holes in another.
"""

import math
from collections import deque
from typing import Any

from drivers.hxv.vector import signed

SYNC = 0x7FFF
BLOCK_WORDS, BLOCKS, SENDINGS = 18, 16, 8
SENDING_WORDS = BLOCK_WORDS * BLOCKS
FREQUENCIES_HZ = [round(0.025 + 0.005 * n if n < 16 else 0.11 + 0.01 * (n - 16), 3) for n in range(64)]
TOP_DENSITY_M2_HZ = 5000.0
STEPS_PER_E = 200  # densities are sent as logarithms
SPREAD_STEP_DEG = 0.4476

Block = tuple[int, ...]  # the 17 words after the sync word


class MessageReader:
    """Gives each half hour's figures once: when they are whole, or else when the half hour is over."""

    def __init__(self) -> None:
        self._recent: deque[int] = deque(maxlen=BLOCK_WORDS)
        self._place = 0
        self._blocks: dict[int, Block] = {}
        self._ends_at = 0  # the place from which blocks may belong to another half hour
        self._told = False

    def take(self, word: int | None) -> dict[str, Any] | None:
        """The figures that this word completes. None stands for the word of a line that was not usable."""
        self._place += 1
        if word is None:
            self._recent.clear()
            return None
        self._recent.append(word)
        if self._recent[0] != SYNC or len(self._recent) < BLOCK_WORDS:
            return None
        block = tuple(self._recent)[1:]
        index = block[0] >> 12
        # A band's word can equal the sync word, so a block is known by its band numbers.
        if [first >> 8 & 0x3F for first in block[1::4]] != list(range(4 * index, 4 * index + 4)):
            return None
        return self._add(index, block)

    def _add(self, index: int, block: Block) -> dict[str, Any] | None:
        told = None
        began_at = self._place - BLOCK_WORDS * (index + 1)
        compared = slice(1 if index == 0 else 0, None)  # system word 0 numbers the sending
        changed = self._blocks.get(index, block)[compared] != block[compared]
        if changed or began_at >= self._ends_at or (self._ends_at - began_at) % SENDING_WORDS:
            if not self._told and self._blocks.keys() >= {0, 1}:
                told = _figures(self._blocks)
            self._blocks, self._told, self._ends_at = {}, False, began_at + SENDING_WORDS
        self._blocks[index] = block
        if index == 0 and 1 <= (sending := block[0] & 0xF) <= SENDINGS:
            self._ends_at = began_at + SENDING_WORDS * (SENDINGS + 1 - sending)
        if len(self._blocks) == BLOCKS and not self._told:
            self._told, told = True, _figures(self._blocks)
        return told


def _figures(blocks: dict[int, Block]) -> dict[str, Any]:
    system = {index: block[0] & 0xFFF for index, block in blocks.items()}
    peak = TOP_DENSITY_M2_HZ * math.exp(-system[3] / STEPS_PER_E) if 3 in system else None
    return {
        "hs_m": system[1] / 100,
        "tz_s": round(400 / system[2], 3) if system.get(2) else None,
        "peak_density_m2_hz": peak and _rounded(peak),
        "reference_temperature_c": _temperature_c(system.get(4)),
        "water_temperature_c": _temperature_c(system.get(5)),
        "battery": system[6] & 7 if 6 in system else None,
        "battery_weeks": system[6] >> 4 if 6 in system else None,
        **_position(system),
        **_spectrum(blocks, peak),
    }


def _temperature_c(value: int | None) -> float | None:
    return None if value is None else round((value & 0x3FF) / 20 - 5, 2)


def _position(system: dict[int, int]) -> dict[str, float | None]:
    words = [system.get(index) for index in (10, 11, 12, 13)]
    if None in words or not any(words):  # all zero is a buoy with no GPS, or no fix
        return {"latitude": None, "longitude": None}
    north, east = (signed(system[high] << 12 | system[high + 1], 24) / 2**23 for high in (10, 12))
    return {"latitude": round(90 * north, 6), "longitude": round(180 * east, 6)}


def _spectrum(blocks: dict[int, Block], peak: float | None) -> dict[str, Any]:
    bands: dict[str, list[float | None]] = {
        name: [None] * len(FREQUENCIES_HZ) for name in ("density_m2_hz", "direction_deg", "spread_deg")
    }
    steps = {}
    for index, block in blocks.items():
        for n, (w1, w2, w3) in enumerate(zip(block[1::4], block[2::4], block[3::4], strict=True), 4 * index):
            steps[n] = w2 & 0xFFF
            bands["density_m2_hz"][n] = peak and _rounded(peak * math.exp(-steps[n] / STEPS_PER_E))
            bands["direction_deg"][n] = round((w1 & 0xFF) * 360 / 256, 1)
            bands["spread_deg"][n] = round(SPREAD_STEP_DEG * ((w3 >> 8) + (w1 >> 14) / 4), 1)
    top = min(sorted(steps), key=steps.__getitem__)
    known = steps[top] == 0 or len(blocks) == BLOCKS  # the peak may be in a block that never came
    return {
        "tp_s": round(1 / FREQUENCIES_HZ[top], 3) if known else None,
        "peak_direction_deg": bands["direction_deg"][top] if known else None,
        "peak_spread_deg": bands["spread_deg"][top] if known else None,
        "frequency_hz": FREQUENCIES_HZ,
        **bands,
    }


def _rounded(density: float) -> float:
    return float(f"{density:.4g}")
