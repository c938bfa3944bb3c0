"""Files that hold a receiver's own stream: counts, HXV, HVA and the subcarrier as sound."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

from msgspec.structs import replace

from drivers import Batch, DriverError
from drivers.counter import CounterDriver
from station.errors import StationError
from station.formats.hints import Hints
from station.formats.readers.counter import bare_counts, holds_words, line_framing
from station.formats.source import Source, WrongKind
from station.formats.table.cells import plain_text

LINES_SEEN = 2000
SLOWEST_COUNTER_HZ = 0.5
_WAV_MARKS = (b"RIFF", b"RIFX", b"RF64", b"BW64")
_HXV = re.compile(rb"([0-9a-f]{4},){4}[0-9a-f]{4}", re.IGNORECASE)
_HVA = re.compile(rb"[0-9a-f]{2},[-=!][0-9a-f]{18},[-=!][0-9a-f]{6}", re.IGNORECASE)
_DATE = rb"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}([ T]\d\d?:[\d:]+Z?)?"
_TITLE = re.compile(rb"\s*(#|%|//|```|sep=|(" + _DATE + rb")?[\s,;\"]*$)|.*[A-Za-z]{3}")
_NO_SAMPLE = re.compile(rb"(\d+[,; \t]+)?(-?nan|-?inf(inity)?|null|none|#[a-z/0]+[!?]|#n/a)", re.IGNORECASE)
_FOOTER = re.compile(rb"\n(?:(?:```|[ \t,;]*|(?:total|sum)\b.*)(?:\n|\Z))+\Z", re.IGNORECASE)


class Decoder(Protocol):
    def decode(self, data: bytes) -> Batch: ...

    def finish(self) -> Batch: ...


def recognise_log(source: Source, hints: Hints) -> Iterator[Batch] | None:
    """The undated batches of a file, to be read later, if it is of one of these kinds."""
    head = source.head()
    if (head[:4] in _WAV_MARKS and head[8:12] == b"WAVE") or source.suffix == ".pcm":
        return _audio(source, hints)
    counter = hints.counter
    if hints.rate_hz and hints.rate_hz >= SLOWEST_COUNTER_HZ:
        counter = replace(counter, rate_hz=hints.rate_hz)
    if counter.framing.startswith("binary") and holds_words(head, counter.framing, counter):
        return _decoded(CounterDriver(counter), source.blocks())
    written = source.head_lines()[:LINES_SEEN]
    above = _title_lines(written)
    title = [plain_text(line).strip() for line in written[:above] if line.strip()]
    lines = b"\n".join(line for line in written[above:] if line.strip())

    def body(tidy: Callable[[bytes], bytes] = bytes) -> Iterator[bytes]:
        if title:
            hints.notify(f"{source}: the samples start at line {above + 1}, below {title[0][:40]!r}")
        yield from map(tidy, _between_title_and_footer(source, above, hints))

    for pattern, make in ((_HXV, _hxv), (_HVA, _hva)):
        if len(pattern.findall(lines)) > (lines.count(b"\n") + 1) / 4:
            return _decoded(make(), body())
    bare = bare_counts(lines)
    if framing := line_framing(
        title, bare.splitlines(), hints, lambda line: hints.notify(f"{source}: {line}")
    ):
        # Tidying is slow beside decoding, and would make counts of some noise, so it needs a habit.
        habit = len(lines) - len(bare) > lines.count(b"\n") / 4
        return _decoded(
            CounterDriver(replace(counter, framing=framing)), body(bare_counts if habit else bytes)
        )
    for order in ("binary-be", "binary-le"):
        if holds_words(head, order, counter):
            raise WrongKind(f'{source} seems to hold binary counts: set framing = "{order}" under [source]')
    return None


def _title_lines(lines: list[bytes]) -> int:
    """How many of the first lines are words, where a garbled sample would be noise."""
    for index, line in enumerate(lines):
        if (
            _HXV.search(line)
            or _HVA.search(line)
            or _NO_SAMPLE.fullmatch(line.strip())
            or not _TITLE.match(line)
        ):
            return index
    return len(lines)


def _between_title_and_footer(source: Source, title_lines: int, hints: Hints) -> Iterator[bytes]:
    blocks = source.text()
    block = next(blocks, b"").split(b"\n", title_lines)[-1]
    for following in blocks:
        yield block
        block = following
    footer = _FOOTER.search(block, max(len(block) - 1000, 0))
    block = block[: footer.start() + 1] if footer else block
    if _cut_off(block[-1000:].split(b"\n")[-6:]):
        hints.notify(f"{source}: the last line is cut off, and was left out")
        block = block[: block.rfind(b"\n") + 1]
    yield block


def _cut_off(lines: list[bytes]) -> bool:
    """Whether a last line with no line end has fewer fields than those before it, or a shorter last one."""
    *rows, last = (re.findall(rb"[^\s,;:\"]+", line) for line in lines)
    sizes = [(len(row), len(row[-1])) for row in rows if row]
    return bool(last and sizes) and (len(last), len(last[-1])) < min(sizes)


def _decoded(decoder: Decoder, blocks: Iterable[bytes]) -> Iterator[Batch]:
    yield from map(decoder.decode, blocks)
    yield decoder.finish()


def _hxv() -> Decoder:
    from drivers.hxv import HxvDriver, HxvOptions

    return HxvDriver(HxvOptions())


def _hva() -> Decoder:
    from drivers.hva import HvaDriver, HvaOptions

    return HvaDriver(HvaOptions())


def _audio(source: Source, hints: Hints) -> Iterator[Batch]:
    from drivers.audio import audio_options, read_wav

    options = hints.audio or audio_options(hints.counter)
    with source.open() as (stream, report):
        try:
            for batch in read_wav(stream, options, lambda line: hints.notify(f"{source}: {line}")):
                report()
                yield batch
        except DriverError as error:
            raise StationError(f"{source}: {error}") from None
