import shutil
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from drivers import Batch, Signal, Status
from station.processing import rows
from station.processing.processor import Processor
from station.processing.replay import replay
from station.processing.retention import prune
from station.store import queries
from station.store.database import Database
from station.tape.folder import Tape
from station.times import DAY, HOUR, MINUTE, SECOND, format_time, parse_time
from tests.rigs.hut import (
    HALF,
    T0,
    Hut,
    batch,
    everything,
    sea_counts,
    stored,
    stored_storms,
    tape_samples,
    to_counts,
    unit_sea,
    write_settings,
)

PLAIN = {"counter_correction": False, "buoy_correction": False}
STORMY = sea_counts((4, 2), (1.5, 8), (2.5, 2), (1, 8), (4, 2))
STORMY_STATUS = np.zeros(len(STORMY), np.uint8)
STORMY_STATUS[3 * 7200 - 600 : 3 * 7200 + 1500] = Status.GARBLED


def stormy():
    return batch(STORMY, status=STORMY_STATUS)


@pytest.fixture(scope="module")
def at_once(tmp_path_factory):
    settings = write_settings(tmp_path_factory.mktemp("whole"))
    replay(settings, [stormy()])
    return everything(settings)


def reprocess(settings, *span, **options):
    with Database(settings.database_url) as database:
        processor = Processor(settings, Tape(settings.tape_dir), database, **options)
        processor.reprocess(*span)
    return processor


@pytest.mark.parametrize(
    ("interval", "samples", "slots"), [("3h", 2048, 4), ("6h", 1024, 2), ("20m", 1500, 36)]
)
def test_a_record_starts_at_every_slot(tmp_path, database_url, interval, samples, slots):
    settings = write_settings(
        tmp_path, station={"database": database_url}, schedule={"interval": interval, "samples": samples}
    )
    counts = sea_counts((12, 2))
    replay(settings, [batch(counts, T0 - 10 * MINUTE)])
    records, _, traces = everything(settings)
    step = 12 * 7200 // slots
    slots -= 1200 + samples > step  # the tape ends ten minutes before noon
    assert [record["start"] for record in records] == [
        format_time(T0 + i * step * HALF) for i in range(slots)
    ]
    for i, trace in enumerate(traces):
        assert (to_counts(np.frombuffer(trace, "<f4")) == counts[1200 + i * step :][:samples]).all()


@pytest.mark.parametrize("method", ["ios", "csir", "datawell"])
def test_known_heights_come_back(tmp_path, method):
    analysis = PLAIN | {"method": method}
    sine = write_settings(tmp_path / "sine", analysis=analysis)
    replay(sine, [batch(to_counts(np.sin(2 * np.pi * np.arange(2048) / 20)))])
    (record,) = stored(sine)
    assert record["hm0_m"] == pytest.approx(2 * np.sqrt(2), rel=0.01)
    assert (record["hmax_m"], record["tz_s"]) == pytest.approx((2, 10), rel=0.01)
    sea = write_settings(tmp_path / "sea", analysis=analysis, schedule={"interval": "20m"})
    replay(sea, [batch(to_counts(3 * unit_sea(24 * 7200)))])
    assert np.sqrt(np.mean([record["hm0_m"] ** 2 for record in stored(sea)])) == pytest.approx(3, rel=0.02)


def test_counts_are_corrected_for_the_counter_and_the_buoy(tmp_path):
    settings = write_settings(tmp_path, schedule={"interval": "20m"})
    periods = np.repeat([3.2, 20.48], 2400)
    replay(settings, [batch(to_counts(0.5 * np.sin(2 * np.pi * np.arange(4800) * 0.5 / periods)))])
    for record, period in zip(stored(settings), (3.2, 20.48), strict=True):
        response = (
            np.sinc(0.5 / period) * (1 + (period / 30.8) ** 4) ** -0.5 * (1 + (period / 460) ** 2) ** -1.5
        )
        assert record["hm0_m"] == pytest.approx(np.sqrt(2) / response, rel=0.005)


