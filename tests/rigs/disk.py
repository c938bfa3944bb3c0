"""A disk that forgets what was not synced.

The files are real. `Disk` watches this process's calls under one folder, and so knows what a power cut would
leave there. It promises no more than POSIX does:

- A file's bytes are safe once the file is synced. Those of a failed sync stay lost, even if a later one
  succeeds, as on Linux.
- A name is safely added or removed once the folder that lists it is synced. So a new folder needs a sync of
  its parent, and a file that moves between two folders is in both, or in neither, if only one is synced.

SQLite syncs from C, where it cannot be watched. Its files are taken to be safe, if their folder is.

    with Disk(tmp_path) as disk:        # what is there already is safe
        hut = Hut(settings)
        hut.send(counts)
        disk.cut_power(hut, data="torn")
        hut.start()
"""

import errno
import os
import random
import shutil
import stat
import threading
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path

import pytest

DATA_FATES = ("lost", "kept", "torn", "nuls", "holed")  # of the bytes that were not synced
NAME_FATES = ("lost", "kept", "some")  # of the changes to folders that were not synced
SQLITE_FILES = ("*.db", "*.db-wal", "*.db-journal")
SQLITE_INDEX = "*.db-shm"  # shared memory, which SQLite builds again

_ON_DESCRIPTORS = ("write", "pwrite", "ftruncate", "fsync", "fdatasync")
_ON_NAMES = ("open", "mkdir", "unlink", "remove", "rmdir")
_ON_TWO_NAMES = ("rename", "replace", "link")


class PowerCut(BaseException):
    """Ends the code that was running when the power failed."""


@dataclass(eq=False)
class _File:
    synced: bytes = b""
    latest: bytes = b""  # as last seen, which is needed once the file is deleted
    untruncated: bytes = b""  # what it held before a truncation that is not synced
    unwritten: list[range] = field(default_factory=list)  # the bytes of failed syncs

    def after_cut(self, fate, rng):
        if fate == "lost" or (self.latest == self.synced and not self.untruncated):
            return self.synced
        data = self.with_holes(self.untruncated if fate == "torn" and self.untruncated else self.latest)
        safe = _shared_length(self.synced, data)
        if fate == "kept" or safe == len(data):
            return data
        end = len(data)
        if end == len(self.synced):  # it was overwritten in place, so its end may be safe too
            end -= _shared_length(self.synced[::-1], data[::-1])
        middle = rng.randrange(safe, end)
        if fate == "torn":
            return data[:middle] + self.synced[middle : len(data)]
        stop = end if fate == "nuls" else middle  # "holed": the end reached the disk, but not the start
        return data[:safe] + bytes(stop - safe) + data[stop:]

    def with_holes(self, data):
        for hole in self.unwritten:
            data = data[: hole.start] + bytes(len(data[hole.start : hole.stop])) + data[hole.stop :]
        return data


@dataclass(eq=False)
class _Folder:
    synced: dict = field(default_factory=dict)  # a _File or a _Folder for each name
    latest: dict = field(default_factory=dict)
    sqlite: dict = field(default_factory=dict)  # the bytes for each name


