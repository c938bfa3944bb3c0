"""Rows that must go, and rows that must stay, when the tape or the clock changes."""

from dataclasses import replace

import pytest

from drivers import Report
from station.locks import locked
from station.processing.checkpoint import Checkpoint, TapePosition
from station.processing.chunks import ChunkRunner
from station.processing.missing_tape import compare_with_tape
from station.processing.processor import Processor
from station.processing.reconciling import Reconciler
from station.processing.replay import replay
from station.processing.storm_saving import save_storms
from station.processing.storms import Storm, StormWatch, storm_threshold_m
from station.store import writing
from station.store.database import Database
from station.tape.file_format import Origin
from station.tape.folder import Tape
from station.tape.writer import TapeWriter
from station.times import HOUR, MINUTE, SECOND, Span, merge_spans, parse_time
from tests.processing.test_extraction import WAVES, taped
from tests.processing.test_faults import BRISK, DIES, STORM, process, record_live, sine, table
from tests.rigs.hut import COUNTER, T0, batch, stored, stored_storms, write_settings


def minutes(found):
    return [(parse_time(each["start"]) - T0) / MINUTE for each in found]


def test_spans_that_touch_or_contain_each_other_are_merged():
    spans = [Span(0, 1), Span(2, 6), Span(3, 4), Span(6, 7), Span(8, 9)]
    assert merge_spans(spans) == [(0, 1), (2, 7), (8, 9)] and merge_spans(spans, 1) == [(0, 9)]


def test_misdated_samples_take_their_own_rows_with_them_and_no_others(tmp_path):
    settings, tape = taped(tmp_path)
    misdated = Span(T0 + 22 * MINUTE, T0 + 59 * MINUTE)
    slots = {0: 0, 20: 20, 40: 40, 60: 60, 61: 58}  # with the minute at which each one's samples start
    rows = [{"start": T0 + m * MINUTE, "data_start": T0 + data * MINUTE} for m, data in slots.items()]
    made = [writing.Record(row | {"kind": "scheduled", "judged": "good", "reasons": []}) for row in rows]
    storms = [Storm(T0 + m * MINUTE, T0 + m * MINUTE, 8, 6, T0 + (m + 25) * MINUTE) for m in (0, 30, 60)]
    with Database(settings.database_url) as database:
        with database.write() as connection:
            writing.save_records(connection, "test", made, "", writing.Tally())
            save_storms(connection, settings, storms, [], T0)
            writing.save_buoy_reports(connection, "test", {T0 + m * MINUTE: {} for m in (21, 22, 59)})
        Reconciler(ChunkRunner(settings, tape, database), lambda result: None).remove_derived(misdated)
    assert minutes(stored(settings)) == minutes(stored_storms(settings)) == [0, 60]
    assert [(row.time - T0) / MINUTE for row in table(settings, "buoy_reports")] == [21, 59]


def test_only_the_daemon_takes_back_the_slots_that_a_clock_ahead_gave_up(tmp_path):
    settings, tape = taped(tmp_path, batch(WAVES))
    with Database(settings.database_url) as database:
        processor = Processor(settings, tape, database)
        for minute, live, slots in [(50, True, 3), (21, False, 3), (21, True, 1), (50, True, 3)]:
            processor.run(T0 + minute * MINUTE, live=live)
            assert minutes(stored(settings)) == [0, 20, 40][:slots]


def test_the_check_of_the_database_says_how_far_it_is_behind_the_tape(tmp_path):
    settings = write_settings(tmp_path)
    with Database(settings.database_url) as database:
        processor = Processor(settings, tape := Tape(settings.tape_dir), database)

        def check():
            tape.refresh()
            with database.read() as connection:
                return compare_with_tape(connection, settings, tape)

        processor.reprocess()
        assert check() == ([], []) and not stored(settings)
        taped(tmp_path, batch(WAVES), batch(WAVES, T0 + 2 * HOUR))
        assert "nothing has been derived" in check()[0][0]
        processor.run(T0 + HOUR)
        assert "the records stop at 2026-03-01T01:00:00Z" in check()[0][0]
        with locked(settings.data_dir):  # a running station catches up by itself
            assert check() == ([], [])
        processor.run(T0 + 2 * HOUR)
        assert check() == ([], [])


def test_a_withdrawal_takes_the_reports_of_the_replay_and_does_not_touch_its_neighbours(tmp_path):
    settings = write_settings(tmp_path, **BRISK)
    live, logged = (
        replace(batch(WAVES, T0 + m * MINUTE), reports=(Report(0, {"hs_m": 2}),)) for m in (0, 11)
    )
    record_live(settings, live)
    replay(settings, [logged])
    assert len(table(settings, "buoy_reports")) == 2
    process(settings, "withdraw", T0, T0 + HOUR)
    assert [row.time for row in table(settings, "buoy_reports")] == [T0]
    assert minutes(stored(settings)) == [0] and not table(settings, "record_history")


def test_an_open_storm_that_has_lost_its_tape_is_cut_short_after_its_last_record(tmp_path):
    settings = write_settings(tmp_path, **BRISK)
    record_live(settings, batch(DIES))
    (path,) = settings.tape_dir.glob("*.tape")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 3])
    process(settings, "reprocess", T0, T0 + HOUR)
    process(settings, "run", T0 + 2 * HOUR)
    (storm,) = stored_storms(settings)
    assert storm["cut_short"] and storm["peak_hm0_m"] == pytest.approx(7, rel=0.03)
    assert 0 <= T0 + 40 * MINUTE - parse_time(storm["end"]) < 256 * SECOND


