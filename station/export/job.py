"""One export, from what was asked for to the files."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from station.errors import StationError
from station.export.samples import TapeExport
from station.formats.writers.destination import is_stream, seekable, write_folder, write_stream
from station.formats.writers.raw import raw_files, raw_stream
from station.settings import Settings
from station.tape.folder import Tape

FROM_TAPE = ("samples", "raw")


@dataclass(frozen=True, kw_only=True)
class Request:
    format: str
    output: Path
    start_us: int | None = None
    stop_us: int | None = None
    kinds: Sequence[str] = ()
    qualities: Sequence[str] = ()
    as_written: bool = False
    attributes: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for option, given, formats in (
            ("--as-written", self.as_written, ("samples",)),
            ("--attribute", self.attributes, ("netcdf",)),
            ("--kind", self.kinds, ("csv", "json", "netcdf", "spt")),
            ("--quality", self.qualities, ("csv", "json", "netcdf", "spt")),
        ):
            if given and self.format not in formats:
                raise StationError(f"{option} is for --format {', '.join(formats)}: leave it out")

    @property
    def one_file(self) -> bool:
        """.raw and .spt go to a folder, unless the output is named as one such file."""
        if self.format not in ("raw", "spt") or is_stream(self.output):
            return True
        return (
            self.output.name.lower().removesuffix(".gz").endswith(f".{self.format}")
            and not self.output.is_dir()
        )


@dataclass(frozen=True)
class Written:
    count: int  # of the tape's samples, or of records
    files: int


def export(
    settings: Settings, request: Request, notify: Callable[[str], None], progress: Callable[[int, int], None]
) -> Written:
    refuse_own(settings, request.output)
    if request.format in FROM_TAPE:
        tape = TapeExport(Tape(settings.tape_dir), request.start_us, request.stop_us, notify, progress)
        files = _write_samples(settings, request, tape)
        return Written(tape.count, files)
    from station.export.records import RecordExport
    from station.store.database import Database
    from station.store.queries import Selection

    selection = Selection(settings.name, request.start_us, request.stop_us, request.kinds, request.qualities)
    with Database(settings.database_url) as database, database.read() as connection:
        records, files = RecordExport(connection, selection, notify, progress), 1
        if request.format == "netcdf":
            with seekable(request.output) as draft:
                records.netcdf(draft, settings.station, request.attributes)
                _check_any(records.count, "record")
        elif request.format != "spt":
            write_stream(request.output, records.csv() if request.format == "csv" else records.json())
        elif request.one_file:
            write_stream(request.output, [_only(records.spt_files())])
        else:
            files = _check_any(write_folder(request.output, records.spt_files()), "accepted spectrum")
    return Written(records.count, files)


def _write_samples(settings: Settings, request: Request, tape: TapeExport) -> int:
    if not request.one_file:
        return _check_any(write_folder(request.output, raw_files(settings.name, tape.in_order())), "sample")
    samples = request.format == "samples"
    write_stream(request.output, tape.csv(as_written=request.as_written) if samples else _raw(tape))
    return 1


def _raw(tape: TapeExport) -> Iterator[bytes]:
    size = 0
    for chunk in raw_stream(tape.in_order()):
        size += len(chunk)
        yield chunk
    _check_any(size, "sample")


def _only(files: Iterator[tuple[str, bytes]]) -> bytes:
    found = list(islice(files, 2))
    if _check_any(len(found), "accepted spectrum") > 1:
        raise StationError(
            "an .spt file holds only one spectrum: give --output a folder, or narrow --from and --to"
        )
    return found[0][1]


def _check_any(count: int, what: str) -> int:
    """CSV and JSON can say that there is nothing. In the other formats an empty file would only be broken."""
    if not count:
        raise StationError(f"there is no {what} to export: check --from and --to against `station records`")
    return count


def refuse_own(settings: Settings, output: Path) -> None:
    """No command writes its output over the station's own files."""
    target, data_dir = output.resolve(), settings.data_dir.resolve()
    own = [settings.path.resolve(), data_dir / "health.json", data_dir / "alarms.state"]
    if settings.database_url.startswith("sqlite:///"):
        database = Path(settings.database_url.removeprefix("sqlite:///")).resolve()
        own += [Path(f"{database}{ending}") for ending in ("", "-wal", "-shm")]
    if target in own or target.is_relative_to(settings.tape_dir.resolve()):
        raise StationError(f"{output} belongs to the station itself: name another place")
