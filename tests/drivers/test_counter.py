from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import LineFramer, Status
from drivers.counter import CounterDriver, CounterOptions
from drivers.lines import MAX_LINE_BYTES

G, P, L = Status.GARBLED, Status.PARTIAL, Status.LOST


def places(*chunks, **options):
    """Counts, with its status in the place of each one that is missing."""
    driver = CounterDriver(CounterOptions(**options))
    batches = [*map(driver.decode, chunks), driver.finish()]
    pairs = [pair for batch in batches for pair in zip(batch.raw[:, 0].tolist(), batch.status, strict=True)]
    return [Status(status).name if status else raw for raw, status in pairs]


def named(*expected):
    return [place.name if isinstance(place, Status) else place for place in expected]


def test_the_published_scale():
    signal = CounterOptions().signal
    assert signal.metres(np.array([1984, 1865, 2103, 0])) == pytest.approx([0, 1, -1, 16.67], abs=0.005)


@pytest.mark.parametrize("end", [b"\r", b"\n", b"\r\n", b" \r\n\r\n"])
def test_any_line_end(end):
    assert places(end.join([b"1984", b"1865", b"2103"])) == [1984, 1865, 2103]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"1984\n19x4\n1990\n", [1984, G, 1990]),
        (b"1984\n\xff\xfe\x00\n-12\n1990\n", [1984, G, G, 1990]),
        (b"84\n1984\n", [P, 1984]),  # the port was opened in the middle of a line
        (b"1984\n198\n19\n1990\n", [1984, P, P, 1990]),
        (b"1984\n19851986\n1990\n", [1984, G, G, 1990]),  # a lost line end took two samples
        (b"1984\n1990\n19", [1984, 1990, P]),
        (b"1100\n1010\n950\n990\n1050\n", [1100, 1010, 950, 990, 1050]),  # a crest of 8.7 m has three digits
        (b"1984\n0\n500\n1984\n", [1984, 0, 500, 1984]),  # spikes are for quality control to judge
    ],
)
def test_damaged_lines_keep_their_place(data, expected):
    assert places(data) == named(*expected)


def test_an_endless_line_takes_bounded_memory_and_one_place():
    framer = LineFramer()
    for _ in range(1000):
        assert framer.feed(b"7" * 1000) == []
        assert len(framer._tail) <= MAX_LINE_BYTES + 1
    assert places(b"1984\n", *[b"7" * 1000] * 50, b"\n1990\n") == named(1984, G, 1990)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (b"7,1984\n8 1985\n11;1988\n12,1989\n", [1984, 1985, L, L, 1988, 1989]),
        (b"254,1984\n255,1985\n1,1987\n2,1988\n", [1984, 1985, L, 1987, 1988]),
        (b"98,1984\n99,1985\n0,1986\n", [1984, 1985, 1986]),
        (b"7,1984\n88,1985\n9,1986\n", [1984, 1985, 1986]),  # the number was garbled, not the count
        (b"7,1984\n??\n#\n!\n9,1986\n", [1984, G, 1986]),
        (b"7,1984\n7,1984\n8,19x5\n9,1986\n", [1984, G, 1986]),
    ],
)
def test_sequence_numbers_show_lost_lines(data, expected):
    assert places(data, framing="sequence") == named(*expected)


@pytest.mark.parametrize(("framing", "kind"), [("binary-be", ">u2"), ("binary-le", "<u2")])
def test_binary_words_find_their_edges_again(framing, kind):
    counts = list(range(1970, 1990))
    data = np.array(counts, kind).tobytes()
    assert places(data, framing=framing) == counts
    slipped = places(data[:10] + data[11:], framing=framing)
    assert (slipped[:5], slipped[7:]) == (counts[:5], counts[7:])
    assert places(data[:10] + b"\xff\xff" + data[12:], framing=framing) == named(*counts[:5], G, *counts[6:])


PIECES = st.sampled_from(
    [b"1984", b"2001", b"19", b"7", b"\r", b"\n", b"\r\n", b" ", b",", b"\x07\xc0", b"x" * 200]
)
STREAMS = st.lists(PIECES | st.binary(max_size=3), max_size=60).map(b"".join)


def chunked(data, cuts):
    edges = [0, *sorted(cut % (len(data) + 1) for cut in cuts), len(data)]
    return [data[first:stop] for first, stop in pairwise(edges)]


@given(STREAMS, st.lists(st.integers(0, 10**6), max_size=12))
def test_any_chunking_gives_the_same_lines(data, cuts):
    framer = LineFramer()
    found = [line for chunk in chunked(data + b"\n", cuts) for line in framer.feed(chunk)]
    whole = data.replace(b"\r", b"\n").split(b"\n")
    assert found == [
        b"\xff" if len(x) > MAX_LINE_BYTES else x.strip()
        for x in whole
        if x.strip() or len(x) > MAX_LINE_BYTES
    ]


@pytest.mark.parametrize("framing", ["lines", "sequence", "binary-be"])
@given(STREAMS, st.lists(st.integers(0, 10**6), max_size=12))
def test_any_chunking_gives_the_same_samples(framing, data, cuts):
    assert places(*chunked(data, cuts), framing=framing) == places(data, framing=framing)
