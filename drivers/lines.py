"""Cutting a byte stream into lines, in bounded memory."""

MAX_LINE_BYTES = 256  # the longest real line, a stamped count, has about 40
_OVERLONG = b"\xff"  # stands for a line beyond the limit; no format reads it as a sample


class LineFramer:
    """Lines ended by CR, LF or both. Any chunking of the same bytes gives the same lines."""

    def __init__(self) -> None:
        self._tail = b""

    def whole(self, data: bytes) -> bytes:
        """The bytes up to the last line end, ends included; the rest is kept for the next call."""
        data = self._tail + data
        stop = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        self._tail = data[stop : stop + MAX_LINE_BYTES + 1]
        return data[:stop]

    def feed(self, data: bytes) -> list[bytes]:
        """The lines that `data` completes, stripped, without the blank ones."""
        lines = (tidy(line) for line in self.whole(data).splitlines())
        return [line for line in lines if line]

    def rest(self) -> bytes:
        """The unfinished line, which is then forgotten."""
        tail, self._tail = self._tail, b""
        return tidy(tail)


def tidy(line: bytes) -> bytes:
    """A line without its padding, or an unreadable stand-in for one beyond the limit."""
    return _OVERLONG if len(line) > MAX_LINE_BYTES else line.strip()
