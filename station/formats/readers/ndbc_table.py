"""The standard meteorological files of the US National Data Buoy Center."""

from station.formats.readers.series_table import SeriesTableReader


class NdbcTableReader(SeriesTableReader):
    """Reads the files of all years. None names its zone, and those before 2007 name no units."""

    signature = ("MM", "DD", "hh", "WVHT", "DPD", "APD")
    meanings = {"WVHT": "Hs (m)"}
    zone = "UTC"
