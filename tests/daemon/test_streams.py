"""Output that nothing reads, or that cannot be written."""

import os
import re
import threading

from station.daemon.streams import HELD_BYTES, BackgroundWriter


def notice(lines):
    return f"dropped {lines}"


def test_a_full_pipe_holds_a_bounded_amount_and_every_other_line_is_counted():
    reading, writing = os.pipe()
    writer, sent = BackgroundWriter(writing, notice), 20_000
    for number in range(sent):
        writer.write(b"%099d\n" % number)
    assert not writer.drain(0.05)
    with os.fdopen(reading, "rb") as pipe:
        threading.Thread(target=lambda: (writer.drain(60), os.close(writing))).start()
        data = pipe.read()
    expected = 0
    for line in data.splitlines():
        if dropped := re.fullmatch(rb"dropped (\d+)", line):
            expected += int(dropped[1])
        else:
            assert int(line) == expected
            expected += 1
    assert expected == sent and b"dropped" in data
    assert len(data) < HELD_BYTES + 2**20 + 10_000  # no pipe holds over 1 MiB unless it is asked to


def test_lines_that_a_full_disk_refused_are_counted_once_there_is_room(tmp_path):
    with open("/dev/full", "wb") as full, (tmp_path / "log").open("wb") as log:  # noqa: PTH123
        writer = BackgroundWriter(full.fileno(), notice)
        writer.write(b"one\ntwo\n")
        writer.write(b"three\n")
        assert writer.drain(60)
        os.dup2(log.fileno(), full.fileno())
        writer.write(b"four\n")
        assert writer.drain(60)
    assert (tmp_path / "log").read_text() == "dropped 3\nfour\n"
