"""Writes small tapes and reads them back. Times are in samples of the counter, from midnight."""

from station.tape.file_format import Dating, Origin, Redating, Trust, encode_redating
from station.tape.folder import Tape
from station.tape.writer import TapeWriter, next_number
from station.times import DAY
from tests.rigs.hut import HALF, T0, batch

MIDNIGHT = DAY // HALF  # the next one


def at(place):
    return T0 + round(place * HALF)


def dating(trust=Trust.UNVERIFIED, boot="boot", stretch="first", offset_us=0):
    return Dating(trust, boot, stretch, offset_us, offset_us)


def live_writer(folder, **how):
    writer = TapeWriter(folder, "test", Origin.LIVE)
    writer.redate(dating(**how))
    return writer


def put(writer, place, counts, status=None):
    writer.append(batch(counts, at(place), status))
    writer.flush()


def write_file(folder, place, counts, origin=Origin.LIVE, *, notes=(), status=None, **how):
    """Write one run. `notes` are pairs of a place and values, and `how` is for `dating`."""
    writer = live_writer(folder, **how) if origin is Origin.LIVE else TapeWriter(folder, "test", origin)
    writer.append(samples := batch(counts, at(place), status))
    for note_place, values in notes:
        writer.note(at(note_place), samples.signal, values)
    writer.close()


def write_redating(folder, moves=(), **others):
    path = folder / f"2026-03-01-{next_number(folder):08d}.redate"
    path.write_bytes(encode_redating(Redating(moves=list(moves), **others)))
    return path


def found(tape, start=-9 * MIDNIGHT, stop=9 * MIDNIGHT):
    """The count at each place, or None if it is not usable. `tape` is a folder or a `Tape`."""
    sets = (tape if isinstance(tape, Tape) else Tape(tape)).read(at(start), at(stop)).samples
    pairs = [
        ((int(time_us) - T0) / HALF, int(count) if usable else None)
        for s in sets
        for time_us, count, usable in zip(s.time_us, s.raw[:, 0], s.usable, strict=True)
    ]
    places = [place for place, _ in pairs]
    assert places == sorted(set(places))
    return dict(pairs)


def run_of(place, counts):
    return dict(enumerate(counts, place))


def suffixes(folder):
    """Those of a tape's files, in the order of writing."""
    return [path.suffix[1:] for path in sorted(folder.glob("*.*"), key=lambda path: path.name[11:])]


def spoil(path, data):
    """Damage the block that holds these bytes."""
    whole = path.read_bytes()
    assert data in whole
    path.write_bytes(whole.replace(data, bytes(len(data)), 1))
