"""Finding the reader of a file, among the modules of `readers/` and the entry points `station.formats`."""

import inspect
import pkgutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from functools import cache, cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import Any, Generic, TypeVar

from station.errors import StationError
from station.formats import readers
from station.formats.finding import find_sources
from station.formats.interface import FileReader, SampleReader, SeriesReader
from station.formats.limits import BeyondLimit
from station.formats.source import FileNotes, Source, WrongKind

PLUGIN_GROUP = "station.formats"

ReaderT = TypeVar("ReaderT", SampleReader, SeriesReader)


class Precedence(IntEnum):
    """The order in which readers are tried. Within one step they go by module or plug-in name.

    A built-in reader states its step in a class attribute `precedence`, which is not inherited.
    """

    FIRST = 0  # for a format that comes as thousands of small files
    SIGNATURE = 1  # the default: the format has a mark that no other has
    PLUGIN = 2  # plug-ins are not imported until a file gets this far
    BARE_NUMBERS = 3  # from here on, readers guess from the look of the numbers
    HEADLESS_TABLE = 4
    ANY_TABLE = 5


def _precedence(reader_type: type[FileReader]) -> Precedence:
    return Precedence(vars(reader_type).get("precedence", Precedence.SIGNATURE))


@cache
def built_in_readers() -> tuple[type[FileReader], ...]:
    """Return the readers of both kinds that the modules of `readers/` define, in the order of trial."""
    found = []
    for entry in pkgutil.iter_modules(readers.__path__, f"{readers.__name__}."):
        defined = vars(import_module(entry.name)).values()
        found += [each for each in defined if _is_reader(each) and each.__module__ == entry.name]
    return tuple(sorted(found, key=_precedence))


def _is_reader(candidate: Any) -> bool:
    concrete = inspect.isclass(candidate) and not inspect.isabstract(candidate)
    return concrete and issubclass(candidate, SampleReader | SeriesReader)


class ReaderRegistry(Generic[ReaderT]):
    """The readers of one kind, for one command. A faulty plug-in is named, and stops no other reader.

    Attributes:
        faults: Lines that may explain why data were not read: one for each plug-in that could not be loaded
            or failed to look at a file, and the remarks on archives and workbooks.
    """

    def __init__(self, kind: type[ReaderT]) -> None:
        self._kind: type[ReaderT] = kind
        self.faults: dict[str, str] = {}
        self._plugin_names: dict[type, str] = {}

    def sources(self, paths: Sequence[Path], hints: Any) -> list[Source]:
        """Return the files to read. An archive or a workbook is left whole if a plug-in recognises it."""
        notes, samples = FileNotes(), self._kind is SampleReader
        has_own_reader = partial(self._has_plugin, hints=hints)
        sources = find_sources(paths, hints.sheets, notes, samples=samples, has_own_reader=has_own_reader)
        self.faults |= {line: line for line in notes.lines()}
        return sources

    def _has_plugin(self, source: Source, hints: Any) -> bool:
        return any(self._recognising(each, source, hints) for each in self._plugins if each.binary)

    def find(self, source: Source, hints: Any) -> ReaderT:
        """Return the first reader that recognises a file. `hints` are those for this kind of reader.

        Raises:
            WrongKind: If the file holds something else.
        """
        binary_format = source.binary_format()
        for reader_type in self._candidates():
            if binary_format and not reader_type.binary:
                continue
            if reader := self._recognising(reader_type, source, hints):
                return reader
        # The general table reader takes or refuses every other file.
        raise WrongKind(f"{source} is {binary_format}")

    def _recognising(self, reader_type: type[ReaderT], source: Source, hints: Any) -> ReaderT | None:
        """Return a reader of one type for a file, if it recognises the file."""
        try:
            if (reader := reader_type(source, hints)).recognises():
                return reader
        except (BeyondLimit, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            if (name := self._plugin_names.get(reader_type)) is None:
                raise
            self._add_fault(name, f"failed while it looked at {source}", error)
        return None

    @contextmanager
    def reading(self, reader: ReaderT) -> Iterator[None]:
        """Turn a crash of a plug-in's reader into a one-line error that names the plug-in."""
        try:
            yield
        except (StationError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            if (name := self._plugin_names.get(type(reader))) is None:
                raise
            raise reader.refusal(
                f"the reader plug-in {name!r} failed ({_one_line(error)}); check the file, or tell its author"
            ) from error

    @contextmanager
    def explaining_refusals(self) -> Iterator[None]:
        """Add the `faults` to any refusal, since they may be why the file could not be read."""
        try:
            yield
        except StationError as error:
            if not self.faults:
                raise
            raise type(error)(f"{error}. Also, {'; '.join(self.faults.values())}") from None

    def _candidates(self) -> Iterator[type[ReaderT]]:
        own = [each for each in built_in_readers() if issubclass(each, self._kind)]
        yield from (each for each in own if _precedence(each) < Precedence.PLUGIN)
        yield from self._plugins
        yield from (each for each in own if _precedence(each) >= Precedence.PLUGIN)

    @cached_property
    def _plugins(self) -> list[type[ReaderT]]:
        from importlib.metadata import entry_points

        found = []
        for entry in sorted(entry_points(group=PLUGIN_GROUP), key=lambda entry: entry.name):
            try:
                reader_type = entry.load()
                if not _is_reader(reader_type):
                    raise TypeError(f"{entry.value} is no SampleReader or SeriesReader with both its methods")
            except (Exception, SystemExit) as error:
                self._add_fault(entry.name, "cannot be loaded", error)
                continue
            if issubclass(reader_type, self._kind):
                self._plugin_names[reader_type] = entry.name
                found.append(reader_type)
        return found

    def _add_fault(self, name: str, what: str, error: BaseException) -> None:
        line = f"the reader plug-in {name!r} {what} ({_one_line(error)}): update or uninstall it"
        self.faults.setdefault(name, line)


def _one_line(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
