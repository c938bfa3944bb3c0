"""Counts as the counter sends them, for the simulator."""

import numpy as np

from drivers.counter import CounterOptions
from drivers.interface import Batch, Status

GARBLED = "1?#4"
DEFAULT_MODULUS = 256


def encode_counts(
    batch: Batch, options: CounterOptions, first_number: int = 0, *, keep_places: bool = False
) -> bytes:
    """The bytes of a batch. A lost sample sends nothing, unless nothing else could show its place."""
    counts = batch.raw[:, 0]
    sent = (batch.status != Status.LOST) | (keep_places and options.framing != "sequence")
    if options.framing in ("binary-be", "binary-le"):
        words = np.where(batch.usable, counts, 0xFFFF)[sent]
        return bytes(words.astype(">u2" if options.framing == "binary-be" else "<u2").tobytes())
    lines = list(map(str, counts.tolist()))
    for i in np.flatnonzero(~batch.usable).tolist():
        lines[i] = GARBLED
    if options.framing == "sequence":
        modulus = options.sequence_modulus or DEFAULT_MODULUS
        lines = [f"{number % modulus},{line}" for number, line in enumerate(lines, first_number)]
    if not sent.all():
        lines = [line for line, send in zip(lines, sent.tolist(), strict=True) if send]
    return "\r\n".join([*lines, ""]).encode()
