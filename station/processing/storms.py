"""The storm watch: when continuous recording begins and ends (after Rossouw 1989, 17.1)."""

from typing import NamedTuple

import msgspec

from station.settings.model import StormSection


class Reading(NamedTuple):
    """The sea in a window of tape that ends at a tick of the watch."""

    start_us: int
    end_us: int
    quality: str
    hm0_m: float


class Storm(msgspec.Struct):
    start_us: int
    peak_us: int
    peak_hm0_m: float
    threshold_m: float
    end_us: int | None = None
    calm_readings: int = 0

    def row(self) -> dict[str, float | None]:
        return {
            "start_time": self.start_us,
            "peak_time": self.peak_us,
            "end_time": self.end_us,
            "peak_hm0_m": self.peak_hm0_m,
            "threshold_m": self.threshold_m,
        }


class Watch(msgspec.Struct):
    """All that the watch remembers. It is stored with the records, so a restart resumes it."""

    storm: Storm | None = None  # the latest, open or ended
    unconfirmed: Reading | None = None  # a suspect crossing, which the next reading must bear out

    @property
    def active(self) -> bool:
        return self.storm is not None and self.storm.end_us is None

    def observe(self, reading: Reading | None, threshold_m: float, rules: StormSection, tick_us: int) -> None:
        """Take the next reading; None stands for a sea that is plainly under the threshold."""
        first, self.unconfirmed = self.unconfirmed, None
        if reading is None or reading.quality not in ("good", "suspect"):
            return  # says nothing of the sea, so it neither starts a storm nor counts towards the end of one
        if self.active:
            self._follow(reading, rules, tick_us)
        elif reading.hm0_m > threshold_m:
            if first is None and reading.quality == "suspect":
                self.unconfirmed = reading
                return
            first = first or reading
            self.storm = Storm(first.start_us, _middle_us(first), first.hm0_m, threshold_m)
            self._follow(reading, rules, tick_us)

    def recall(self, known: Storm, tick_us: int) -> bool:
        """Take a storm as it was once found. True while its own story stands in for the readings."""
        if tick_us <= known.start_us or (self.storm and self.storm.start_us > known.start_us):
            return False
        if self.storm is None or self.storm.start_us < known.start_us:
            if self.storm is not None and self.active:
                self.storm.end_us = known.start_us
            self.storm, self.unconfirmed = known, None
        return known.end_us is not None and tick_us <= known.end_us

    def _follow(self, reading: Reading, rules: StormSection, tick_us: int) -> None:
        storm = self.storm
        assert storm is not None
        if reading.hm0_m > storm.peak_hm0_m:
            storm.peak_us, storm.peak_hm0_m = _middle_us(reading), reading.hm0_m
        calm = reading.hm0_m < rules.release * storm.threshold_m
        storm.calm_readings = storm.calm_readings + 1 if calm else 0
        if calm and (storm.calm_readings - 1) * tick_us >= rules.hold.us:
            storm.end_us = reading.end_us


def _middle_us(reading: Reading) -> int:
    return (reading.start_us + reading.end_us) // 2
