"""The limits on what is read from files, and the refusals beyond them.

`Source` keeps to the limits on lines and bytes. A reader that learns a size from the file itself, such as a
netCDF dimension, calls `check_rows` before it allocates.

Samples have no limit on their rows, since they are read as a stream and years of them are ordinary. What
bounds them is the size of the files that the user gave, by way of `Allowance`.
"""

from station.errors import StationError

MOST_ROWS = 5_000_000  # of series, in one command; a century of half-hourly records has 1,753,200
MOST_SHEET_ROWS = 1_048_576  # as many as a spreadsheet has
MOST_COLUMNS = 16_384  # likewise
MOST_VALUES = 250_000_000  # rows times columns; that century has 112 million with spectra of 64 bands
LONGEST_LINE_BYTES = 1 << 20
MOST_UNPACKED_BYTES = 2 << 30  # that century takes 0.6 GB as NDBC's spectra
MOST_DOCUMENT_BYTES = 64 << 20  # for a format that is parsed whole, such as JSON, which then grows sixfold
LARGEST_XLS_BYTES = 256 << 20
LARGEST_TEXTS_BYTES = 128 << 20  # the XML of a workbook's texts; that century's dates as text take 100 MB
MOST_MEMBERS = 100_000  # a year of W@ves21's files is 35,000
DEEPEST_ARCHIVE = 3
HIGHEST_RATIO = 100  # measurements unpack to 3 to 30 times their size, and one row repeated to 300 or more
FREE_BYTES = 64 << 20  # may be unpacked at any ratio, such as two months of counts from a dead sensor

_SHORTER = "give a shorter period"


class BeyondLimit(StationError):
    """A file is larger than the station reads. It is refused even in a folder."""


def _beyond(file: object, excess: str, remedy: str) -> BeyondLimit:
    return BeyondLimit(f"{file} {excess}, which is the limit: {remedy}")


def check_rows(file: object, rows: int, columns: int = 1) -> None:
    """Refuse a series that is too long or too wide.

    Args:
        file: The `Source`, or the name by which the user knows it.
        rows: How many rows it has, or has had so far.
        columns: How many values are read from each row. Each band of a spectrum counts.

    Raises:
        BeyondLimit: If the rows, the columns or their product are beyond the limit.

    Example:
        >>> check_rows("century.nc", 1_753_200, 64)
    """
    if rows > MOST_ROWS:
        raise _beyond(file, f"has more than {MOST_ROWS:,} rows", _SHORTER)
    if columns > MOST_COLUMNS:
        raise _beyond(file, f"has more than {MOST_COLUMNS:,} columns", "give each time a row of its own")
    if int(rows) * int(columns) > MOST_VALUES:
        raise _beyond(file, f"has more than {MOST_VALUES:,} values", _SHORTER)


def check_total_rows(last_file: object, rows: int) -> None:
    """Refuse the files of one command if they have too many rows together."""
    check_rows(f"{last_file}, together with the files before it,", rows)


def check_sheet(file: object, rows: int, columns: int) -> None:
    """Refuse a sheet that is larger than a spreadsheet could have written, or has too many cells."""
    if rows > MOST_SHEET_ROWS:
        raise _beyond(file, f"has a sheet of more than {MOST_SHEET_ROWS:,} rows", "save the data as CSV")
    check_rows(file, rows, columns)


def check_size(file: object, size_bytes: int, most_bytes: int | None = None, remedy: str = _SHORTER) -> None:
    """Refuse a file that is too large when it is unpacked.

    Args:
        file: The `Source`, or the name by which the user knows it.
        size_bytes: Its unpacked size, or how much of it has been unpacked so far.
        most_bytes: The limit, if it is not MOST_UNPACKED_BYTES.
        remedy: What the user can do.

    Raises:
        BeyondLimit: If the size is beyond the limit.

    Example:
        >>> check_size("waves.json", 5_000_000, MOST_DOCUMENT_BYTES)
    """
    most_bytes = most_bytes or MOST_UNPACKED_BYTES
    if size_bytes > most_bytes:
        raise _beyond(file, f"holds more than {most_bytes >> 20:,} MiB", remedy)


def check_line(file: object, length_bytes: int) -> None:
    """Refuse a line of text that is too long.

    Args:
        file: The `Source`, or the name by which the user knows it.
        length_bytes: The length of the line, or of as much of it as has been read.

    Raises:
        BeyondLimit: If the length is beyond the limit.

    Example:
        >>> check_line("waves.csv", 80)
    """
    if length_bytes > LONGEST_LINE_BYTES:
        remedy = "check that it is a table, with a line end after each row"
        raise _beyond(file, f"has a line of more than {LONGEST_LINE_BYTES >> 20} MiB", remedy)


def check_members(file: object, members: int) -> None:
    """Refuse an archive or a workbook that brings the number of members and sheets beyond the limit."""
    if members > MOST_MEMBERS:
        raise _beyond(file, f"makes more than {MOST_MEMBERS:,} files", "unpack it, and give the folder")


class Allowance:
    """How much may still be unpacked from one file on disk, and from all the files within it."""

    def __init__(self, size_bytes: int) -> None:
        self._left_bytes = FREE_BYTES + HIGHEST_RATIO * size_bytes

    def check(self, file: object, size_bytes: int) -> None:
        """Refuse a file if so many bytes are more than is left."""
        if size_bytes > self._left_bytes:
            remedy = "measurements do not repeat so much, so check what it holds, or unpack it yourself"
            raise _beyond(file, f"unpacks to more than {HIGHEST_RATIO} times its size", remedy)

    def spend(self, file: object, size_bytes: int) -> None:
        """As `check`, and count the bytes as unpacked."""
        self.check(file, size_bytes)
        self._left_bytes -= size_bytes
