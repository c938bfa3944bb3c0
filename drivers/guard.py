"""Calling a driver's decoder so that an exception in it costs only the line that caused it."""

import logging
import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate, groupby
from typing import NamedTuple, Protocol

import numpy as np

from drivers.interface import Batch, DriverError, Report, Signal, Status
from drivers.lines import MAX_LINE_BYTES

log = logging.getLogger(__name__)

LOG_EVERY_S = 3600.0
LONGEST_CAUSE = 200  # characters
_PIECE = re.compile(rb"[^\r\n]*[\r\n]+|[^\r\n]+")  # up to and including a line end


class Decoder(Protocol):
    """The part of a `PortDriver` that its author writes."""

    signal: Signal

    def decode(self, data: bytes) -> Batch: ...

    def finish(self) -> Batch: ...


class DecoderFaults(NamedTuple):
    """The exceptions that a decoder has raised."""

    total: int = 0
    since_usable: int = 0  # how many of them came after the last usable sample
    trouble: str | None = None  # the latest, as "cause: remedy"


class GuardedDecoder:
    """Gives a decoder one line at a time, since a call that raises loses all that it had decoded.

    Args:
        decoder: The decoder.
        make_another: Makes one like it, in case an exception has left it unable to go on.

    Attributes:
        faults: The exceptions so far. Any thread may read it.
        fatal: A `DriverError` from the decoder. The caller raises it, after it has passed on the samples.
    """

    def __init__(self, decoder: Decoder, make_another: Callable[[], Decoder]) -> None:
        self.faults = DecoderFaults()
        self.fatal: DriverError | None = None
        self._decoder, self._make_another = decoder, make_another
        self._begun = b""  # the bytes since the last line end or sample
        self._spoilt = False  # the decoder raised on a part of the line that has begun
        self._numbered = False  # whether the decoder finds missing lines by itself
        self._logged_s: float | None = None

    def decode(self, data: bytes) -> list[Batch]:
        """Return the samples of some bytes, as one batch unless the signal changes among them."""
        batches = [batch for piece in _PIECE.findall(data) for batch in self._decode_piece(piece)]
        if len(batches) == 1:
            return batches
        runs = groupby(filter(len, batches), key=lambda batch: batch.signal)
        joined = [_joined(list(run)) for _, run in runs] or batches[-1:]
        if joined and joined[-1].pending is not batches[-1].pending:
            joined[-1] = replace(joined[-1], pending=batches[-1].pending)
        return joined

    def finish(self) -> Batch:
        """Return the samples that the decoder was holding back, or none if it raises."""
        spoilt, self._begun, self._spoilt = self._spoilt, b"", False
        try:
            batch = _checked(self._decoder.finish())
            return _first_garbled(batch) if spoilt else batch
        except Exception as error:
            self._note(error, "at the end of a stream")
            return Batch.of(self._decoder.signal)

    def _decode_piece(self, piece: bytes) -> list[Batch]:
        line, ended = self._begun + piece, piece.endswith((b"\r", b"\n"))
        try:
            batch = _checked(self._decoder.decode(piece))
            self._numbered |= batch.in_sequence
            batches = [_first_garbled(batch) if self._spoilt else batch]
        except Exception as error:
            batches = self._start_afresh(line) if self.faults.since_usable and not self._spoilt else []
            if not batches:
                self._note(error, f"on {line[:40]!r}")
                self._spoilt = True
                batches = [self._give_up(line) if ended else Batch.of(self._decoder.signal)]
        if self.faults.since_usable and batches[-1].readable.any():
            self.faults = self.faults._replace(since_usable=0)
        if ended or len(batches[-1]):
            self._begun, self._spoilt = b"", False
        else:
            self._begun = line[: MAX_LINE_BYTES + 1]
        return batches

    def _give_up(self, line: bytes) -> Batch:
        """Return a garbled sample to keep the place of a line, unless its number will show the gap."""
        signal = self._decoder.signal
        if self._begun:  # the decoder may still hold this, and must not join it to the next line
            with suppress(Exception):
                if len(rest := _checked(self._decoder.decode(b"\r\n"))):
                    return _first_garbled(rest)
        if self._numbered or not line.strip():
            return Batch.of(signal)
        return Batch.of(signal, [0] * len(signal.channels), [Status.GARBLED])

    def _start_afresh(self, line: bytes) -> list[Batch]:
        """Change to a new decoder if that can read the line, as when the old one still holds a bad line."""
        try:
            fresh = self._make_another()
            batch = _checked(fresh.decode(line))
        except Exception:
            return []
        old, self._decoder = self._decoder, fresh
        try:
            held = _checked(old.finish())
        except Exception:
            return [batch]
        # Only a numbered line is held back whole. Anything else is what the old decoder failed on.
        return [held, batch] if self._numbered else [batch]

    def _note(self, error: Exception, where: str) -> None:
        if isinstance(error, DriverError):
            self.fatal = self.fatal or error
            return
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:LONGEST_CAUSE]
        trouble = (
            f"the driver {type(self._decoder).__name__} failed {where} ({cause}): "
            "check that source.driver suits the receiver, or report this to the driver's author"
        )
        self.faults = DecoderFaults(self.faults.total + 1, self.faults.since_usable + 1, trouble)
        if self._logged_s is None:
            log.error("%s; it is logged once an hour at most", trouble, exc_info=error)
        elif time.monotonic() - self._logged_s >= LOG_EVERY_S:
            log.error("%s; it has failed %d times since the start", trouble, self.faults.total)
        else:
            return
        self._logged_s = time.monotonic()


def _checked(batch: object) -> Batch:
    if not isinstance(batch, Batch):
        raise TypeError(f"it returned {type(batch).__name__} in place of a Batch")
    if batch.raw.shape != (len(batch), len(batch.signal.channels)):
        raise ValueError(f"its batch has {len(batch)} statuses for values of the shape {batch.raw.shape}")
    if batch.pending is not None:
        _checked(batch.pending)
    return batch


def _first_garbled(batch: Batch) -> Batch:
    """Mark a sample that was decoded from only a part of its bytes."""
    status = batch.status.copy()
    status[:1][batch.readable[:1]] = Status.GARBLED
    return replace(batch, status=status)


def _joined(batches: list[Batch]) -> Batch:
    """Join consecutive batches, so that the station sees lines that came together as one arrival."""
    firsts = zip(accumulate(map(len, batches), initial=0), batches, strict=False)
    return replace(
        next((batch for batch in batches if batch.readable.any()), batches[0]),
        raw=np.concatenate([batch.raw for batch in batches]),
        status=np.concatenate([batch.status for batch in batches]),
        reports=tuple(Report(first + r.index, r.values) for first, batch in firsts for r in batch.reports),
        in_sequence=all(batch.in_sequence for batch in batches),
        pending=batches[-1].pending,
    )
