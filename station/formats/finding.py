"""Finding the files that a command reads, in folders, pipes, archives and workbooks."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from station.errors import StationError
from station.formats.limits import DEEPEST_ARCHIVE, check_members
from station.formats.packed.scratch import Extent, Scratch
from station.formats.packed.sheets import choose_sheets, sheet_as_csv
from station.formats.source import FileNotes, Source

if TYPE_CHECKING:
    from station.formats.packed.archives import Member
    from station.formats.packed.xls import XlsWorkbook
    from station.formats.packed.xlsx import XlsxWorkbook

_DOCUMENT_PARTS = {"[content_types].xml", "mimetype"}  # a zip file with one of these is an office document


def find_sources(
    paths: Sequence[Path],
    sheets: Sequence[str] = (),
    notes: FileNotes | None = None,
    *,
    samples: bool = False,
    has_own_reader: Callable[[Source], bool] = lambda source: False,
) -> list[Source]:
    """Return the files named, each once. An archive counts as a folder, and so does a workbook of sheets.

    Args:
        paths: Files or folders. `-` is standard input.
        sheets: What the user gave with `--sheet`.
        notes: Takes the remarks on workbooks.
        samples: Whether the files are read as a stream of samples, on which there is no limit of rows.
        has_own_reader: Says of an archive or a workbook that it must be left whole.

    Returns:
        The files. Those of a folder or an archive are sorted by name, `tape2` before `tape10`.

    Raises:
        StationError: If a file cannot be opened or unpacked, or is beyond a limit.

    Example:
        >>> import tempfile, zipfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     with zipfile.ZipFile(Path(folder, "waves.zip"), "w") as archive:
        ...         archive.writestr("2024/may.csv", "time,hs")
        ...     [source.path.parts[-3:] for source in find_sources([Path(folder)])]
        [('waves.zip', '2024', 'may.csv')]
    """
    unpacker = _Unpacker(sheets, notes or FileNotes(), samples, has_own_reader)
    found: dict[Path, list[Source]] = {}
    for given in paths:
        path = Path("/dev/stdin") if str(given) == "-" else given
        folder = path.is_dir()
        files = sorted(_visible_files(path), key=_natural_order) if folder else [path]
        if not files:
            raise StationError(f"the folder {path} holds no files: check the path")
        for file in files:
            if (resolved := file.resolve()) not in found:
                found[resolved] = unpacker.contents(Source(file, in_folder=folder, samples=samples))
    if not any(found.values()):
        raise unpacker.notes.nothing_found("data", paths)
    return [source for sources in found.values() for source in sources]


def _visible_files(folder: Path) -> Iterator[Path]:
    return (
        path for path in folder.rglob("*") if path.is_file() and _is_visible(path.relative_to(folder).parts)
    )


def _is_visible(parts: Iterable[str]) -> bool:
    """Whether a file is not hidden, not among what macOS adds to an archive, and not Excel's lock file."""
    return not any(part.startswith((".", "~$")) or part == "__MACOSX" for part in parts)


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path).lower())


@dataclass
class _Unpacker:
    """Unpacks the archives and workbooks of one command, which share the limits."""

    sheets: Sequence[str]
    notes: FileNotes
    samples: bool
    has_own_reader: Callable[[Source], bool]
    scratch: Scratch = field(default_factory=Scratch)
    count: int = 0  # of the members and sheets so far

    def contents(self, source: Source, depth: int = 0) -> list[Source]:
        """Return the members or the sheets of a file, or else the file itself."""
        try:
            container = source.container()
        except StationError:  # it is refused when it is read, which the other files of a folder may never be
            return [source]
        if container is None or self.has_own_reader(source):
            return [source]
        from station.formats.packed import archives

        source.on_remark = partial(self.notes.add, source=source)
        if container == "tar":
            return self._members(source, archives.tar_members(source), depth)
        if container == "zip":
            with archives.open_zip(source) as archive:
                return self._zip_contents(source, archives.zip_members(source, archive), depth)
        from station.formats.packed.xls import XlsWorkbook, is_xls

        return self._sheets(source, XlsWorkbook(source, self._step_ms)) if is_xls(source) else [source]

    @property
    def _step_ms(self) -> int:
        return 1 if self.samples else 1000

    def _zip_contents(self, source: Source, members: list["Member"], depth: int) -> list[Source]:
        from station.formats.packed.xlsx import WORKBOOK_PART, XlsxWorkbook

        parts = {"/".join(member.parts).lower(): member for member in members}
        size = sum(member.size for member in members)
        if WORKBOOK_PART in parts:
            source.allowance.spend(source, size)
            return self._sheets(source, XlsxWorkbook(source, parts, self._step_ms))
        if parts.keys() & _DOCUMENT_PARTS:
            return [source]
        source.allowance.check(source, size)
        self.scratch.check_room(source, size)
        return self._members(source, members, depth)

    def _members(self, archive: Source, members: Iterable["Member"], depth: int) -> list[Source]:
        if depth == DEEPEST_ARCHIVE:
            raise archive.refusal(f"archives may lie only {DEEPEST_ARCHIVE} deep; unpack the outer ones")
        found = []
        for member in members:
            if _is_visible(member.parts):
                archive.allowance.spend(archive, member.size)
                extent = self._keep(archive, member.blocks)
                found.append(archive.part(archive.path.joinpath(*member.parts), extent, in_folder=True))
        if not found:
            self.notes.add(f"skipped: {archive} holds no files", archive)
        found.sort(key=lambda source: _natural_order(source.path))
        return [each for source in found for each in self.contents(source, depth + 1)]

    def _sheets(self, book: Source, workbook: "XlsWorkbook | XlsxWorkbook") -> list[Source]:
        chosen = choose_sheets(book, workbook.sheets, self.sheets)
        kept = [(sheet.name, self._keep(book, sheet_as_csv(book, sheet))) for sheet in chosen]
        if not (kept := [(name, extent) for name, extent in kept if extent.size]):
            self.notes.add(f"skipped: {book} has nothing in its sheets", book)
        elif workbook.numbers.from_1904 and not workbook.numbers.dates_written:
            book.notify("its days count from 1904; if its times are plain numbers, format them as dates")
        if len(kept) == 1:
            return [book.part(book.path, kept[0][1], in_folder=book.in_folder)]
        # A sheet that the user has named is not skipped, unless it is only one of those that fit a pattern.
        named = [name.casefold() for name in self.sheets]
        sheets = [
            book.part(book.path / name.replace("/", "?"), extent, in_folder=name.casefold() not in named)
            for name, extent in kept
        ]
        for sheet in sheets:
            sheet.unchosen_sheet = not self.sheets
        return sheets

    def _keep(self, source: Source, blocks: Iterable[bytes]) -> Extent:
        self.count += 1
        check_members(source, self.count)
        return self.scratch.keep(source, blocks)
