"""After a clock has been ahead, the next right clock is believed, and a saved time still is not."""

import time

import pytest

from drivers import Batch
from station.acquisition.loop import Acquisition
from station.locks import locked
from station.processing.processor import Processor
from station.store.database import Database
from station.tape import corrections
from station.tape.file_format import Dating, Origin, Trust
from station.tape.folder import Tape
from station.tape.writer import TapeWriter
from station.times import DAY, HOUR, MINUTE, SECOND, parse_time
from tests.rigs.hut import COUNTER, T0, FakeHost, Hut, batch, everything, sea_counts, write_settings

MONTH, TEN_YEARS, WEEK = 30 * DAY, 3652 * DAY, 7 * DAY


class History:
    """Runs of the real clock, acquisition and tape. Each has one sample at either end, which names it."""

    def __init__(self, folder):
        self.settings, self.host = write_settings(folder), FakeHost()
        self.sent = []  # the true time of each sample; its index is its value

    def boot(self, error_us=0, synced=False, after_us=2 * MINUTE):
        self.host.true_us += after_us
        self.host.reboot()
        return self.set(error_us, synced)

    def set(self, error_us=0, synced=False):
        self.host.error_us, self.host.synced = error_us, synced
        return self

    def run(self, length_us=HOUR, then=None):
        """Returns the values of its samples. `then` is how the clock is set halfway."""
        acquisition, first = Acquisition(self.settings, COUNTER, self.host), len(self.sent)
        self.trust_at_start = acquisition.clock.dating.trust
        self._idle(acquisition, 0)  # the processor may come before the run has a file
        for half in range(2):
            self.sent.append(self.host.true_us)
            acquisition.take(Batch.of(COUNTER, [len(self.sent) - 1]))
            self._idle(acquisition, 5 * SECOND)
            if not half:
                self._idle(acquisition, length_us // 2)
                self.set(*then or (self.host.error_us, self.host.synced))
                self._idle(acquisition, SECOND)
                self._idle(acquisition, length_us // 2)
        acquisition.close()
        return [first, first + 1]

    def _idle(self, acquisition, length_us):
        self.host.true_us += length_us
        acquisition.take(Batch.of(COUNTER))
        if now_us := acquisition.now_us():
            self.redate(acquisition.clock.dating, now_us)

    def redate(self, dating, now_us, **options):
        return corrections.redate(Tape(self.settings.tape_dir), dating, now_us, **options)

    def confirm(self):
        offset_us = self.host.wall_us() - self.host.uptime_us()
        dating = Dating(Trust.UNVERIFIED, self.host.boot, "", offset_us, offset_us)
        return self.redate(dating, self.host.wall_us(), confirmed=True)

    def dated(self):
        """The time that the tape gives to each value, and whether that is doubtful."""
        excerpt = Tape(self.settings.tape_dir).read(0, 2**62)
        (samples,) = excerpt.samples
        pairs = zip(samples.raw[samples.usable, 0], samples.time_us[samples.usable], strict=True)
        return {value: (t, any(a <= t <= b for a, b in excerpt.doubtful)) for value, t in pairs}

    def errors(self, values):
        """In whole minutes, with None for a doubtful time."""
        dated = self.dated()
        return {None if dated[v][1] else round((dated[v][0] - self.sent[v]) / MINUTE) for v in values}

    def assert_right(self, guessed=()):
        """Every sample is there, in order. Those that are not said to be a guess have their true times."""
        dated = self.dated()
        assert list(dated) == list(range(len(self.sent)))
        assert [value for value, (_, doubtful) in dated.items() if doubtful] == list(guessed)
        for value, (time_us, doubtful) in dated.items():
            assert doubtful or time_us == pytest.approx(self.sent[value], abs=SECOND)


@pytest.fixture
def history(tmp_path):
    made = History(tmp_path)
    made.run()
    return made


@pytest.mark.parametrize(
    ("error_us", "length_us"), [(HOUR, MINUTE), (HOUR, WEEK), (MONTH, WEEK), (TEN_YEARS, MINUTE)]
)
@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("unverified", "unverified"),
        ("unverified", "synchronised"),
        ("synchronised", "synchronised"),
        ("later", "later"),
    ],
)
def test_the_boot_after_one_that_was_ahead_gets_its_times(history, error_us, length_us, wrong, right):
    history.boot(error_us, wrong == "synchronised")
    guessed = history.run(length_us, then=(error_us, wrong != "unverified"))
    history.boot(0, right == "synchronised").run(then=(0, right != "unverified"))
    assert (history.trust_at_start is Trust.DOUBTFUL) == (right == "later")
    history.assert_right(guessed)


