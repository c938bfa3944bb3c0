"""Telling a log of the counter from a table of other numbers, and how its counts are framed."""

import re
from collections.abc import Callable
from itertools import pairwise
from statistics import median
from typing import Literal

import numpy as np

from drivers.counter import CounterOptions
from station.formats.hints import Hints
from station.formats.table.headings import length_units_in, read_heading

_COUNT = re.compile(rb"\+?(\d{1,9})")
_NUMBERED = re.compile(rb"(\d{1,9})\s*[\s,;:]\s*(\d{1,9})")
_OTHER_NUMBER = re.compile(rb"(-|\xe2\x88\x92)\d+|[-+]?\d*[.,]\d*[1-9]\d*")
_NO_FRACTION = re.compile(rb"\.0+(?![\d.eE])")
_PADDING = (b" ", b"\t")


def bare_counts(text: bytes) -> bytes:
    """Whole lines without what a spreadsheet or a fixed width adds: quotes, padding, `.0`, empty columns."""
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


def line_framing(
    title: list[str], rows: list[bytes], hints: Hints, notify: Callable[[str], None]
) -> Literal["lines", "sequence"] | None:
    """How counts are framed, if the rows are mostly counts and neither heading nor option says otherwise."""
    if hints.unit not in (None, "counts") or hints.columns or hints.missing or _names_no_counts(title):
        return None
    plain = [int(match[1]) for row in rows if (match := _COUNT.fullmatch(row))]
    pairs = [(int(match[1]), int(match[2])) for row in rows if (match := _NUMBERED.fullmatch(row))]
    others = sum(bool(_OTHER_NUMBER.fullmatch(row)) and not _NUMBERED.fullmatch(row) for row in rows)
    if others > 0.05 * len(rows):
        return None
    if len(pairs) > max(len(plain), len(rows) / 4):
        if sum(b - a == 1 for (a, _), (b, _) in pairwise(pairs)) < 0.6 * (len(pairs) - 1):
            return None
        if hints.counter.framing != "sequence":
            notify("read as a sequence number and a count to a line")
        doubt_counts(median(count for _, count in pairs), hints, notify)
        return "sequence"
    if len(plain) <= len(rows) / (10 if hints.unit else 4) or len(pairs) > max(len(rows) / 4, 1):
        return None
    doubt_counts(median(plain), hints, notify)
    return "lines"


def doubt_counts(usual: float, hints: Hints, notify: Callable[[str], None]) -> None:
    """Say so if whole numbers that were taken for counts lie nowhere near still water."""
    zero = hints.counter.zero
    if not hints.unit and abs(usual - zero) >= zero / 2:
        notify(
            f"read as counts, though they lie near {usual:g} and still water is {zero:g}; "
            "--unit cm or mm reads them as elevations"
        )


def _names_no_counts(title: list[str]) -> bool:
    if not title:
        return False
    roles = {read_heading(cell).role for cell in (title[-1], *re.split(r"[,;\t]", title[-1]))}
    lengths = length_units_in("\n".join(title[-2:]))
    return bool(roles - {None, "raw", "heave"} or (lengths and "count" not in " ".join(title[-2:]).lower()))


def holds_words(head: bytes, framing: str, counter: CounterOptions) -> bool:
    """Whether most words, in step or a byte out of it, are counts within the buoy's range. Text is not."""
    for start, share in ((0, 0.5), (1, 0.9))[: 2 if framing == counter.framing else 1]:
        even = head[start : start + (len(head) - start) // 2 * 2]
        counts = np.frombuffer(even, ">u2" if framing == "binary-be" else "<u2")
        near = np.abs(counts - counter.zero) < min(10 * abs(counter.counts_per_m), counter.zero)
        if len(counts) and near.mean() > share:
            return not re.fullmatch(rb"[ -~\t\r\n]*", head)
    return False
