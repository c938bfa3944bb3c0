"""CDIP's wave parameters as a table, under the names that they have in its netCDF files."""

from station.formats.readers.series_table import SeriesTableReader


class CdipTableReader(SeriesTableReader):
    """Reads a table from CDIP's ERDDAP server, or one that a script has saved."""

    signature = ("waveHs", "waveFlagPrimary")
    meanings = {"waveTime": "time", "waveHs": "Hm0 (m)", "waveDp": "Dirp true"}
    zone = "UTC"
    flag_scheme = "qartod"
