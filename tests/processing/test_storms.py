import numpy as np
import pytest

from drivers import Status
from station.processing.missing_tape import compare_with_tape
from station.processing.processor import Processor
from station.processing.replay import replay
from station.processing.storms import Reading, StormWatch, storm_threshold_m
from station.settings.model import StormSection
from station.store import writing
from station.store.database import Database
from station.tape.folder import Tape
from station.times import DAY, HOUR, MINUTE, SECOND, parse_time
from tests.rigs.hut import T0, Hut, batch, everything, sea_counts, stored, stored_storms, write_settings


def storms_of(tmp_path, counts, status=None, **tables):
    settings = write_settings(tmp_path, **tables)
    replay(settings, [batch(counts, status=status)])
    return stored_storms(settings), stored(settings, kinds=["storm"])


def hours(time):
    return (parse_time(time) - T0) / HOUR


def watched(*readings):
    """Whether it is storm after each (quality, Hm0), ten minutes apart, under a threshold of 6 m."""
    watch, states = StormWatch(), []
    for i, (quality, hm0_m) in enumerate(readings):
        watch.observe(Reading(i, i + 1, quality, hm0_m), 6.0, StormSection(), 10 * MINUTE)
        states.append(watch.active)
    return states


@pytest.mark.parametrize("rules", ["station", "csir"])
def test_a_storm_between_two_slots_is_recorded_back_to_back_from_an_hour_before(tmp_path, rules):
    (storm,), records = storms_of(tmp_path, sea_counts((4, 2), (1.5, 9), (4, 2)), quality={"rules": rules})
    assert 3.7 <= hours(storm["start"]) <= 4.05 < hours(storm["peak"]) < 5.5
    assert 6.5 <= hours(storm["end"]) <= 7.0
    assert storm["peak_hm0_m"] == pytest.approx(9, rel=0.15)
    starts = np.array([parse_time(record["start"]) for record in records])
    assert set(np.diff(starts)) == {1024 * SECOND}
    assert -1024 * SECOND < starts[0] - (parse_time(storm["start"]) - HOUR) <= 0
    assert starts[-1] < parse_time(storm["end"]) <= starts[-1] + 1024 * SECOND


def test_it_ends_only_after_an_hour_under_nine_tenths_of_the_threshold():
    calm = [("good", 5.3)]
    assert watched(("good", 6.1), *[("good", 5.5)] * 20)[-1]
    assert watched(("good", 6.1), *calm * 6, ("good", 5.5), *calm * 7) == [True] * 14 + [False]


def test_bad_readings_neither_start_nor_end_a_storm_and_a_suspect_one_needs_another():
    assert not any(watched(("bad", 12), ("bad", 12), ("suspect", 7), ("good", 2), ("suspect", 7)))
    assert watched(("suspect", 7), ("suspect", 7)) == [False, True]
    assert all(watched(("good", 7), *[("bad", 1), ("missing", 0)] * 50, *[("good", 1)] * 6))


@pytest.mark.parametrize("fault", ["noise", "spikes", "steps"])
@pytest.mark.slow
def test_interference_starts_no_storm(tmp_path, fault):
    counts, rng = sea_counts((6, 2)), np.random.default_rng(3)
    span = slice(7200, 4 * 7200)
    if fault == "noise":
        counts[span] = rng.integers(1000, 3000, 3 * 7200)
    elif fault == "spikes":
        counts[span] += rng.choice([0, -1500, 1500], 3 * 7200, p=[0.96, 0.02, 0.02])
    else:
        counts[span] += np.repeat(rng.integers(-600, 600, 3 * 7200 // 60), 60)
    assert 4 * counts[span].std() / 119.04 > 8
    assert storms_of(tmp_path, counts) == ([], [])


@pytest.mark.parametrize("samples", [64, 512])
def test_the_scatter_of_short_records_starts_no_storm(tmp_path, samples):
    assert storms_of(tmp_path, sea_counts((24, 4.7)), schedule={"samples": samples}) == ([], [])


@pytest.mark.parametrize("day, part_left", [(0, 0), (1, 0), (1, 0.2)])
def test_a_storm_whose_tape_is_damaged_stays_as_it_was_published(tmp_path, day, part_left):
    settings = write_settings(tmp_path)
    replay(settings, [batch(sea_counts((2, 2), (4, 9), (4, 2)), T0 + 20 * HOUR)])
    before, path = everything(settings), sorted(settings.tape_dir.iterdir())[day]
    path.write_bytes(path.read_bytes()[: round(part_left * path.stat().st_size)])
    with Database(settings.database_url) as database:
        Processor(settings, tape := Tape(settings.tape_dir), database).reprocess()
        with database.read() as connection:
            problems, remarks = compare_with_tape(connection, settings, tape)
    assert everything(settings) == before
    assert "the tape lacks samples" in (problems if day else remarks)[0]
    replay(settings, [batch(sea_counts((1, 2)), T0 + 31 * HOUR)])
    assert stored_storms(settings) == before[1]


def test_an_outage_does_not_end_a_storm(tmp_path):
    counts = sea_counts((2, 2), (8, 8), (3, 2))
    status = np.zeros(len(counts), np.uint8)
    status[3 * 7200 : 6 * 7200] = Status.LOST
    counts[6 * 7200 : 8 * 7200] = 1984
    (storm,), _ = storms_of(tmp_path, counts, status)
    assert hours(storm["end"]) > 11


def test_storm_mode_resumes_after_a_restart(tmp_path):
    counts, replayed = sea_counts((2, 2), (2, 8), (2, 2)), write_settings(tmp_path / "replayed")
    replay(replayed, [batch(counts)])
    hut = Hut(write_settings(tmp_path))
    next_us = hut.send(counts[:21_600])
    hut.wait_until(next_us + 5 * SECOND)
    assert stored_storms(hut.settings)[0]["end"] is None
    hut.kill()
    hut.host.true_us = next_us
    hut.start()
    hut.send(counts[21_600:], next_us)
    hut.stop()
    assert stored_storms(hut.settings) == stored_storms(replayed)
    assert [r["start"] for r in stored(hut.settings)] == [r["start"] for r in everything(replayed)[0]]


def test_the_automatic_threshold_is_the_height_exceeded_one_per_cent_of_the_time(tmp_path, database_url):
    """Summer is even between 0 and 2 m and winter between 0 and 5 m, so 4.9 m; most of winter is lost."""
    settings = write_settings(
        tmp_path, station={"database": database_url}, storm={"threshold_m": "auto", "fallback_m": 9}
    )
    start_us, records = parse_time("2024-12-31"), []
    for i, time_us in enumerate(range(start_us, start_us + 366 * DAY, 3 * HOUR)):
        winter = time_us < parse_time("2025-07")
        values = {
            "start": time_us,
            "kind": "imported",
            "reasons": [],
            "hm0_m": (i * 0.618034 % 1) * (5 if winter else 2),
        }
        records.append(writing.Record(values | {"judged": "bad" if winter and i % 4 else "good"}))
    with Database(database_url) as database, database.write() as connection:
        writing.save_records(connection, "test", records, "", writing.Tally())
        assert storm_threshold_m(connection, settings, parse_time("2025-12-20")) == 9
        assert storm_threshold_m(connection, settings, parse_time("2026-01-02")) == pytest.approx(
            4.9, abs=0.03
        )
