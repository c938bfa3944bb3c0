"""How far the recorder has come, and what has changed on the tape behind it."""

from dataclasses import dataclass

import msgspec
import sqlalchemy as sa

from station.processing.storms import Watch
from station.settings import Settings
from station.store import queries, writing
from station.store.tables import stations
from station.tape.folder import Tape
from station.tape.header import Origin
from station.times import SECOND, Span

# A record is taken as whole if the tape ends, or begins, within this of its edge.
EDGE_US = 2 * SECOND


class Mark(msgspec.Struct, frozen=True):
    """The tape at a moment: its newest file, and how many samples the growing one had."""

    newest: str = ""
    growing: int = 0
    samples: int = 0


class Progress(msgspec.Struct):
    """Stored with the rows that it accounts for, in the same transaction."""

    first_us: int  # where the ledger begins
    slot_us: int  # the slots before this are settled
    watch_us: int  # the storm watch has come this far
    watch: Watch
    mark: Mark


@dataclass(frozen=True)
class Changes:
    added: list[Span]  # samples came for these times after the recorder had passed them
    vacated: list[Span]  # samples were redated away from these times

    def __bool__(self) -> bool:
        return bool(self.added or self.vacated)


def edge_us(settings: Settings) -> int:
    return min(EDGE_US, settings.schedule.interval.us // 100)


def load_progress(connection: sa.Connection, station: str) -> Progress | None:
    row = queries.station_row(connection, station)
    return msgspec.convert(row.progress, Progress) if row and row.progress else None


def save_progress(
    connection: sa.Connection, settings: Settings, progress: Progress, threshold_m: float | None = None
) -> None:
    row = writing.site_row(settings) | {"progress": msgspec.to_builtins(progress)}
    writing.put(connection, stations, row | ({} if threshold_m is None else {"threshold_m": threshold_m}))


def mark_of(tape: Tape) -> Mark:
    names = [*(file.name for file in tape.files[-1:]), *tape.redatings]
    newest = str(max(names, key=lambda name: name.number)) if names else ""
    for file, _ in tape.newest(Origin.LIVE, Origin.PLAYED):
        contents = tape.contents(file)
        return Mark(newest, file.number, contents.count if contents else 0)
    return Mark(newest)


def changes_since(tape: Tape, progress: Progress) -> Changes:
    """If the marked file is gone, this is another tape, and all of it is new."""
    mark = progress.mark
    seen = tape.number_of(mark.newest)
    moves = [
        move for name, redating in tape.redatings.items() if name.number > seen for move in redating.moves
    ]
    added: list[Span] = []
    vacated: list[Span] = []
    for file in tape.files:
        moved = [move for move in moves if move.number == file.number]
        shift_us = file.shift_us or 0
        if moved and (span := tape.span(file, notes=True)):
            vacated += [
                (span[0] - shift_us + move.was_us, span[1] - shift_us + move.was_us) for move in moved
            ]
        fresh = bool(moved) or file.number > seen
        if not (fresh or file.number == mark.growing) or file.day[0] >= progress.watch_us:
            continue
        span, contents = tape.span(file), tape.contents(file)
        if span and fresh:
            added.append(span)
        elif span and contents and contents.count > mark.samples:
            added.append((contents.time_of(mark.samples) + shift_us, span[1]))
    return Changes([span for span in added if span[0] < progress.watch_us], vacated)


def joined(spans: list[Span], gap_us: int) -> list[Span]:
    """The spans in order, with those closer than `gap_us` made one."""
    result: list[Span] = []
    for start_us, stop_us in sorted(spans):
        if result and start_us <= result[-1][1] + gap_us:
            result[-1] = result[-1][0], max(result[-1][1], stop_us)
        else:
            result.append((start_us, stop_us))
    return result