@pytest.mark.slow
def test_every_slot_gets_a_row_with_its_cause(tmp_path):
    settings = write_settings(tmp_path, schedule={"interval": "2h"})
    hut, counts = Hut(settings), sea_counts((1, 2))
    hut.send(counts)
    hut.wait_until(T0 + 3 * HOUR)
    hut.wait_until(T0 + 5 * HOUR, trouble="no such port")
    for at_us in range(T0 + 5 * HOUR, T0 + 7 * HOUR, 30 * SECOND):
        hut.receive(b"#?\n" * 60, at_us)
    hut.stop()
    hut.host.true_us = T0 + 10 * HOUR
    hut.start()
    hut.send(counts)
    hut.stop()
    found = [(record["quality"], record["codes"][-1:]) for record in stored(settings)]
    missing = [("missing", [cause]) for cause in ("silent", "no_port", "garbled", "not_recorded")]
    assert found == [("good", []), *missing, ("good", [])]


def test_the_nearest_clean_stretch_stands_in_for_a_failed_slot(tmp_path):
    counts = sea_counts((8, 2))
    status = np.zeros(len(counts), np.uint8)
    status[3 * 7200 - 1200 : 3 * 7200 + 1440] = Status.LOST  # from 10 minutes before the slot to 12 after
    status[5 * 7200 : 7 * 7200] = Status.LOST
    for search, quality in (("30m", "good"), ("5m", "missing")):
        settings = write_settings(tmp_path / search, quality={"search": search})
        replay(settings, [batch(counts, status=status)])
        assert [record["quality"] for record in stored(settings)] == ["good", quality, "missing"]
    record = stored(write_settings(tmp_path / "30m"))[1]
    assert (record["start"], record["data_start"]) == ("2026-03-01T03:00:00Z", "2026-03-01T03:12:00Z")
    assert "12 min after its slot" in record["reasons"][-1]


def test_a_stand_in_keeps_clear_of_the_fault(tmp_path):
    counts, fault = sea_counts((4, 2)), slice(3 * 7200 - 600, 3 * 7200 + 1444)  # to 2 s after 03:12
    counts[fault] = np.random.default_rng(0).integers(1000, 3000, fault.stop - fault.start)
    settings = write_settings(tmp_path)
    replay(settings, [batch(counts)])
    record = stored(settings)[1]
    assert (record["codes"], record["data_start"]) == (["stand_in"], "2026-03-01T03:14:00Z")


@pytest.mark.slow
def test_live_acquisition_gives_the_rows_of_a_replay(tmp_path, database_url):
    replayed = write_settings(tmp_path / "replayed")
    replay(replayed, [batch(STORMY)])
    hut = Hut(write_settings(tmp_path, station={"database": database_url}))
    hut.send(STORMY)
    assert len(stored_storms(hut.settings)) == 2  # while it runs, and not only at the end
    hut.stop()
    assert everything(hut.settings) == everything(replayed)


@pytest.mark.slow
@hypothesis_settings(max_examples=12)
@given(st.lists(st.integers(1, len(STORMY) - 1), max_size=5, unique=True), st.integers(1, 20), st.randoms())
def test_any_chunking_order_and_restarts_give_the_same_rows(at_once, cuts, chunk_hours, random):
    parts = [stormy().part(*edges) for edges in pairwise([0, *sorted(cuts), len(STORMY)])]
    in_order = random.random() < 0.5
    with tempfile.TemporaryDirectory() as folder:
        settings = write_settings(Path(folder))
        for part in parts if in_order else random.sample(parts, len(parts)):
            replay(settings, [part])
        assert everything(settings) == at_once
        reprocess(settings, chunk_us=chunk_hours * HOUR)
        assert everything(settings) == at_once


