"""Cuts the power at every write of a piece of work, which needs to run only once."""

from contextlib import contextmanager

import sqlalchemy as sa

from station.cli.main import build_app
from station.tape.folder import Tape
from station.times import DAY
from tests.rigs.disk import Disk, restore
from tests.rigs.hut import HALF, T0, everything

# What becomes of unsynced bytes, and of unsynced names. "kept" for both is also what `kill -9` leaves.
FATES = [
    ("lost", "lost"),
    ("kept", "kept"),
    ("lost", "kept"),
    ("torn", "kept"),
    ("nuls", "kept"),
    ("holed", "some"),
]


class PowerCuts:
    """Collects what a cut would leave in `root` before each write and each commit of a `with` block.

    `promise` is called at each of them, and says what the station has promised by then. Promises only grow,
    so of two cuts that leave the same files, the later one is kept.
    """

    def __init__(self, root, promise=lambda: None):
        self.root, self.disk, self._promise = root, Disk(root), promise
        self.disk.before_write = lambda call, path: self.cut(f"before {call} of {path.name}")
        self._cuts = {}

    @contextmanager
    def watching(self):
        def at_commit(_):
            self.cut("before a commit")

        sa.event.listen(sa.Engine, "commit", at_commit)
        try:
            with self.disk:
                yield self
                self.cut("at the end")
        finally:
            sa.event.remove(sa.Engine, "commit", at_commit)

    def cut(self, when):
        for data, names in FATES:
            image = self.disk.image(data, names)
            label = f"write {self.disk.writes}, {when}, with bytes {data} and names {names}"
            self._cuts[frozenset(image.items())] = image, label, self._promise()

    def check_each(self, check):
        """Put each cut's files in `root` in turn, and call `check` with its promise."""
        for image, label, promise in self._cuts.values():
            restore(image, self.root)
            try:
                check(promise)
            except BaseException as error:
                error.add_note(f"The power was cut at {label}. It left {sorted(image)}.")
                raise


def on_tape(folder):
    """The time and the count of every usable sample."""
    tape = Tape(folder)
    sets = [samples[samples.usable] for samples in tape.read(0, T0 + 1000 * DAY).samples]
    return sorted(pair for s in sets for pair in zip(s.time_us.tolist(), s.raw[:, 0].tolist(), strict=True))


def dated(counts, first_us):
    return [(first_us + place * HALF, int(value)) for place, value in enumerate(counts)]


def station(settings, *arguments):
    """Run a command in this process, where the disk can watch it."""
    arguments = [*arguments, "--config", str(settings.data_dir.parent / "station.toml")]
    assert not build_app(arguments[0])(arguments, standalone_mode=False)


def finish_after_each_cut(settings, work, check_tape_at_cut, again=None):
    """Cut the power at each write of a command. Run again, it must leave the rows that it leaves uncut."""
    done = False
    with PowerCuts(settings.data_dir.parent, lambda: done).watching() as cuts:
        work()
        done = True
    rows, samples, seen = everything(settings), on_tape(settings.tape_dir), set()

    def check(done):
        check_tape_at_cut(done)
        tape = Tape(settings.tape_dir)
        database = tuple(path.read_bytes() for path in sorted(settings.data_dir.glob("station.db*")))
        corrections = tuple(tape.signals(0, T0 + DAY)), tuple(tape.redatings)
        state = done, tuple(file.name for file in tape.files), corrections, database
        if state in seen:  # the rows take far longer to check than the tape
            return
        seen.add(state)
        if not done:
            (again or work)()
        assert on_tape(settings.tape_dir) == samples
        assert everything(settings) == rows

    cuts.check_each(check)
    return rows
