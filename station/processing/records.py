"""Records and watch readings from a span of tape. Nothing here knows the database or the time of day."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress

import numpy as np

from drivers import Signal
from station.processing.causes import explain
from station.processing.judging import gauge, judge, remark
from station.processing.storms import Reading
from station.settings import Settings
from station.store.writing import Record
from station.tape.contents import REPEAT_NOTE_US
from station.tape.folder import Excerpt, Tape
from station.tape.trace import Cuts, Trace
from station.times import DAY, MINUTE, SECOND, ceil_to, floor_to, format_duration
from station.waves.lots import FEWEST_SAMPLES

WATCH_WINDOW_US = 1024 * SECOND  # long enough for a steady Hm0, and short enough to follow a rising sea
BATCH_SAMPLES = 250_000
SEARCH_STEPS = 30  # on each side of a slot
SEARCHED_AT_ONCE = 4
DEFAULT_SIGNAL = Signal(2.0)


class Timing:
    """The spans that follow from the settings and from the slowest sampling near a time."""

    def __init__(self, settings: Settings, tape: Tape, start_us: int, stop_us: int) -> None:
        signals = tape.signals(start_us - 2 * DAY, stop_us + DAY) or {DEFAULT_SIGNAL}
        self.interval_us = settings.schedule.interval.us
        self.tick_us = min(settings.storm.watch.us, self.interval_us)
        self.record_us = round(settings.schedule.samples * max(signal.period_us for signal in signals))
        self.slot_reach_us = self.record_us + settings.quality.search.us
        self.window_us = min(max(self.record_us, 2 * self.tick_us), WATCH_WINDOW_US)
        # From the tick that confirms a storm back to the start of its first record.
        longest_us = max(self.record_us, self.window_us)
        self.storm_reach_us = settings.storm.lead.us + self.tick_us + 2 * longest_us + SECOND


class Cutter:
    """Serves the slots that start, and the ticks that fall, between two times."""

    def __init__(self, settings: Settings, tape: Tape, start_us: int, stop_us: int) -> None:
        self._settings, self._tape = settings, tape
        self._samples = settings.schedule.samples
        self.timing = timing = Timing(settings, tape, start_us, stop_us)
        before_us = max(timing.slot_reach_us, timing.storm_reach_us) + REPEAT_NOTE_US + MINUTE
        self._span = start_us - before_us, stop_us + timing.slot_reach_us + timing.record_us // 50 + MINUTE
        self._traces: dict[Signal, Trace] = {}

    @cached_property
    def excerpt(self) -> Excerpt:
        return self._tape.read(*self._span)

    def slots(self, start_us: int, stop_us: int, horizon_us: int) -> tuple[list[Record], int | None]:
        """The records of the slots that are due, and the first slot that more tape could still change."""
        records: list[Record] = []
        unsettled: list[int] = []
        interval_us = self.timing.interval_us
        for signal, slots in self._by_signal(range(ceil_to(start_us, interval_us), stop_us, interval_us)):
            length_us = self._length_us(signal)
            # No stretch stands for two slots, or overlaps the next slot's own.
            search_us = max(min(self._settings.quality.search.us, (interval_us - length_us) // 2), 0)
            due = [slot for slot in slots if slot + length_us <= horizon_us]
            unsettled += slots[len(due) :]
            for slot, record in zip(due, self._records(signal, due, "scheduled"), strict=True):
                if record.values["judged"] in ("bad", "missing"):
                    unsettled += [slot] * (slot + search_us + length_us > horizon_us)
                    record = self._stand_in(signal, record, search_us, horizon_us - length_us) or record
                records.append(record)
        return sorted(records, key=lambda record: record.key), min(unsettled, default=None)

    def storm_records(self, start_us: int, end_us: int, ending: tuple[int, int]) -> list[Record]:
        """Back-to-back records over a span, of those that end within `ending`.

        They lie on one grid, counted from 1970, so that storms close together share their records.
        """
        records: list[Record] = []
        for length_us in {self._length_us(samples.signal) for samples in self.excerpt.samples}:
            first_us = floor_to(max(start_us, ending[0]), length_us)
            for signal, cells in self._by_signal(
                range(first_us, min(end_us, ending[1] - length_us + 1), length_us)
            ):
                if self._length_us(signal) == length_us:
                    heard = self._trace(signal).usable(cells, self._samples) > 0
                    records += self._records(signal, np.array(cells)[heard].tolist(), "storm")
        return records

    def rough_hm0_m(self, ticks: Sequence[int]) -> dict[int, float]:
        """Four standard deviations of each tick's window, with no quality control."""
        heights: dict[int, float] = {}
        for signal, some, starts, count in self._windows(ticks):
            heights.update(zip(some, (4 * self._trace(signal).sigma_m(starts, count)).tolist(), strict=True))
        return heights

    def readings(self, ticks: Sequence[int]) -> dict[int, Reading]:
        """Judged by the station's own rules whatever the settings, since the published ones reject storms."""
        readings: dict[int, Reading] = {}
        for signal, some, starts, count in self._windows(ticks):
            recipe = replace(self._settings.recipe(signal), rules="station")
            seas = (
                sea
                for cuts in self._cuts(signal, starts, count)
                for sea in gauge(cuts, signal.rate_hz, recipe)
            )
            for tick, start_us, sea in zip(some, starts, seas, strict=True):
                readings[tick] = Reading(start_us, tick, *sea)
        return readings

    def _records(self, signal: Signal, starts: list[int], kind: str) -> list[Record]:
        recipe, batches = self._settings.recipe(signal), self._cuts(signal, starts, self._samples)
        records = [record for cuts in batches for record in judge(cuts, signal.rate_hz, recipe)]
        for start_us, record in zip(starts, records, strict=True):
            record.values.update(start=start_us, data_start=start_us, kind=kind)
            status = self._trace(signal).status(start_us, self._samples)
            explain(record, (start_us, start_us + self._length_us(signal)), status, self.excerpt)
        return records

    def _stand_in(self, signal: Signal, failed: Record, search_us: int, latest_us: int) -> Record | None:
        """The nearest stretch to a failed slot that has no fault at all, or else the nearest good one."""
        if not search_us or not self.excerpt.samples:
            return None
        slot_us, step_us = failed.values["start"], search_us // SEARCH_STEPS
        near = (slot_us + side * n * step_us for n in range(1, SEARCH_STEPS + 1) for side in (-1, 1))
        starts = [start_us for start_us in near if start_us <= latest_us]
        whole = self._trace(signal).usable(starts, self._samples) >= 0.98 * self._samples
        starts = list(compress(starts, whole))
        chosen = None
        for record in self._good_ones(signal, starts):
            if not record.values["codes"]:
                # A gap has a sharp edge, but the first stretch to pass may hold the tail of a fault.
                beyond_us = record.values["start"] + step_us * (1 if record.values["start"] > slot_us else -1)
                further = failed.values["judged"] == "bad" and beyond_us in starts
                beyond = self._good_ones(signal, [beyond_us] * further)
                chosen = next((other for other in beyond if not other.values["codes"]), record)
                break
            chosen = chosen or record
        if chosen:
            offset_us, chosen.values["start"] = chosen.values["start"] - slot_us, slot_us
            taken = (
                f"taken {format_duration(abs(offset_us))} {'after' if offset_us > 0 else 'before'} its slot"
            )
            why = f"{failed.values['judged']} ({'; '.join(failed.values['reasons'])})"
            remark(chosen, "stand_in", f"{taken}, where the record was {why}")
        return chosen

    def _good_ones(self, signal: Signal, starts: list[int]) -> Iterator[Record]:
        for first in range(0, len(starts), SEARCHED_AT_ONCE):
            records = self._records(signal, starts[first : first + SEARCHED_AT_ONCE], "scheduled")
            yield from (record for record in records if record.values["judged"] == "good")

    def _cuts(self, signal: Signal, starts: list[int], samples: int) -> Iterator[Cuts]:
        size = max(BATCH_SAMPLES // samples, 1)
        for first in range(0, len(starts), size):
            yield self._trace(signal).cut(starts[first : first + size], samples)

    def _windows(self, ticks: Sequence[int]) -> Iterator[tuple[Signal, list[int], list[int], int]]:
        """For each signal: its ticks, the starts of their windows, and the samples in a window."""
        for signal, some in self._by_signal(ticks, -MINUTE):
            count = self._window_samples(signal)
            yield signal, some, [tick - round(count * signal.period_us) for tick in some], count

    def _window_samples(self, signal: Signal) -> int:
        return max(round(self.timing.window_us / signal.period_us), FEWEST_SAMPLES)

    def _length_us(self, signal: Signal) -> int:
        return round(self._samples * signal.period_us)

    def _trace(self, signal: Signal) -> Trace:
        if signal not in self._traces:
            longest = max(self._samples, self._window_samples(signal))
            self._traces[signal] = Trace(self.excerpt.samples, signal, longest)
        return self._traces[signal]

    def _by_signal(self, times: Sequence[int], offset_us: int = 0) -> Iterator[tuple[Signal, list[int]]]:
        """The times, grouped by the signal that the tape has just after each, or else had last."""
        sets = self.excerpt.samples if len(times) else []
        if len(sets) == 1:
            yield sets[0].signal, list(times)
            return
        groups: dict[Signal, list[int]] = {}
        for time_us in times:
            limit_us = time_us + offset_us + MINUTE
            known = [
                (s.time_us[i - 1], s.signal) for s in sets if (i := np.searchsorted(s.time_us, limit_us))
            ]
            signal = max(known, key=lambda item: item[0])[1] if known else self._signal_before
            groups.setdefault(signal, []).append(time_us)
        yield from groups.items()

    @cached_property
    def _signal_before(self) -> Signal:
        if last := self._tape.last(self._span[0]):
            return last[1]
        heard = [samples.signal for samples in self.excerpt.samples]
        return next(iter(heard or self._tape.signals(*self._span)), DEFAULT_SIGNAL)
