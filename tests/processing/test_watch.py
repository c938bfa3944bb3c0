"""The rules of the storm watch, reading by reading."""

import pytest

from station.processing.storm_saving import unverified_storms
from station.processing.storms import Reading, Storm, StormWatch, month_of
from station.settings.model import StormSection
from station.times import HOUR, MINUTE, Span, parse_time
from tests.rigs.hut import T0

RULES, TICK = StormSection(), 10 * MINUTE
OUTAGE = RULES.outage.us


def watch_of(*readings):
    """The watch after (quality, Hm0) readings of ten minutes each from T0, under a threshold of 6 m."""
    watch = StormWatch()
    for i, reading in enumerate(readings):
        watch.observe(Reading(T0 + i * TICK, T0 + (i + 1) * TICK, *reading), 6.0, RULES, TICK)
    return watch


def test_a_storm_begins_above_the_threshold_and_peaks_at_its_first_highest_reading():
    assert watch_of(("good", 6.0)).storm is None
    storm = watch_of(("suspect", 7), ("good", 8), ("good", 8), ("bad", 9)).storm
    assert (storm.start_us, storm.peak_us, storm.peak_hm0_m) == (T0, T0 + 15 * MINUTE, 8)


def test_a_suspect_reading_is_confirmed_only_by_the_very_next():
    for next_us, waits in ((T0 + 2 * TICK, True), (T0 + 3 * TICK, False)):
        watch = watch_of(("suspect", 7))
        watch.skip_to(next_us, RULES, TICK)
        assert bool(watch.unconfirmed) == waits


def test_a_storm_is_cut_short_at_its_last_reading_once_the_outage_is_over_the_limit():
    watch, last_us = watch_of(("good", 8), ("good", 7)), T0 + 2 * TICK
    watch.skip_to(last_us + OUTAGE, RULES, TICK)
    assert watch.active
    watch.skip_to(last_us + OUTAGE + 1, RULES, TICK)
    assert (watch.storm.end_us, watch.storm.cut_short) == (last_us, True)
    assert watch.storm.recorded(RULES, T0 + 99 * HOUR) == (T0, last_us + OUTAGE)


def test_a_storm_that_ended_in_a_calm_is_not_cut_short_later():
    watch = watch_of(("good", 8), *[("good", 1)] * 7)
    watch.skip_to(T0 + 99 * HOUR, RULES, TICK)
    assert not watch.storm.cut_short and watch.storm.recorded(RULES, T0 + 99 * HOUR) == (T0, T0 + 8 * TICK)


@pytest.mark.parametrize("before", [[], [("suspect", 7)], [("good", 7)], [("good", 7), *[("good", 1)] * 7]])
def test_a_storm_without_tape_takes_over_the_watch_from_its_start_to_its_end(before):
    watch, stored = watch_of(*before), Storm(T0 + 2 * HOUR, T0 + 3 * HOUR, 9, 6, T0 + 4 * HOUR)
    earlier = watch.storm
    assert not watch.adopt(stored, stored.start_us) and watch.storm is earlier
    assert watch.adopt(stored, stored.start_us + TICK) and watch == StormWatch(stored)
    assert watch.adopt(stored, T0 + 4 * HOUR) and not watch.adopt(stored, T0 + 4 * HOUR + TICK)
    assert stored.end_us == T0 + 4 * HOUR
    if earlier:
        assert earlier.end_us == (stored.start_us if len(before) == 1 else T0 + 8 * TICK)


def test_an_open_storm_without_tape_is_read_on_and_an_earlier_one_is_passed_over():
    watch = StormWatch()
    assert not watch.adopt(Storm(T0, T0, 9, 6), T0 + TICK) and watch.active
    assert not watch.adopt(Storm(T0 - HOUR, T0 - HOUR, 7, 6, T0 + HOUR), T0 + TICK)
    assert watch.storm.peak_hm0_m == 9


@pytest.mark.parametrize("minutes, spared", [(0, False), (10, True), (60, True), (70, False)])
def test_a_failed_reading_spares_only_the_storm_that_it_belongs_to(minutes, spared):
    found = unverified_storms([Storm(T0, T0, 9, 6, T0 + HOUR)], RULES, [T0 + minutes * MINUTE], T0 + 9 * HOUR)
    assert found == ([Span(T0, T0 + HOUR)] if spared else [])


@pytest.mark.parametrize("month, following", [("2024-02", "2024-03"), ("2025-12", "2026-01")])
def test_a_month_runs_from_midnight_to_midnight(month, following):
    span = Span(parse_time(month), parse_time(following))
    assert month_of(span.start_us) == month_of(span.stop_us - 1) == span
