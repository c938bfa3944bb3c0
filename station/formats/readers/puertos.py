"""The tables that Puertos del Estado hands out through Portus, for its buoys and its SIMAR hindcast."""

from station.formats.readers.series_table import SeriesTableReader


class PortusReader(SeriesTableReader):
    """Reads the total sea. The columns of the wind sea and the swells have longer headings."""

    signature = ("Fecha", "Altura Signif. del Oleaje")
    meanings = {
        "Altura Signif. del Oleaje": "Hm0 (m)",
        "Altura Máxima del Oleaje": "Hmax (m)",
        "Altura Maxima del Oleaje": "Hmax (m)",
        "Periodo de Pico": "Tp (s)",
        "Periodo Medio": "Tz (s)",
        "Periodo Medio Tm02": "Tm02 (s)",
        "Direcc. de pico de proced.": "Dirp",
        "Direcc. Media de Proced.": "mean wave direction",
    }
    zone = "UTC"