def test_an_open_storm_that_is_now_in_the_future_is_taken_back(tmp_path):
    ended = Storm(T0 + HOUR, T0 + HOUR, 8, 6, T0 + 70 * MINUTE)
    settings, tape = taped(tmp_path)
    with Database(settings.database_url) as database:
        with database.write() as connection:
            save_storms(connection, settings, [ended, Storm(T0 + 90 * MINUTE, T0 + 2 * HOUR, 8, 6)], [], T0)
        checkpoint = Checkpoint(T0, T0 + 2 * HOUR, T0 + 2 * HOUR, StormWatch(), TapePosition())
        Reconciler(ChunkRunner(settings, tape, database), lambda result: None).rewind(checkpoint, T0 + HOUR)
    assert minutes(stored_storms(settings)) == [60]


def test_a_storm_that_was_open_before_a_rewind_goes_if_it_is_not_found_again(tmp_path):
    record_live(write_settings(tmp_path, **BRISK), batch(DIES))
    settings = write_settings(tmp_path, **BRISK | {"storm": BRISK["storm"] | {"threshold_m": 12}})
    assert stored_storms(settings)
    with Database(settings.database_url) as database:
        Processor(settings, Tape(settings.tape_dir), database).run(T0 + 38 * MINUTE, live=True)
    assert not stored_storms(settings)


def test_a_storm_that_reprocessing_has_removed_does_not_come_back_with_more_tape(tmp_path):
    record_live(write_settings(tmp_path, **BRISK), batch(DIES))
    settings = write_settings(tmp_path, **BRISK | {"storm": BRISK["storm"] | {"threshold_m": 12}})
    process(settings, "reprocess")
    process(settings, "run", T0 + 45 * MINUTE)
    assert not stored_storms(settings)


def test_a_storm_that_has_lost_some_tape_is_not_found_a_second_time_in_the_next_chunk(tmp_path):
    settings = write_settings(tmp_path, **BRISK)
    for first, stop in ((0, 35), (35, 40), (40, 85)):  # a file each
        taped(tmp_path, batch(STORM[first * 120 : stop * 120], T0 + first * MINUTE), **BRISK)
    process(settings, "run")
    before = stored_storms(settings)
    Tape(settings.tape_dir).files[1].path.unlink()
    process(settings, "reprocess", chunk_us=45 * MINUTE)
    assert stored_storms(settings) == before and before[0]["end"]


def test_reprocessing_keeps_to_its_period_and_waits_for_a_record_that_has_grown(tmp_path):
    record_live(write_settings(tmp_path, **BRISK), batch(sine((45, 2))))
    settings = write_settings(tmp_path, **BRISK | {"schedule": {"interval": "20m", "samples": 1024}})
    process(settings, "reprocess", T0 + MINUTE)
    record_live(settings, batch(sine((50, 2))[45 * 120 :], T0 + 45 * MINUTE))
    assert [record["samples"] for record in stored(settings)] == [512, 1024, 1024]


def test_a_record_that_has_lost_samples_is_not_replaced_by_a_shorter_one(tmp_path):
    settings, _ = taped(tmp_path, batch(WAVES[:300]))
    taped(tmp_path, batch(WAVES[300:], T0 + 150 * SECOND))
    process(settings, "run")
    before = stored(settings)
    Tape(settings.tape_dir).files[1].path.unlink()
    settings = write_settings(tmp_path, schedule={"interval": "20m", "samples": 256})
    assert process(settings, "reprocess").kept and stored(settings) == before


def test_a_displaced_record_comes_back_though_its_tape_expired_after_the_replay(tmp_path):
    settings = write_settings(tmp_path, **BRISK)
    record_live(settings, batch(WAVES[:500]), batch(WAVES[:300], T0 + 270 * SECOND))
    before = stored(settings)
    replay(settings, [batch(WAVES[500:540], T0 + 250 * SECOND)])
    assert stored(settings) != before
    record_live(settings, batch(WAVES[:120], T0 + 10 * MINUTE))
    Tape(settings.tape_dir).files[0].path.unlink()
    process(settings, "withdraw", T0, T0 + HOUR)
    assert stored(settings) == before


def test_withdrawing_the_end_of_a_storm_leaves_its_beginning(tmp_path):
    settings = write_settings(tmp_path, **BRISK)
    record_live(settings, batch(STORM[:7200]))
    before = stored_storms(settings), stored(settings)
    replay(settings, [batch(STORM[7200:], T0 + HOUR)])
    process(settings, "withdraw", T0, T0 + 2 * HOUR)
    assert (stored_storms(settings), stored(settings)) == before and not table(settings, "failures")


def test_reprocessing_an_earlier_calm_does_not_disturb_an_open_storm(tmp_path):
    settings, counts = write_settings(tmp_path, **BRISK), sine((80, 2), (15, 8))
    record_live(settings, batch(counts))
    process(settings, "reprocess", T0, T0 + MINUTE)
    process(settings, "run", T0 + 110 * MINUTE)
    (storm,) = stored_storms(settings)
    assert storm["peak_hm0_m"] == pytest.approx(8, rel=0.03)


def test_slots_go_on_to_the_last_note_of_a_station_that_had_no_samples(tmp_path):
    settings, _ = taped(tmp_path, batch(WAVES))
    writer = TapeWriter(settings.tape_dir, "test", Origin.LIVE)
    writer.note(T0 + 30 * MINUTE, COUNTER, {"link": "silent"})
    writer.close()
    process(settings, "run")
    assert [record["quality"] for record in stored(settings)] == ["good", "missing"]


def test_a_new_station_has_the_fallback_for_its_automatic_threshold(tmp_path):
    settings = write_settings(tmp_path, storm={"threshold_m": "auto", "fallback_m": 9})
    with Database(settings.database_url) as database, database.read() as connection:
        assert storm_threshold_m(connection, settings, T0) == 9
