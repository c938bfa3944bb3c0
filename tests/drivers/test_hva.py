import numpy as np
import pytest

from drivers import Status
from drivers.hva import HvaDriver, HvaOptions
from tests.rigs.decoding import decoded

OK, C, G, _, L, _ = Status
EXAMPLE = "eb82e6e1cdd22b7de3"


def line(number, status="-", digits=EXAMPLE):
    return f"{number:02X},{status}{digits},-7E01AB\r".encode()


def read(*lines, size=None):
    return decoded(HvaDriver(HvaOptions()), b"".join(lines), size)


@pytest.mark.parametrize("digits", [EXAMPLE, EXAMPLE.upper()])
def test_the_published_example(digits):
    batch = read(line(0, digits=digits))
    expected = [-0.35689, 1.11378, -0.57969, -0.70736, 0.99564, -0.67651]
    assert batch.signal.metres(batch.raw).ravel() == pytest.approx(expected, abs=0.0005)
    assert (batch.signal.rate_hz, batch.status.tolist()) == (2.56, [OK, OK])


def test_every_code_has_a_value_of_its_own():
    codes = np.arange(-2047, 2048)
    batch = read(*(line(i % 256, digits=f"{code & 0xFFF:03x}" * 6) for i, code in enumerate(codes)))
    assert np.diff(batch.raw[::2, 0]).min() >= 1
    assert batch.signal.metres(batch.raw)[::2, 2] == pytest.approx(0.457 * np.sinh(codes / 457), abs=0.0005)


@pytest.mark.parametrize("size", [None, 1, 7])
@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([line(0), line(1, "="), line(2, "!"), line(3)], [OK, C, L, OK]),
        ([line(254), line(1), line(2)], [OK, L, L, OK, OK]),
        ([line(0), line(1, digits=EXAMPLE[1:]), line(2, "?"), line(3)], [OK, G, G, OK]),
        ([line(0)[:-1], line(1), line(2)[:15]], [OK, OK, G]),
    ],
)
def test_every_line_takes_two_places(lines, expected, size):
    assert read(*lines, size=size).status.tolist() == np.repeat(expected, 2).tolist()


def test_the_code_beyond_the_range_is_no_sample():
    assert read(line(0, digits="800000000" + "001001001")).status.tolist() == [G, OK]