def test_several_wrong_boots_keep_their_order(history):
    guessed = [v for e in (HOUR, TEN_YEARS, MONTH, MONTH) for v in history.boot(e).run(10 * MINUTE)]
    history.boot().run()
    history.boot(after_us=2 * MONTH).run()
    history.assert_right(guessed)


@pytest.mark.parametrize("synced", [False, True])
@pytest.mark.parametrize("reboot", [False, True])
@pytest.mark.parametrize("before_us", [HOUR, 2 * DAY])
def test_a_boot_that_also_had_the_right_time_is_redated_exactly(tmp_path, before_us, reboot, synced):
    history = History(tmp_path).set(0, synced)
    history.run(before_us)
    history.set(MONTH, synced).run(WEEK)
    (history.boot if reboot else history.set)(0, synced).run()
    history.assert_right()


@pytest.mark.parametrize("synced", [False, True])
@pytest.mark.parametrize("saved", ["1970", "before the outage", "an hour ago", "a day ago"])
def test_a_saved_time_does_not_overrule_the_run_after_a_real_outage(history, saved, synced):
    stopped_us = history.host.true_us
    real = history.boot(0, synced, after_us=MONTH).run(3 * HOUR)
    ago = {"an hour ago": history.host.true_us - HOUR, "a day ago": history.host.true_us - DAY}
    wall_us = {"1970": 0, "before the outage": stopped_us, **ago}[saved]
    history.boot(wall_us + 30 * SECOND - history.host.true_us - 2 * MINUTE)
    for _ in range(2):  # the saved time runs on, and the process is restarted
        stale = history.run(4 * HOUR)
        assert (history.errors(real), history.errors(stale)) == ({0}, {None})
    history.set(0, synced).run()
    history.assert_right()


def test_an_unverified_clock_overrules_a_synchronised_one_only_when_the_operator_says_so(history):
    guessed = history.boot(MONTH, synced=True).run()
    doubted = history.boot().run() + history.boot().run()
    assert history.errors(doubted) == {None}
    assert history.confirm() and not history.confirm()
    history.run()
    history.assert_right(guessed)


@pytest.mark.parametrize("synced", [False, True])
def test_a_first_boot_that_was_ahead_needs_a_clock_that_is_vouched_for(tmp_path, synced):
    history = History(tmp_path)
    guessed = history.set(MONTH).run()
    assert history.errors(history.boot(0, synced).run()) == {0 if synced else None}
    assert bool(history.confirm()) != synced
    history.assert_right(guessed)