@pytest.mark.parametrize("stop_after", [1, 5, 9])
def test_a_processor_stopped_after_any_chunk_goes_on_where_it_was(tmp_path, at_once, stop_after):
    settings = write_settings(tmp_path)
    replay(settings, [stormy()])
    (settings.data_dir / "station.db").unlink()
    chunks = iter(range(stop_after))
    with pytest.raises(StopIteration):
        reprocess(settings, chunk_us=HOUR, observer=lambda outcome: next(chunks))
    replay(settings, [])
    assert everything(settings) == at_once


@pytest.mark.real_time
def test_a_long_archive_gives_the_same_rows_on_several_cores(tmp_path, at_once):
    settings = write_settings(tmp_path)
    replay(settings, [stormy()])
    (settings.data_dir / "station.db").unlink()
    reprocess(settings, chunk_us=HOUR // 2, jobs=2)
    assert everything(settings) == at_once


def test_a_record_that_makes_the_analysis_raise_is_bad_and_blocks_nothing(tmp_path, monkeypatch):
    counts, real = sea_counts((7, 2)), rows.analyse
    counts[3 * 7200 + 5] = 7777

    def fragile(elevation_m, *arguments, **options):
        if (elevation_m < -40).any():
            raise FloatingPointError("no convergence")
        return real(elevation_m, *arguments, **options)

    monkeypatch.setattr(rows, "analyse", fragile)
    settings = write_settings(tmp_path, quality={"search": "0"})
    replay(settings, [batch(counts)])
    records = stored(settings)
    assert [record["quality"] for record in records] == ["good", "bad", "good"]
    assert "FloatingPointError: no convergence" in records[1]["reasons"][0]


def test_reprocessing_a_period_keeps_what_was_first_published(tmp_path, database_url):
    site = {"database": database_url}
    settings = write_settings(tmp_path, station=site)
    replay(settings, [batch(sea_counts((13, 2)))])
    first = stored(settings)
    for method in ("csir", "datawell"):
        settings = write_settings(tmp_path, station=site, analysis={"method": method})
        reprocess(settings, T0 + 3 * HOUR, T0 + 9 * HOUR)
    assert [record["method"] for record in stored(settings)] == ["ios", "datawell", "datawell", "ios", "ios"]
    with Database(database_url) as database, database.read() as connection:
        past = queries.history(connection, "test", T0 + 3 * HOUR, "scheduled")
    assert past[0]["record"] == first[1] and past[1]["record"]["method"] == "csir"


def test_reprocessing_under_other_settings_gives_what_they_would_have_given(tmp_path):
    others = {"schedule": {"interval": "2h", "samples": 1024}, "storm": {"threshold_m": 12.0}}
    replay(write_settings(tmp_path / "changed"), [stormy()])
    for folder, tables in (("other", others), ("same", {})):
        fresh, changed = (write_settings(tmp_path / name, **tables) for name in (folder, "changed"))
        replay(fresh, [stormy()])
        reprocess(changed)
        assert everything(changed) == everything(fresh)


def test_a_change_of_buoy_changes_the_length_of_records(tmp_path):
    settings = write_settings(tmp_path)
    digital = Batch.of(Signal(1.28), np.rint(300 * unit_sea(30_000, rate_hz=1.28)), time_us=T0 + 5 * HOUR)
    replay(settings, [batch(sea_counts((4, 3))), digital], mix=True)
    found = [(r["rate_hz"], r["quality"], r["settings"]["response"]["buoy"]) for r in stored(settings)]
    assert found == [(2, "good", True)] * 2 + [(1.28, "good", False)] * 2


def test_damaged_tape_is_named_and_never_spoils_a_stored_record(tmp_path):
    settings = write_settings(tmp_path, quality={"search": "0"})
    replay(settings, [batch(sea_counts((4, 2)))])
    before = stored(settings)
    (path,) = settings.tape_dir.iterdir()
    data = bytearray(path.read_bytes())
    data[3000] ^= 1
    path.write_bytes(data)
    assert reprocess(settings).tally.kept == 1
    assert stored(settings) == before
    (settings.data_dir / "station.db").unlink()
    reprocess(settings)
    assert ["tape_damaged" in record["codes"] for record in stored(settings)] == [True, False]


def test_samples_that_come_after_their_slot_was_given_up_still_make_its_record(tmp_path):
    schedule, counts = {"interval": "1m", "samples": 64}, sea_counts((0.1, 2))
    settings, replayed = (write_settings(tmp_path / name, schedule=schedule) for name in "ab")
    hut = Hut(settings, job_every_us=SECOND)
    next_us = hut.send(counts[:236], burst=1)
    hut.wait_until(next_us + 54 * SECOND)
    hut.job.run()
    assert stored(settings)[-1]["quality"] == "missing"
    next_us = hut.send(counts[236:356], next_us, burst=120)  # a minute's backlog
    hut.send(counts[356:], next_us, burst=4)
    hut.stop()
    replay(replayed, [batch(counts)])
    assert everything(settings) == everything(replayed)


@pytest.mark.slow
def test_years_with_no_tape_have_no_slots_until_some_turns_up(tmp_path):
    settings, counts = write_settings(tmp_path, schedule={"interval": "24h"}), sea_counts((1, 2))

    def days():
        return [(parse_time(record["start"]) - T0) // DAY for record in stored(settings)]

    for day in (0, -7000, 400):
        replay(settings, [batch(counts, T0 + day * DAY)])
    assert days() == [-7000, 0, 400]
    replay(settings, [batch(counts, T0 + 10 * DAY)])
    assert days() == [-7000, *range(11), 400]
    replay(settings, [batch(counts, T0 + 200 * DAY)])
    assert days() == [-7000, *range(401)]
    before = stored(settings)
    (settings.data_dir / "station.db").unlink()
    reprocess(settings)
    assert stored(settings) == before


def test_a_new_card_under_an_old_database_loses_no_record(tmp_path):
    settings = write_settings(tmp_path)
    replay(settings, [batch(STORMY)])
    before = stored(settings)
    shutil.rmtree(settings.tape_dir)
    replay(settings, [batch(STORMY[:7200], T0 + 15 * HOUR)])
    reprocess(settings)
    assert stored(settings)[:-1] == before and len(stored_storms(settings)) == 2


def test_retention_spares_storms_and_what_is_not_processed(tmp_path):
    settings = write_settings(tmp_path, tape={"retention": "2d"})
    replay(settings, [batch(sea_counts((36, 1), (2, 8), (130, 1)))])
    before = everything(settings)

    def days_left(settings, watch_us=None):
        processor = reprocess(settings, T0, T0 + 1)
        processor.checkpoint.watch_us = watch_us or processor.checkpoint.watch_us
        with Database(settings.database_url) as database:
            prune(settings, Tape(settings.tape_dir), database, processor.checkpoint)
        return [int(path.name[8:10]) for path in sorted(settings.tape_dir.glob("*.tape"))]

    assert days_left(write_settings(tmp_path)) == [1, 2, 3, 4, 5, 6, 7]
    assert days_left(settings, T0 + 5 * DAY) == [2, 4, 5, 6, 7]
    assert days_left(settings) == [2, 6, 7]
    reprocess(settings)
    assert everything(settings) == before
    assert tape_samples(settings).time_us[0] == parse_time("2026-03-02")


def test_a_sea_that_repeats_itself_is_flagged_on_the_series(tmp_path):
    settings = write_settings(tmp_path, schedule={"interval": "20m"})
    replay(settings, [batch(np.tile(sea_counts((1 / 3, 2)), 6))])
    records = stored(settings)
    assert [record["series_flags"]["flat_line"] for record in records] == [2, 2, 2, 2, 3, 3]
    assert [(record["quality"], record["qartod"]) for record in records[3:5]] == [("good", 1), ("suspect", 3)]
