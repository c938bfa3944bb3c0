"""Decoding of text files whose encoding is not declared: UTF-8, UTF-16, UTF-32 or Windows-1252."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]+")  # what "surrogateescape" makes of bytes that are not UTF-8
# Three non-ASCII bytes in a row, or one that is unlikely in Windows-1252, such as a lead byte of Shift JIS.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{3}|[\x81-\x83\x86-\x89\x8d\x8f\x90\x9d]")


def marked_encoding(head: bytes) -> str | None:
    """Return the Unicode encoding that a file's first bytes show, or None if they show none.

    The sign is a byte-order mark, or the zero in every second byte of UTF-16 text that is mostly ASCII.
    """
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[:400:2], head[1:400:2]
    for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high and high.count(0) > 0.8 * len(high) and not low.count(0):
            return name
    return None


def decode_text(data: bytes) -> str:
    r"""Decode a file, and change its line ends to LF. Bytes that are not Unicode are read as Windows-1252.

    Example:
        >>> decode_text(b"57\xb0N\r\n")
        '57°N\n'
    """
    encoding = marked_encoding(data) or "utf-8"
    text = data.decode(encoding, "surrogateescape" if encoding.startswith("utf-8") else "replace")
    text = _STRAY.sub(lambda run: run[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def doubtful_lines(data: bytes) -> list[int]:
    """Return the numbers, counted from 1, of the lines that are neither Unicode nor likely Windows-1252.

    A Western word has only a few non-ASCII bytes, but a word in another script consists of nothing else.
    """
    if marked_encoding(data) not in (None, "utf-8-sig"):
        return []
    return [
        number
        for number, line in enumerate(data.splitlines(), 1)
        if _STRAY.search(line.decode("utf-8", "surrogateescape")) and _OTHER_SCRIPT.search(line)
    ]
