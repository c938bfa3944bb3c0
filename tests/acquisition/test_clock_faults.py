"""Whatever the host's clock does, no record is spliced, doubled or silently misdated."""

import numpy as np
import pytest

from station.processing.processor import Processor
from station.processing.replay import replay
from station.store.database import Database
from station.tape.checking import check_tape
from station.tape.folder import Tape
from station.times import DAY, HOUR, MINUTE, SECOND, format_time
from tests.rigs.hut import (
    T0,
    FakeHost,
    Hut,
    batch,
    everything,
    sea_counts,
    stored,
    tape_samples,
    write_settings,
)

SCHEDULE = {"interval": "1h", "samples": 1024}
COUNTS = sea_counts((1.5, 2), (1, 8), (3, 2))
STEP_AT = 2 * 7200 + 480  # four minutes into the record of 02:00, in the storm
JOB_EVERY_US = 30 * MINUTE  # so the processor comes by just before the step, and twice for each slot


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    settings = write_settings(tmp_path_factory.mktemp("undisturbed"), schedule=SCHEDULE)
    replay(settings, [batch(COUNTS)])
    return everything(settings)


@pytest.fixture
def settings(tmp_path):
    return write_settings(tmp_path, schedule=SCHEDULE)


def rebuilt(settings):
    copy = write_settings(
        settings.path.parent, schedule=SCHEDULE, station={"database": "sqlite:///rebuilt.db"}
    )
    with Database(copy.database_url) as database:
        Processor(copy, Tape(copy.tape_dir), database).reprocess()
    return everything(copy)


@pytest.mark.slow
@pytest.mark.parametrize(
    "error_us", [-T0, -40 * DAY, -20 * MINUTE, -5 * SECOND, 5 * SECOND, 3 * HOUR, 400 * DAY]
)
def test_samples_are_redated_once_a_clock_that_booted_wrong_is_set(settings, undisturbed, error_us):
    hut = Hut(settings, FakeHost(error_us=error_us), JOB_EVERY_US)
    next_us = hut.send(COUNTS[:STEP_AT])
    assert bool(stored(settings)) == (error_us != -T0)  # nothing is ever dated 1970
    hut.host.error_us, hut.host.synced = 0, True
    hut.send(COUNTS[STEP_AT:], next_us)
    hut.stop()
    assert everything(settings) == undisturbed
    assert rebuilt(settings) == undisturbed


def test_samples_that_come_after_the_processor_has_passed_are_redated_too(settings, undisturbed):
    hut = Hut(settings, FakeHost(error_us=3 * HOUR), hasty=True)
    next_us = hut.send(COUNTS[:STEP_AT])
    hut.host.error_us, hut.host.synced = 0, True
    hut.send(COUNTS[STEP_AT:], next_us)
    hut.stop()
    assert everything(settings) == undisturbed


def test_the_record_that_is_running_when_the_clock_is_set_back_gets_its_row(settings, undisturbed):
    hut = Hut(settings, FakeHost(error_us=3 * HOUR))
    next_us = hut.send(COUNTS[:STEP_AT])
    hut.host.error_us, hut.host.synced = 0, True
    hut.job_every_us = MINUTE
    hut.send(COUNTS[STEP_AT : STEP_AT + 800], next_us, burst=2)
    assert (
        stored(settings, kinds=["scheduled"]) == [r for r in undisturbed[0] if r["kind"] == "scheduled"][:3]
    )


@pytest.mark.slow
@pytest.mark.parametrize("error_us", [-T0, -2 * HOUR, HOUR, 3 * DAY])
def test_a_good_clock_that_jumps_and_comes_back_leaves_no_trace(settings, undisturbed, error_us):
    hut = Hut(settings, FakeHost(synced=True), JOB_EVERY_US)
    next_us = hut.send(COUNTS[:STEP_AT])
    hut.host.error_us, hut.host.synced = error_us, False
    next_us = hut.send(COUNTS[STEP_AT : STEP_AT + 7200], next_us)
    hut.host.error_us, hut.host.synced = 0, True
    hut.send(COUNTS[STEP_AT + 7200 :], next_us)
    hut.stop()
    assert everything(settings) == undisturbed


@pytest.mark.parametrize("step_us", [3 * SECOND, -3 * SECOND, -3 * MINUTE])
def test_a_record_across_a_step_that_stands_is_replaced_by_a_whole_one(settings, step_us):
    hut = Hut(settings, FakeHost(synced=True), JOB_EVERY_US)
    next_us = hut.send(COUNTS[:STEP_AT])
    hut.host.error_us = step_us
    hut.send(COUNTS[STEP_AT:], next_us)
    hut.stop()
    records, _, traces = everything(settings)
    slots = [record for record in records if record["kind"] == "scheduled"]
    assert [record["start"] for record in slots] == [format_time(T0 + hour * HOUR) for hour in range(6)]
    assert "stand_in" in slots[2]["codes"] and "clock was set" in str(slots[2]["reasons"])
    sent = ((1984 - COUNTS) / 119.04 + 0.0).astype("<f4").tobytes()
    for record, trace in zip(records, traces, strict=True):
        if record["quality"] in ("good", "suspect"):
            heave = np.frombuffer(trace, "<f4")
            assert (heave[~np.isnan(heave)] + np.float32(0)).tobytes() in sent, record["start"]
    tape = Tape(settings.tape_dir)
    assert check_tape(tape, tape.files).samples == len(COUNTS)


