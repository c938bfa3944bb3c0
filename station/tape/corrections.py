"""Putting right the dates of samples that were taken before the clock was set."""

import os
from itertools import groupby
from pathlib import Path

import msgspec

from station.tape import blocks
from station.tape.file_format import Dating, Move, Origin, Redating, Trust
from station.tape.folder import Tape, TapeFile
from station.tape.writer import create_file
from station.times import DAY, SECOND, floor_to

# A clock that is set this soon was wrong from the start. One that is set later has drifted, and the
# samples of weeks ago were dated well enough.
YOUNG_US = DAY


def redate(tape: Tape, now: Dating, now_us: int) -> list[Move]:
    """Date this boot's files by the clock as it is `now`, where the old one is not to be believed.

    The time since boot is exact across a step, so the difference of the two offsets is the error.
    The files are not touched: a small file of its own says how far each one has moved.
    """
    if now.trust in (Trust.DOUBTFUL, Trust.UNSET):
        return []
    tape.refresh()
    moves: list[Move] = []
    dated = ((file, header.dating) for file, header in tape.newest(Origin.LIVE) if header.dating)
    earlier = ((file, dating) for file, dating in dated if dating.stretch != now.stretch)
    for _, group in groupby(earlier, key=lambda item: item[1].stretch):
        files, datings = zip(*group, strict=True)
        shift_us, was_us = now.offset_us - datings[0].offset_us, files[0].shift_us or 0
        wrong = tape.trust(files[0]) in (Trust.DOUBTFUL, Trust.UNSET)
        start_us = _written_start_us(tape, files[-1]) + shift_us
        young = now_us - start_us < YOUNG_US and all(d.trust is not Trust.SYNCHRONISED for d in datings)
        if datings[0].boot != now.boot or not (wrong or young):
            kept = next(filter(None, map(tape.span, files)), None)
            moved = [file for file in tape.files if file.number in {move.number for move in moves}]
            if kept and _collides(tape, moved, moves, kept[1]):
                return []
            break
        if wrong or abs(shift_us - was_us) > SECOND:
            moves += [Move(file.number, file.shift_us or 0, shift_us) for file in files]
    if moves:
        write_redating(tape.folder, floor_to(now_us, DAY), Redating(moves=moves))
        tape.refresh()
    return moves


def write_redating(folder: Path, day_us: int, redating: Redating) -> None:
    block = blocks.encode(blocks.HEADER, 0, msgspec.json.encode(redating))
    os.close(create_file(folder, day_us, "redate", 2 * block)[0])


def _written_start_us(tape: Tape, file: TapeFile) -> int:
    contents = tape.contents(file)
    if contents and contents.first_us is not None:
        return contents.first_us
    return contents.notes[0].time_us if contents and contents.notes else file.name.day_us


def _collides(tape: Tape, files: list[TapeFile], moves: list[Move], kept_end_us: int) -> bool:
    """Whether a move would put samples that are in view behind older ones."""
    shifts = {move.number: move.shift_us for move in moves}
    for file in files:
        span = tape.span(file)
        if span and span[0] - (file.shift_us or 0) + shifts[file.number] < kept_end_us - SECOND <= span[0]:
            return True
    return False
