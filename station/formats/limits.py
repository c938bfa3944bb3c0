"""The limits on what is read from files, and the refusals beyond them.

`Source` keeps to the limits on lines and bytes. A reader that learns a size from the file itself, such as a
netCDF dimension, calls `check_rows` before it allocates.
"""

from station.errors import StationError

MOST_ROWS = 5_000_000  # of series, in one command; a century of half-hourly records has 1,753,200
MOST_COLUMNS = 16_384  # as many as a spreadsheet has
MOST_VALUES = 250_000_000  # rows times columns; that century has 112 million with spectra of 64 bands
LONGEST_LINE_BYTES = 1 << 20
MOST_UNPACKED_BYTES = 2 << 30  # that century takes 0.6 GB as NDBC's spectra
MOST_DOCUMENT_BYTES = 64 << 20  # for a format that is parsed whole, such as JSON, which then grows sixfold


class BeyondLimit(StationError):
    """A file is larger than the station reads. It is refused even in a folder."""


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
        raise BeyondLimit(
            f"{file} has more than {MOST_ROWS:,} rows, which is the limit: give a shorter period"
        )
    if columns > MOST_COLUMNS:
        raise BeyondLimit(
            f"{file} has more than {MOST_COLUMNS:,} columns, which is the limit: give each time a row of its own"
        )
    if int(rows) * int(columns) > MOST_VALUES:
        raise BeyondLimit(
            f"{file} has more than {MOST_VALUES:,} values, which is the limit: give a shorter period"
        )


def check_size(file: object, size_bytes: int, most_bytes: int = MOST_UNPACKED_BYTES) -> None:
    """Refuse a file that is too large when it is unpacked.

    Args:
        file: The `Source`, or the name by which the user knows it.
        size_bytes: Its unpacked size, or how much of it has been unpacked so far.
        most_bytes: The limit. Give MOST_DOCUMENT_BYTES for a format that is parsed whole.

    Raises:
        BeyondLimit: If the size is beyond the limit.

    Example:
        >>> check_size("waves.json", 5_000_000, MOST_DOCUMENT_BYTES)
    """
    if size_bytes > most_bytes:
        raise BeyondLimit(
            f"{file} holds more than {most_bytes >> 20:,} MiB, which is the limit: give a shorter period"
        )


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
        raise BeyondLimit(
            f"{file} has a line of more than {LONGEST_LINE_BYTES >> 20} MiB, which is the limit: check that it "
            "is a table, with a line end after each row"
        )
