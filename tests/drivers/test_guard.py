"""A driver whose decoder raises, read through a real pseudo-terminal and in chunks of every size."""

import os
import tty
from contextlib import closing

import pytest

from drivers import Batch, DriverError, LineFramer, PortDriver, PortOptions, Report, Signal, Status
from drivers.guard import GuardedDecoder


class Careless(PortDriver):
    """Raises on a line that is no number."""

    signal = Signal(2.0)

    def __init__(self, options):
        super().__init__(options)
        self.framer = LineFramer()

    def decode(self, data):
        counts = [self.count(line) for line in self.framer.feed(data)]
        return Batch.of(self.signal, counts, reports=tuple(Report(i, {"n": n}) for i, n in enumerate(counts)))

    def count(self, line):
        if line == b"feet":
            raise DriverError("the staff sends feet")
        return {b"zero": lambda: 1 // 0}.get(line, lambda: int(line))()


class Ascii(Careless):
    """Raises before its framer has seen the bytes."""

    def decode(self, data):
        return super().decode(data.decode("ascii").encode())


class Stuck(Careless):
    """Keeps a bad line in its buffer, and so raises for ever after."""

    held = b""

    def decode(self, data):
        self.held += data
        whole, _, rest = self.held.rpartition(b"\n")
        batch = super().decode(whole + b"\n")
        self.held = rest
        return batch


class Forgetful(Careless):
    """Returns nothing for a bad line."""

    def decode(self, data):
        try:
            return super().decode(data)
        except ValueError:
            return None


def samples(batches):
    pairs = (pair for batch in batches for pair in zip(batch.raw[:, 0].tolist(), batch.usable, strict=True))
    return [count if usable else None for count, usable in pairs]


@pytest.mark.parametrize("kind", [Careless, Ascii, Stuck, Forgetful])
def test_a_bad_line_costs_only_itself_however_the_bytes_are_divided(kind):
    data = b"1001\r\n1002\r\n10\xff03\r\n1004\r\n1005\r\n\xff\r\n1007\xff\r\n1008\r\n"
    for size in range(1, len(data) + 1):
        guard = GuardedDecoder(kind(PortOptions()), lambda: kind(PortOptions()))
        batches = [batch for at in range(0, len(data), size) for batch in guard.decode(data[at : at + size])]
        assert [count for count in samples(batches) if count] == [1001, 1002, 1004, 1005, 1008], size
    (batch,) = batches
    assert samples(batches) == [1001, 1002, None, 1004, 1005, None, None, 1008]
    assert [(report.index, report.values["n"]) for report in batch.reports][-2:] == [(4, 1005), (7, 1008)]


@pytest.fixture
def port():
    master, slave = os.openpty()
    tty.setraw(slave)
    yield master, PortOptions(port=os.ttyname(slave))
    os.close(master)
    os.close(slave)


def test_the_port_stays_open_and_the_driver_is_blamed_once(port, caplog):
    master, options = port
    os.write(master, b"1\nx\n3\n" + b"zero\n" * 100 + b"104\n")
    with closing(Careless(options)) as driver:
        batches, stream = [], driver.batches()
        while 104 not in samples(batches):
            batches.append(next(stream))
            assert batches[-1].trouble is None and driver._port.is_open
    assert samples(batches) == [1, None, 3, *[None] * 100, 104]
    assert {status for batch in batches for status in batch.status.tolist()} == {Status.GOOD, Status.GARBLED}
    (message,) = caplog.messages
    assert "the driver Careless failed on b'x\\n' (ValueError" in message and "cable" not in message
    assert driver.decoder_faults.total == 101 and "ZeroDivisionError" in driver.decoder_faults.trouble


def test_a_driver_error_stops_the_driver_after_the_samples_that_came_with_it(port):
    master, options = port
    os.write(master, b"1\nfeet\n3\n")
    batches = []
    with closing(Careless(options)) as driver, pytest.raises(DriverError, match="feet"):
        for batch in driver.batches():
            batches.append(batch)
    assert samples(batches) == [1, None, 3]


def test_an_exception_in_finish_does_not_end_the_driver(tmp_path, monkeypatch):
    monkeypatch.setattr(Careless, "finish", lambda self: [][0])
    with closing(Careless(PortOptions(port=str(tmp_path / "absent")))) as driver:
        assert "does not exist" in next(batch.trouble for batch in driver.batches() if batch.trouble)
    assert "IndexError" in driver.decoder_faults.trouble
