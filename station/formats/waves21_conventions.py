"""The conventions of Datawell's W@ves21: the time in a file's name, and which files of a folder to read."""

import re
from collections.abc import Callable

from station.errors import StationError
from station.formats.source import Source
from station.times import parse_time

RAW_RATE_HZ = 1.28
SUMMARY_SUFFIXES = (".his", ".hiw", ".spt", ".sdt", ".wvs")  # the files that it derives from the samples
NOT_THE_SERIES_SUFFIXES = (".raw", ".hiw")  # the files that lie beside a .his file and its spectra

_TIME_IN_NAME = re.compile(r"(\d{4}-\d\d-\d\d)[T _](\d\d)h(\d\d)Z", re.IGNORECASE)


def time_in_name(source: Source) -> int | None:
    """Return the start that a name like Site}2005-07-01T00h30Z.raw gives, or None for any other name."""
    if not (stamp := _TIME_IN_NAME.search(source.path.name)):
        return None
    try:
        return parse_time(f"{stamp[1]}T{stamp[2]}:{stamp[3]}Z")
    except StationError:
        raise source.refusal(f"{stamp[0]} in its name is not a time; rename the file") from None


def prefer_raw_files(sources: list[Source], notify: Callable[[str], None]) -> list[Source]:
    """Leave out the other files of a folder that has .raw files. They are derived from those, or copies."""
    if not any(source.in_folder and source.suffix == ".raw" for source in sources):
        return sources
    others = [s for s in sources if s.in_folder and s.suffix not in (".raw", *SUMMARY_SUFFIXES)]
    if others:
        more = f" or {len(others) - 1} more" if len(others) > 1 else ""
        notify(f"read only the .raw files, and not {others[0]}{more}")
    return [source for source in sources if source.suffix == ".raw" or not source.in_folder]