def test_more_than_a_month_of_tape_is_moved_only_by_the_operator(history):
    wrong = history.boot(TEN_YEARS).run(2 * MONTH)
    history.boot(0, synced=True).run()
    assert history.errors(wrong) == {TEN_YEARS // MINUTE}
    history.confirm()
    history.assert_right(wrong)


def test_a_clock_that_has_only_drifted_is_not_overruled(history):
    drifted = history.boot(13 * MINUTE, after_us=DAY).run(3 * WEEK)
    history.boot(0, synced=True).run()
    assert history.errors(drifted) == {13}


@pytest.mark.parametrize("synced", [False, True])
@pytest.mark.parametrize("reboot", [False, True])
def test_a_run_that_was_overruled_by_mistake_is_put_back(history, reboot, synced):
    real = history.boot(0, synced, after_us=MONTH).run(2 * DAY)
    (history.boot if reboot else history.set)(-3 * WEEK, synced).run(2 * DAY)
    assert history.errors(real) != {0}
    history.set(0, synced).run()
    history.assert_right()


@pytest.mark.parametrize("since", ["still doubtful", "rebooted", "synchronised for weeks"])
def test_a_tape_that_was_left_in_the_future_is_mended(history, monkeypatch, since):
    with monkeypatch.context() as as_release_1:
        as_release_1.setattr("station.acquisition.clock.tape_is_ahead", lambda *_: False)
        as_release_1.setattr(history, "redate", lambda *_: [])
        guessed = history.boot(MONTH).run()
        assert history.errors(history.boot().run(2 * DAY) + history.boot().run()) == {None}
        if since == "synchronised for weeks":
            history.run(WEEK, then=(0, True))
            history.boot(0, synced=True).run(2 * MONTH)
    if since != "still doubtful":
        history.boot()
    history.run()
    history.assert_right(guessed)


def test_the_command_that_the_alarm_names_mends_the_tape(cli, tmp_path):
    history = History(tmp_path)
    history.host.true_us = time.time_ns() // 1000 - DAY
    guessed = history.set(MONTH).run()
    assert history.errors(history.boot().run()) == {None}
    with locked(history.settings.data_dir):
        assert "stop it first" in cli.refused("redate")
    assert "by a guess" in cli("redate").stdout
    history.assert_right(guessed)


@pytest.mark.parametrize(("error_us", "synced"), [(2 * DAY, False), (TEN_YEARS, True)])
def test_the_rows_of_a_storm_that_was_dated_ahead_come_right(tmp_path, error_us, synced):
    tables = {"schedule": {"interval": "1h", "samples": 1024}}
    settings = write_settings(tmp_path, **tables)
    hut = Hut(settings, FakeHost(synced=synced), job_every_us=20 * MINUTE)
    for minute, error, hm0_m in [(0, 0, 8), (50, error_us, 9), (95, 0, 8)]:
        if minute:
            hut.host.true_us, hut.host.error_us = T0 + minute * MINUTE, error
            hut.host.reboot()
            hut.start()
        hut.send(sea_counts((0.7, hm0_m), seed=minute), burst=240)
        hut.stop()
    records, storms, _ = found = everything(settings)
    slots = [(r["quality"], "clock_doubtful" in r["codes"]) for r in records if r["kind"] == "scheduled"]
    assert slots == [("good", False), ("suspect", True), ("good", False)]
    assert max(parse_time(record["start"]) for record in records) < hut.host.true_us
    assert storms and all(parse_time(storm["peak"]) < hut.host.true_us for storm in storms)
    afresh = write_settings(tmp_path, station={"database": "sqlite:///afresh.db"}, **tables)
    with Database(afresh.database_url) as database:
        Processor(afresh, Tape(afresh.tape_dir), database).reprocess()
    assert found == everything(afresh)


def test_any_number_of_files_are_redated_all_or_none(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)  # only to save time
    count, offset_us = 1400, T0 - 30 * SECOND
    writer = TapeWriter(tmp_path, "test", Origin.LIVE, private_folder=True)
    for i in range(count):
        writer.redate(Dating(Trust.UNSET, "boot", "unset", 0, 0))
        writer.append(batch([i], 30 * SECOND + i * MINUTE))
    writer.close()
    now = Dating(Trust.SYNCHRONISED, "boot", "set", offset_us, offset_us)
    assert len(corrections.redate(Tape(tmp_path), now, T0 + DAY)) == count
    (path,) = tmp_path.glob("*.redate")
    whole = path.read_bytes()
    half = len(whole) // 2
    holed = whole[:100] + bytes(512) + whole[612:]
    for left, moved in [(holed, count), (whole[:half], count), (holed[:half], 0), (whole[: half - 1], 0)]:
        path.write_bytes(left)
        assert sum(file.shift_us == offset_us for file in Tape(tmp_path).files) == moved
    tape = Tape(tmp_path)
    assert len(corrections.redate(tape, now, T0 + DAY)) == count
    assert all(tape.span(tape.files[i]).start_us == T0 + i * MINUTE for i in range(0, count, 100))
    corrections.recalibrate(tape, tape.files, (2000.0, -100.0))
    assert {signal.zero for signal in Tape(tmp_path).signals(T0, T0 + DAY)} == {2000.0}