class Disk:
    """Watches `root` during a `with` block.

    Attributes:
        writes: How many calls have changed or synced something.
        before_write: Called with the name of each such call and its path, before it is made. It may take an
            `image`, or raise OSError to make the call fail. A write that fails stores half of its bytes.
    """

    def __init__(self, root, seed=0):
        self.root = Path(root).resolve()
        self.writes = 0
        self.before_write = lambda call, path: None
        self._rng = random.Random(seed)
        self._lock, self._busy = threading.RLock(), False
        self._patches = pytest.MonkeyPatch()
        self._cut_at = self._left = None

    def __enter__(self):
        self.sync()
        for call in (*_ON_DESCRIPTORS, *_ON_NAMES, *_ON_TWO_NAMES):
            self._patches.setattr(os, call, self._watched(call, getattr(os, call)))
        return self

    def __exit__(self, *_):
        self._patches.undo()

    def sync(self):
        """Make all that is there safe, such as files that the test or another process has written."""
        self._nodes = {}  # by inode
        self._top = self._look(self.root)
        for node in self._nodes.values():
            node.synced = node.latest

    def image(self, data="lost", names="lost"):
        """What a power cut would leave now: the bytes for each relative path, or None for a folder."""
        assert data in DATA_FATES and names in NAME_FATES
        self._look(self.root)
        survives = {}  # by file or folder, so that both halves of a rename have the same fate

        def walk(folder, prefix):
            yield from ((prefix + name, held) for name, held in folder.sqlite.items())
            for name in sorted(folder.synced.keys() | folder.latest.keys()):
                old, new = folder.synced.get(name), folder.latest.get(name)
                kept = self._rng.random() < 0.5 if names == "some" and old is not new else names == "kept"
                node = new if old is new or survives.setdefault(new or old, kept) else old
                if isinstance(node, _File):
                    yield prefix + name, node.after_cut(data, self._rng)
                elif node:
                    yield prefix + name, None
                    yield from walk(node, f"{prefix}{name}/")

        return dict(walk(self._top, ""))

    def cut_after(self, writes, data="lost", names="lost"):
        """Let this many more writes pass, and raise PowerCut at the next. Catch it, and then call `cut`."""
        self._cut_at = self.writes + writes + 1, data, names

    def cut(self, data="lost", names="lost"):
        """Leave the folder as a power cut would, or as the one of `cut_after` did. Close its files first."""
        with self._lock:
            image = self.image(data, names) if self._left is None else self._left
            self._cut_at = self._left = None
            self._busy = True
            try:
                restore(image, self.root)
            finally:
                self._busy = False
            self.sync()

    def cut_power(self, hut, data="lost", names="lost"):
        """Cut the power of a running Hut, and reboot its host. `hut.start()` starts the station again."""
        hut.kill()
        self.cut(data, names)
        hut.host.reboot()

    def _watched(self, call, real):
        def watched(*arguments, **options):
            paths = _paths(call, arguments, options)
            if not any(path.is_relative_to(self.root) for path in paths):
                return real(*arguments, **options)
            with self._lock:
                if self._busy or (call == "mkdir" and paths[0].exists()):
                    return real(*arguments, **options)
                self._busy = True
                try:
                    return self._write(call, paths[-1], arguments, lambda *given: real(*given, **options))
                finally:
                    self._busy = False

        return watched

    def _write(self, call, path, arguments, real):
        self.writes += 1
        if self._cut_at and self.writes == self._cut_at[0]:
            self._left = self.image(*self._cut_at[1:])  # so that no tidying on the way out counts
            raise PowerCut
        syncing = call in ("fsync", "fdatasync")
        try:
            self.before_write(call, path)
        except OSError:
            if call == "write":
                real(arguments[0], arguments[1][: len(arguments[1]) // 2])
            elif syncing and path.is_file():
                file = self._look(path)
                file.unwritten.append(range(_shared_length(file.synced, file.latest), len(file.latest)))
            raise
        if syncing:
            return self._sync_one(path)
        if call == "ftruncate" and path.exists():
            file, size = self._look(path), arguments[1]
            file.untruncated = file.with_holes(file.latest)
            file.unwritten = [range(h.start, min(h.stop, size)) for h in file.unwritten if h.start < size]
        if call in ("unlink", "remove", "rmdir", "rename", "replace") and path.exists():
            self._look(path)
            last = path.stat()
            real(*arguments)
            if call == "rmdir" or last.st_nlink == 1:
                del self._nodes[last.st_ino]  # a new file may be given the same inode
            return None
        return real(*arguments)

    def _sync_one(self, path):
        if not path.exists():
            return  # an open file that has been deleted
        node = self._look(path, deep=False)
        if isinstance(node, _File):
            node.synced, node.untruncated = node.with_holes(node.latest), b""
        else:
            node.synced = node.latest

    def _node(self, path):
        found = path.stat()
        return self._nodes.setdefault(found.st_ino, _Folder() if stat.S_ISDIR(found.st_mode) else _File())

    def _look(self, path, deep=True):
        """Return the file or folder at a path, with what it holds now."""
        node = self._node(path)
        if isinstance(node, _File):
            node.latest = path.read_bytes()
            return node
        listed = [child for child in path.iterdir() if not fnmatch(child.name, SQLITE_INDEX)]
        sqlite = [child for child in listed if any(fnmatch(child.name, each) for each in SQLITE_FILES)]
        find = self._look if deep else self._node
        node.latest = {child.name: find(child) for child in listed if child not in sqlite}
        if deep:
            node.sqlite = {child.name: child.read_bytes() for child in sqlite}
        return node


def restore(image, folder):
    """Make a folder hold just what an image does. Files that are right already are not touched."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in sorted(folder.rglob("*"), reverse=True):
        if str(path.relative_to(folder)) not in image:
            (shutil.rmtree if path.is_dir() else Path.unlink)(path)
    for name, data in image.items():
        path = folder / name
        if data is None:
            path.mkdir(exist_ok=True)
        elif not path.exists() or path.read_bytes() != data:
            path.write_bytes(data)


def io_error():
    """The error of a failing card, for `before_write` to raise."""
    return OSError(errno.EIO, os.strerror(errno.EIO))


def _paths(call, arguments, options):
    """The absolute paths that a call changes."""
    if call in _ON_DESCRIPTORS:
        return [_path_of(arguments[0])]
    if call == "open" and not arguments[1] & (os.O_CREAT | os.O_TRUNC):
        return []
    keys = ("src_dir_fd", "dst_dir_fd") if call in _ON_TWO_NAMES else ("dir_fd",)
    folders = (Path.cwd() if options.get(key) is None else _path_of(options[key]) for key in keys)
    return [(folder / os.fsdecode(name)).resolve() for folder, name in zip(folders, arguments, strict=False)]


def _path_of(descriptor):
    number = descriptor if isinstance(descriptor, int) else descriptor.fileno()
    try:
        return Path(f"/proc/self/fd/{number}").readlink()
    except OSError:
        return Path()  # it is not open, which the real call will report


def _shared_length(a, b):
    """The number of bytes at the start that are the same in both."""
    if b.startswith(a):
        return len(a)
    return next((at for at, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), len(b))