@pytest.mark.parametrize("error_us", [-T0, -2 * HOUR])
def test_after_a_power_cut_a_stale_clock_gives_flagged_records_until_it_is_set(settings, tmp_path, error_us):
    hut = Hut(settings, job_every_us=JOB_EVERY_US)
    hut.send(COUNTS[:7200])
    hut.stop()
    hut.host.true_us, hut.host.error_us = T0 + 2 * HOUR, error_us
    hut.host.reboot()
    hut.start()
    next_us = hut.send(COUNTS[14_400:28_800])
    guessed = stored(settings, start_us=T0 + 2 * HOUR, kinds=["scheduled"])
    assert guessed and all(r["quality"] == "suspect" and "clock_doubtful" in r["codes"] for r in guessed)
    hut.kill()  # and the daemon restarts before the clock is set
    hut.start()
    hut.host.error_us = 0
    hut.send(COUNTS[28_800:], next_us)
    hut.stop()
    samples = tape_samples(settings)
    assert (samples.raw[:, 0] == COUNTS[np.rint((samples.time_us - T0) / 500_000).astype(int)]).all()
    assert not any("clock_doubtful" in record["codes"] for record in stored(settings))
    assert everything(settings) == rebuilt(settings)


def test_the_last_records_before_a_power_cut_outlive_the_setting_of_a_stale_clock(settings):
    hut = Hut(settings, job_every_us=JOB_EVERY_US)
    hut.send(COUNTS[: STEP_AT + 2400])
    hut.kill()
    before = stored(settings)
    hut.host.true_us, hut.host.error_us = T0 + 4 * HOUR, -T0
    hut.host.reboot()
    hut.start()
    next_us = hut.send(COUNTS[28_800:29_040])  # too briefly for the processor to come by
    hut.host.error_us = 0
    hut.send(COUNTS[29_040:], next_us)
    hut.stop()
    assert stored(settings)[: len(before)] == before
    assert everything(settings) == rebuilt(settings)


@pytest.mark.parametrize("synced", [False, True])
def test_samples_that_come_too_fast_are_all_kept_and_their_records_say_so(settings, synced):
    hut = Hut(settings, FakeHost(synced=synced))
    next_us = hut.send(COUNTS[:2400])
    next_us = hut.send(COUNTS[2400:6000], next_us, period_us=1000)
    hut.stop()
    hut.start()
    assert hut.acquisition.clock.dating.trust != "doubtful"  # the clock is not to blame
    hut.send(COUNTS[6000:9000], next_us, period_us=1000)
    hut.stop()
    samples = tape_samples(settings)
    assert (samples.raw[samples.usable, 0] == COUNTS[:9000]).all()
    assert ["ahead_of_clock" in record["codes"] for record in stored(settings)] == [False, True]


def test_a_step_of_the_clock_leaves_no_seam_at_an_earlier_restart(settings):
    hut = Hut(settings, FakeHost(synced=True), JOB_EVERY_US)
    hut.send(COUNTS[:600])
    hut.stop()
    hut.start()
    next_us = hut.send(COUNTS[600:3000], T0 + 5 * MINUTE)
    hut.host.error_us = 3 * MINUTE
    hut.send(COUNTS[3000:4200], next_us)
    hut.stop()
    (seam_us,) = Tape(settings.tape_dir).read(T0, T0 + HOUR).clock_steps_us
    assert seam_us == pytest.approx(T0 + 25 * MINUTE, abs=MINUTE)
    assert not {"stand_in", "clock_stepped"} & set(stored(settings)[0]["codes"])


def test_a_leap_second_is_slewed_in(settings):
    hut = Hut(settings, FakeHost(synced=True), JOB_EVERY_US)
    next_us = hut.send(COUNTS[:STEP_AT])
    hut.host.error_us = -SECOND
    hut.send(COUNTS[STEP_AT:], next_us)
    hut.stop()
    samples = tape_samples(settings)
    assert (samples.raw[:, 0] == COUNTS).all()
    assert samples.time_us[-1] - T0 - (len(COUNTS) - 1) * 500_000 == pytest.approx(-SECOND, abs=60_000)
    assert {record["missing_samples"] for record in stored(settings, kinds=["scheduled"])} == {0}
