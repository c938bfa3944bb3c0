"""The state of the link, its quality, and what is logged about it."""

import logging

import pytest

from drivers import Batch, Link, Status
from station.acquisition.link_quality import LinkMonitor
from station.times import DAY, HOUR, MINUTE, SECOND
from tests.rigs.hut import COUNTER

IDLE = Batch.of(COUNTER)
UNPLUGGED = Batch.of(COUNTER, trouble="no such port: plug it in")
GARBLED = Batch.of(COUNTER, [0], [Status.GARBLED])
BYTES = Batch(COUNTER, IDLE.raw, IDLE.status, heard=True)


def samples(seconds):
    return Batch.of(COUNTER, [1984] * (2 * seconds))


def at(seconds):
    return DAY + round(seconds * SECOND)


def monitor(*events):
    """One that began at second 0, and has had these (second, batch) pairs."""
    link = LinkMonitor(at(0))
    for seconds, batch in events:
        link.update(batch, at(seconds))
    return link


@pytest.mark.parametrize(
    ("events", "state"),
    [
        ([(9, IDLE)], None),
        ([(11, IDLE)], Link.SILENT),
        ([(5, samples(1)), (14, IDLE)], Link.UP),
        ([(5, samples(1)), (16, IDLE)], Link.SILENT),
        ([(5, GARBLED), (14, IDLE)], Link.NOISE),
        ([(5, BYTES), (14, IDLE)], Link.NOISE),
        ([(5, BYTES), (16, IDLE)], Link.SILENT),
        ([(1, samples(1)), (2, UNPLUGGED)], Link.NO_PORT),
        ([(20, UNPLUGGED), (29, IDLE)], Link.NO_PORT),  # between two tries to open it
        ([(20, UNPLUGGED), (31, IDLE)], Link.SILENT),
        ([(20, UNPLUGGED), (21, samples(1))], Link.UP),
        ([(1, UNPLUGGED), (2, samples(1)), (5, UNPLUGGED), (6, samples(1)), (17, IDLE)], Link.SILENT),
        ([(30, samples(30)), (85, IDLE)], Link.UP),  # a modem's next delivery may be late
        ([(30, samples(30)), (95, IDLE)], Link.SILENT),
        ([(30, samples(600)), (145, IDLE)], Link.UP),
        ([(30, samples(600)), (155, IDLE)], Link.SILENT),
    ],
)
def test_the_state_follows_the_usable_samples(events, state):
    link = monitor(*events)
    assert link.state is state
    assert (link.trouble is None) == (state in (None, Link.UP))
    assert (link.trouble == UNPLUGGED.trouble) == (state is Link.NO_PORT)


def test_only_a_change_is_reported():
    link = monitor()
    changes = [link.update(batch, at(1)) for batch in (IDLE, samples(1), samples(1), UNPLUGGED, UNPLUGGED)]
    assert changes == [False, True, False, True, False]


def test_samples_are_counted_by_their_status():
    link = monitor()
    link.count(samples(2))
    link.count(Batch.of(COUNTER, [0] * 4, [Status.GOOD, Status.LOST, Status.LOST, Status.GARBLED]))
    assert +link.counts == {"good": 5, "lost": 2, "garbled": 1}


def receiving(first_s, last_s, every_s=4, covering_s=4):
    return [(s, samples(covering_s)) for s in range(first_s, last_s + 1, every_s)]


@pytest.mark.parametrize(
    ("events", "now_s", "quality"),
    [
        ([], 5, None),
        ([], 15, 0),
        (receiving(8, 200), 208, 1),  # the moments before the first sample and since the last do not count
        (receiving(4, 400, covering_s=2), 400, 0.5),
        (receiving(104, 200), 200, 0.5),
        ([*receiving(4, 100), (200, IDLE)], 200, 0.5),
        ([*receiving(4, 600), (900, IDLE)], 900, 0.5),
        ([*receiving(4, 100), *receiving(400, 1000)], 1000, 1),
        ([*receiving(4, 100), (800, IDLE)], 800, 0),
        (receiving(1, 1), 1, 1),
    ],
)
def test_the_quality_is_the_share_of_the_last_ten_minutes_that_samples_cover(events, now_s, quality):
    found = monitor(*events).quality(at(now_s))
    assert found == pytest.approx(quality, abs=0.02) and (found or 0) <= 1


def test_a_link_that_flaps_is_logged_a_dozen_times_an_hour(caplog):
    caplog.set_level(logging.INFO)
    link = monitor()
    for minute in range(60):
        link.update(UNPLUGGED if minute % 2 else samples(1), DAY + minute * MINUTE)
    assert [record.levelname for record in caplog.records] == ["INFO", "WARNING"] * 6
    assert ["keeps changing" in message for message in caplog.messages] == [False] * 11 + [True]
    assert caplog.messages[1] == UNPLUGGED.trouble
    link.update(samples(1), DAY + 2 * HOUR)
    assert len(caplog.messages) == 13 and "keeps changing" not in caplog.messages[-1]
