"""Logs of the frequency counter: a count to a line, with or without a sequence number, or binary words."""

import re
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

import numpy as np
from msgspec.structs import replace

from drivers import Batch
from drivers.counter import CounterDriver, CounterOptions
from station.formats.driver_log import decode_log, log_body, split_head, title_text
from station.formats.hints import SampleHints
from station.formats.interface import SampleReader
from station.formats.registry import Precedence
from station.formats.source import Source, WrongKind
from station.formats.table.headings import length_units_in, read_heading

SLOWEST_COUNTER_HZ = 0.5  # the least that the counter's options allow
MOST_OTHER_NUMBERS = 0.05  # of the lines; a file with more negative or fractional numbers holds elevations
LEAST_IN_SEQUENCE = 0.6  # of the steps between sequence numbers must be 1
BUOY_RANGE_M = 10  # binary words further than this from still water are not counts

_COUNT = re.compile(rb"\+?(\d{1,9})")
_NUMBERED = re.compile(rb"(\d{1,9})\s*[\s,;:]\s*(\d{1,9})")
_OTHER_NUMBER = re.compile(rb"(-|\xe2\x88\x92)\d+|[-+]?\d*[.,]\d*[1-9]\d*")
_NO_FRACTION = re.compile(rb"\.0+(?![\d.eE])")
_PADDING = (b" ", b"\t")


class CounterLogReader(SampleReader):
    """Tells a log of counts from a table of other numbers, and finds how the counts are framed."""

    precedence = Precedence.BARE_NUMBERS

    def recognises(self) -> bool:
        head, counter = self.source.head(), self._hints.counter
        self._framing: str = counter.framing
        if counter.framing.startswith("binary") and _holds_binary_counts(head, counter.framing, counter):
            return True
        self._title, lines = split_head(self.source)
        written = b"\n".join(lines)
        bare = _bare_counts(written)
        if framing := self._line_framing(bare.splitlines()):
            self._framing = framing
            # Tidying is slow beside decoding, and would turn some noise into counts. So it is done only for
            # a file in which many lines need it.
            self._needs_tidying = len(written) - len(bare) > written.count(b"\n") / 4
            return True
        for framing in ("binary-be", "binary-le"):
            if _holds_binary_counts(head, framing, counter):
                raise WrongKind(
                    f'{self.source} seems to hold binary counts: set framing = "{framing}" under [source]'
                )
        return False

    def read(self) -> Iterator[Batch]:
        options, rate_hz = replace(self._hints.counter, framing=self._framing), self._hints.rate_hz
        if rate_hz and rate_hz >= SLOWEST_COUNTER_HZ:
            options = replace(options, rate_hz=rate_hz)
        driver = CounterDriver(options)
        if self._framing.startswith("binary"):
            return decode_log(driver, self.source.blocks())
        blocks = log_body(self.source, self._title)
        return decode_log(driver, map(_bare_counts, blocks) if self._needs_tidying else blocks)

    def _line_framing(self, lines: list[bytes]) -> str | None:
        """Return "lines" or "sequence" if the lines are mostly counts, and no heading or option denies it."""
        hints = self._hints
        if hints.unit not in (None, "counts") or hints.columns or hints.missing:
            return None
        if _names_another_quantity(title_text(self._title)):
            return None
        plain = [int(match[1]) for line in lines if (match := _COUNT.fullmatch(line))]
        pairs = [(int(match[1]), int(match[2])) for line in lines if (match := _NUMBERED.fullmatch(line))]
        others = sum(bool(_OTHER_NUMBER.fullmatch(line)) and not _NUMBERED.fullmatch(line) for line in lines)
        if others > MOST_OTHER_NUMBERS * len(lines):
            return None
        if len(pairs) > max(len(plain), len(lines) / 4):
            if sum(b - a == 1 for (a, _), (b, _) in pairwise(pairs)) < LEAST_IN_SEQUENCE * (len(pairs) - 1):
                return None
            if hints.counter.framing != "sequence":
                self.notify("read as a sequence number and a count to a line")
            warn_if_unlike_counts(self.source, median(count for _, count in pairs), hints)
            return "sequence"
        if len(plain) <= len(lines) / (10 if hints.unit else 4) or len(pairs) > max(len(lines) / 4, 1):
            return None
        warn_if_unlike_counts(self.source, median(plain), hints)
        return "lines"


def warn_if_unlike_counts(source: Source, usual: float, hints: SampleHints) -> None:
    """Tell the user if whole numbers that were taken for counts lie far from the count of still water."""
    zero = hints.counter.zero
    if not hints.unit and abs(usual - zero) >= zero / 2:
        source.notify(
            f"read as counts, though they lie near {usual:g} and still water is {zero:g}; "
            "--unit cm or mm reads them as elevations"
        )


def _bare_counts(text: bytes) -> bytes:
    """Remove what a spreadsheet or a fixed width adds to lines: quotes, padding, `.0` and empty cells."""
    text = b"\n" + text + b"\n"
    if b'"' in text:
        text = text.replace(b'\n""\n', b"\n-\n").replace(b'"', b"")
    for ends, edge in ((_PADDING, b"\n%b"), ((*_PADDING, b",", b";"), b"%b\n")):
        while found := [edge % mark for mark in ends if mark in text and edge % mark in text]:
            for run in found:
                text = text.replace(run, b"\n")
    if b"." in text:
        text = _NO_FRACTION.sub(b"", text.replace(b".0\n", b"\n"))
    return text[1:-1]


def _names_another_quantity(title: list[str]) -> bool:
    """Whether the end of a title names a column other than counts or heave, or a unit of length."""
    if not title:
        return False
    roles = {read_heading(cell).role for cell in (title[-1], *re.split(r"[,;\t]", title[-1]))}
    lengths = length_units_in("\n".join(title[-2:]))
    return bool(roles - {None, "raw", "heave"} or (lengths and "count" not in " ".join(title[-2:]).lower()))


def _holds_binary_counts(head: bytes, framing: str, counter: CounterOptions) -> bool:
    """Whether most 16-bit words are counts within the buoy's range, and the file is not plain text."""
    least_share_by_offset = {0: 0.5}
    if framing == counter.framing:
        least_share_by_offset[1] = 0.9  # the log may begin in the middle of a word
    for offset, least_share in least_share_by_offset.items():
        even = head[offset : offset + (len(head) - offset) // 2 * 2]
        counts = np.frombuffer(even, ">u2" if framing == "binary-be" else "<u2")
        near = np.abs(counts - counter.zero) < min(BUOY_RANGE_M * abs(counter.counts_per_m), counter.zero)
        if len(counts) and near.mean() > least_share:
            return not re.fullmatch(rb"[ -~\t\r\n]*", head)
    return False
