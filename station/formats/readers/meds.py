"""The CSV files of Canada's Marine Environmental Data Section (MEDS)."""

from dataclasses import replace

import numpy as np

from station.formats.interface import RawSeries
from station.formats.raw_columns import cells_of
from station.formats.readers.series_table import SeriesTableReader
from station.formats.table.cells import read_numbers

# MEDS stopped computing VCAR and VTPK in April 2020. Later rows have only the buoy's own values.
_BUOYS_OWN = {"hs": "VWH$", "tp": "VTP$"}


class MedsReader(SeriesTableReader):
    """Reads the wave parameters of one buoy."""

    signature = ("STN_ID", "Q_FLAG", "VCAR")
    meanings = {"VCAR": "Hm0 (m)", "VTPK": "Tp (s)", "VCMX": "Hmax (m)"}
    extras = tuple(_BUOYS_OWN.values())
    zone = "UTC"
    date_order = "mdy"
    flag_scheme = "meds"

    def read(self) -> RawSeries:
        raw = super().read()
        columns = dict(raw.columns)
        for role, heading in _BUOYS_OWN.items():
            if role in columns and heading in columns:
                computed, own = (cells_of(columns[key].values) for key in (role, heading))
                lacking = np.isnan(read_numbers(computed).values) & np.isfinite(read_numbers(own).values)
                if lacking.any():
                    name = f"{columns[role].name}, or else {columns.pop(heading).name}"
                    columns[role] = replace(columns[role], values=np.where(lacking, own, computed), name=name)
        return replace(raw, columns=columns, position=None)  # its longitudes count to the west
