"""One export: check the request, open the tape or the database, and run the format's writer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path

from station.errors import StationError
from station.export.samples import TapeExport
from station.formats.writers.destination import is_stream, refuse_station_file
from station.formats.writers.inputs import OWN_NORTH, RecordFeed, SampleFeed, WriterOptions
from station.formats.writers.registry import EXPORT_FORMATS, USUAL_DIRECTIONS
from station.logbook import Logbook
from station.settings import Settings
from station.tape.folder import Tape


@dataclass(frozen=True, kw_only=True)
class ExportRequest:
    """What to export, and where to. An option that the format does not accept raises `StationError`."""

    format: str  # a key of `EXPORT_FORMATS`
    output: Path
    start_us: int | None = None
    stop_us: int | None = None
    kinds: Sequence[str] = ()
    qualities: Sequence[str] = ()
    once: bool = True  # leave out the storm records that repeat scheduled ones
    as_written: bool = False
    attributes: Mapping[str, str] = field(default_factory=dict)
    directions: int | None = None  # the cells of a directional spectrum; 0 leaves it out
    standard_only: bool = False  # leave out the quantities that have no CF standard name

    def __post_init__(self) -> None:
        for option, given in (
            ("--as-written", self.as_written),
            ("--attribute", self.attributes),
            ("--directions", self.directions is not None),
            ("--standard-only", self.standard_only),
            ("--kind", self.kinds or not self.once),
            ("--quality", self.qualities),
        ):
            formats = [row.name for row in EXPORT_FORMATS.values() if option in row.options]
            if given and self.format not in formats:
                raise StationError(f"{option} is for --format {', '.join(formats)}: leave it out")

    @property
    def one_file(self) -> bool:
        """Whether the output is one file or stream, and not a folder."""
        row = EXPORT_FORMATS[self.format]
        if not row.folder or is_stream(self.output):
            return True
        name = self.output.name.lower().removesuffix(".gz")
        return row.suffix is not None and name.endswith(row.suffix) and not self.output.is_dir()


@dataclass(frozen=True)
class ExportResult:
    """How much an export wrote."""

    count: int  # of the tape's samples, or of records
    files: int


def export(
    settings: Settings,
    request: ExportRequest,
    notify: Callable[[str], None],
    progress: Callable[[int, int], None],
) -> ExportResult:
    """Write samples or records in one of the formats of `EXPORT_FORMATS`.

    Args:
        settings: The station to export from.
        request: The format, the output and the selection.
        notify: Takes each remark about what was left out or changed.
        progress: Takes the number of tape files or records that are done, and their total.

    Returns:
        The number of samples or records, and of files.

    Raises:
        StationError: The data cannot be read, the output cannot be written or belongs to the station, or
            the format cannot hold the selection. An older file at the output is then unchanged.
    """
    refuse_station_file(settings, request.output)
    directions = USUAL_DIRECTIONS if request.directions is None else request.directions
    attributes = {
        name: text for name, text in {**settings.netcdf, **request.attributes}.items() if text.strip()
    }
    options = WriterOptions(
        request.output, settings.station, attributes, notify, directions, request.standard_only
    )
    if EXPORT_FORMATS[request.format].from_tape:
        tape, period = Tape.of(settings), (request.start_us, request.stop_us)
        book = Logbook.read(settings.data_dir)
        samples = TapeExport(tape, *period, notify, progress, request.as_written, book)
        files = _run_writer(request, samples, options)
        if samples.count and samples.is_directional():
            notify(OWN_NORTH)
        return ExportResult(samples.count, files)
    # These are imported here so that an export from the tape does not load SQLAlchemy.
    from station.export.records import RecordExport
    from station.store.database import Database
    from station.store.logbook import read_logbook
    from station.store.queries import Selection

    selection = Selection(
        settings.name,
        request.start_us,
        request.stop_us,
        request.kinds,
        request.qualities,
        request.once and not request.kinds,
    )
    with Database(settings.database_url, patient=True) as database:
        book = read_logbook(settings, database)
        with database.read() as connection:
            records = RecordExport(connection, selection, settings, book, notify, progress)
            files = _run_writer(request, records, options)
    return ExportResult(records.count, files)


def _run_writer(request: ExportRequest, feed: SampleFeed | RecordFeed, options: WriterOptions) -> int:
    """Return the number of files written."""
    writer = import_module(f"station.formats.writers.{EXPORT_FORMATS[request.format].module}")
    if request.one_file:
        writer.to_file(feed, options)
        return 1
    return int(writer.to_folder(feed, options))
