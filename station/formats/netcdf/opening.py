"""Opening a netCDF file, or saying truly why it cannot be read."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from station.formats.limits import BeyondLimit
from station.formats.netcdf.length import CLASSIC_MARKS, HDF5_MARK, stated_length
from station.formats.netcdf.variables import File
from station.formats.source import Source, WrongKind

_AGAIN = "download or copy it again"
_NOT_NETCDF = "is HDF5 but not netCDF: convert it to netCDF or CSV"
# How the library reports a file that it cannot make sense of.
_LIBRARY_ERRORS = (OSError, RuntimeError, AttributeError, UnicodeError)


def is_netcdf(source: Source) -> bool:
    """Return whether a file begins as netCDF does. Any other HDF5 file begins so too."""
    return source.head().startswith((*CLASSIC_MARKS, HDF5_MARK))


@contextmanager
def open_netcdf(source: Source) -> Iterator[File]:
    """Open a file in a `with` statement, within which the library's errors become one-line refusals."""
    try:
        import netCDF4
    except ImportError:
        remedy = "run `pip install 'waverider-station[netcdf]'`"
        raise source.refusal(f"netCDF needs the netCDF4 package: {remedy}") from None
    with source.unpacked_path() as path, tempfile.TemporaryDirectory() as folder:
        _check_whole(source, path)
        # The library takes some names for URLs, and cannot encode others, so it never sees the user's.
        link = Path(folder, "file.nc")
        link.symlink_to(path.absolute())
        try:
            with netCDF4.Dataset(link) as dataset:
                dataset.set_auto_maskandscale(False)
                dataset.set_auto_chartostring(False)
                file = File(source, dataset)
                # The library makes up these names for the axes of plain HDF5.
                if any(name.startswith("phony_dim_") for name in _dimension_names(dataset)):
                    raise WrongKind(f"{source} {_NOT_NETCDF}")
                yield file
        except _LIBRARY_ERRORS as error:
            cause = str(getattr(error, "strerror", None) or error)
            if not cause.startswith(("NetCDF", "'utf-8'")) and not getattr(error, "filename", None):
                raise  # a fault of the station's own
            raise source.refusal(f"it is damaged, or is not netCDF ({cause}); {_AGAIN}") from None
        except MemoryError:
            raise BeyondLimit(f"{source} holds more than fits in memory: give a shorter period") from None


def _dimension_names(group: Any) -> Iterator[str]:
    yield from group.dimensions
    for each in group.groups.values():
        yield from _dimension_names(each)


def _check_whole(source: Source, path: Path) -> None:
    with path.open("rb") as file:
        try:
            needed = stated_length(file)
        except EOFError:
            raise source.refusal(f"it is cut off or damaged within its header; {_AGAIN}") from None
        except ValueError:
            raise source.refusal(f"its header is damaged; {_AGAIN}") from None
    if (size := path.stat().st_size) < needed:
        raise source.refusal(f"it is cut off, with {size:,} of its {needed:,} bytes; {_AGAIN}")
