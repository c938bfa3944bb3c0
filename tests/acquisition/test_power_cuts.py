"""The power of a live station is cut at every write, on a disk that forgets what was not synced.

Each sample's count is its place in what was sent, so the count says at what time it belongs.
"""

from copy import copy
from itertools import count

import pytest

from station.acquisition.loop import Acquisition
from station.times import DAY, HOUR, MINUTE, SECOND
from tests.rigs.disk import Disk, io_error
from tests.rigs.hut import (
    COUNTER,
    HALF,
    T0,
    FakeHost,
    Hut,
    batch,
    lines,
    write_settings,
)
from tests.rigs.power_cuts import PowerCuts, dated, on_tape

SAFE_AFTER_US = 5 * SECOND
AFTER_RESTART = 3000  # the count of the first sample after the cut


def send(hut, first_us, counts):
    for value in counts:
        hut.receive(lines([value]), first_us + value * HALF)


def check_live(settings, first_us, host, safe_after_us=SAFE_AFTER_US):
    """The tape has what was due when `host` lost its power, and keeps it when the station records again."""
    found = on_tape(settings.tape_dir)
    due = dated(range(max((host.true_us - safe_after_us - first_us) // HALF, 0)), first_us)
    assert found[: len(due)] == due
    assert all(time_us == first_us + value * HALF for time_us, value in found)
    host.true_us += 2 * MINUTE
    host.reboot()
    acquisition = Acquisition(settings, COUNTER, host)
    acquisition.take(batch([AFTER_RESTART], None))
    acquisition.close()
    assert on_tape(settings.tape_dir) == [*found, (host.true_us, AFTER_RESTART)]


def test_a_first_start_and_its_first_midnight(tmp_path):
    settings = write_settings(tmp_path, station={"data_dir": "new/data"})
    first_us = T0 - 12 * SECOND
    host = FakeHost(first_us)
    with PowerCuts(tmp_path, lambda: copy(host)).watching() as cuts:
        hut = Hut(settings, host)
        send(hut, first_us, range(60))
        hut.kill()
    cuts.check_each(lambda host: check_live(settings, first_us, host))
    assert len(on_tape(settings.tape_dir)) > 50


def test_a_folder_that_a_killed_station_made_is_safe_with_the_next_ones_samples(tmp_path):
    settings, host = write_settings(tmp_path), FakeHost()
    with Disk(tmp_path) as disk:
        settings.tape_dir.mkdir(parents=True)
        hut = Hut(settings, host)
        send(hut, T0, range(20))
        disk.cut_power(hut)
    check_live(settings, T0, host)


def test_a_write_that_fails_and_then_a_cut(tmp_path):
    """Each write fails in turn. The next try comes within 5 s, so a sample may then wait for 10 s."""
    first_us = T0 - 10 * SECOND

    def fail_at(failing):
        settings, host = write_settings(root := tmp_path / str(failing)), FakeHost(first_us)
        settings.tape_dir.mkdir(parents=True)
        cuts = PowerCuts(root, lambda: copy(host))
        failed_us = []

        def before_write(call, path):
            if cuts.disk.writes == failing:
                failed_us.append(host.true_us)
                raise io_error()
            if failed_us and host.true_us <= failed_us[0] + SAFE_AFTER_US and call == "fsync":
                cuts.cut(f"before the sync of {path.name}, after write {failing} failed")

        cuts.disk.before_write = before_write
        hut = Hut(settings, host)
        with cuts.watching():
            send(hut, first_us, range(55))
            hut.kill()
        cuts.check_each(lambda host: check_live(settings, first_us, host, 2 * SAFE_AFTER_US))
        return failed_us[0]

    for failing in count(1):
        if fail_at(failing) > T0 + SAFE_AFTER_US:  # the second day's file has been made
            break


@pytest.mark.parametrize("first_us", [T0 + HOUR, T0 - 27 * SECOND], ids=["by day", "across midnight"])
def test_a_late_backlog_and_the_correction_of_its_times(tmp_path, first_us):
    """The link stalls for 20 s, gives four lines, stalls for 5 s, and gives the rest."""
    settings, host = write_settings(tmp_path), FakeHost(first_us)
    settings.tape_dir.mkdir(parents=True)
    arrivals = [*((v, [v]) for v in range(10)), (50, range(10, 14)), (60, range(14, 61))]
    arrivals += [(v, [v]) for v in range(61, 100)]
    hut = Hut(settings, host)
    with PowerCuts(tmp_path, lambda: host.true_us).watching() as cuts:
        for tick in range(100):
            host.true_us = first_us + tick * HALF
            hut.acquisition.take(hut.driver.decode(lines(dict(arrivals).get(tick, []))))
        hut.kill()

    def check(cut_us):
        found = on_tape(settings.tape_dir)
        due = [v for tick, some in arrivals for v in some if first_us + tick * HALF < cut_us - SAFE_AFTER_US]
        assert [value for _, value in found[: len(due)]] == due
        if cut_us == host.true_us:
            assert found == dated(range(len(found)), first_us)

    cuts.check_each(check)


def test_a_clock_that_is_set_and_the_redating(tmp_path):
    settings, error_us = write_settings(tmp_path), -3 * DAY
    first_us = T0 + HOUR
    host = FakeHost(first_us, error_us)
    hut = Hut(settings, host)
    send(hut, first_us, range(20))
    redated = False
    with PowerCuts(tmp_path, lambda: (copy(host), redated)).watching() as cuts:
        host.error_us, host.synced = 0, True
        send(hut, first_us, range(20, 35))
        hut.job.run()
        redated = True
        cuts.cut("after the redating")
        send(hut, first_us, range(35, 45))
        hut.kill()

    restarted = set()

    def check(promise):
        host, redated = promise
        found = on_tape(settings.tape_dir)
        errors_us = {value: time_us - first_us - value * HALF for time_us, value in found}
        assert len(errors_us) == len(found)
        assert errors_us.keys() >= set(range((host.true_us - SAFE_AFTER_US - first_us) // HALF))
        assert set(errors_us.values()) <= ({0} if redated else {0, error_us})
        assert len({errors_us[value] for value in range(20)}) == 1  # all are redated, or none
        if (state := (tuple(found), len(list(settings.tape_dir.iterdir())))) in restarted:
            return  # a start takes far longer than the checks above
        restarted.add(state)
        host.true_us += 2 * MINUTE
        host.reboot()
        hut = Hut(settings, host)
        hut.job.run()
        hut.kill()
        assert hut.job.trouble is None
        right, later = (
            [(first_us + value * HALF, value) for value in sorted(errors_us)],
            on_tape(settings.tape_dir),
        )
        # Once a sample has the new time, the tape shows the step, so the next start can finish the redating.
        assert later in ([right] if 0 in errors_us.values() else [right, found])

    cuts.check_each(check)
