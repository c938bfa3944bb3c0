"""What a reader can ask of its file."""

import pytest

from station.formats import Source


@pytest.mark.parametrize(
    ("data", "lines"),
    [
        (b"", []),
        (b"a\r\n\r\nb", ["a", "", "b"]),
        (b"57\xb0N\n57\xc2\xb0N\n", ["57°N", "57°N"]),
        ("a\x0cb\u2028c\n".encode("utf-16"), ["a\x0cb\u2028c"]),
        (b"1.25\n" * 40_000, ["1.25"] * 40_000),
    ],
    ids=["empty", "blank line and no last end", "two encodings", "only CR and LF end a line", "many blocks"],
)
def test_lines(tmp_path, data, lines):
    (tmp_path / "file").write_bytes(data)
    assert list(Source(tmp_path / "file").lines()) == lines
