"""The CSV files of the Irish Marine Institute's weather buoys, as its ERDDAP server writes them."""

from station.formats.readers.series_table import SeriesTableReader


class MarineInstituteReader(SeriesTableReader):
    """Reads the data set IWBNetwork. Most of its rows have the flag 0, which means unchecked."""

    signature = ("station_id", "WaveHeight", "QC_Flag")
    meanings = {"WaveHeight": "Hs (m)", "Hmax": "Hmax (m)", "ThTp": "Dirp true", "SprTp": "Sprp"}
    zone = "UTC"
    flag_scheme = {0: "good", 1: "good", 9: "missing"}
