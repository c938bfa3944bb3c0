"""The tables of Manly Hydraulics Laboratory, which runs the Waveriders of New South Wales."""

import re

from station.formats.readers.series_table import SeriesTableReader
from station.formats.table.headings import words
from station.formats.table.reader import Table, has_headings

STANDARD_TIME = "+10:00"  # the Laboratory keeps it all the year
# A title may name the Laboratory or one of its seven sites, and a file's name may have a code like CRHDOW.
_IN_TITLE = re.compile(
    r"\b(manly|mhl|nsw|byron bay|coffs harbour|crowdy head|sydney|port kembla|batemans bay|eden)\b"
)
_SITE_CODE = re.compile(r"\b(byr|cof|crh|syd|ptk|bat|ede)[a-z]ow\d*\b")


class ManlyReader(SeriesTableReader):
    """Reads hourly wave parameters. Their times do not name their zone."""

    meanings = {"Hsig": "Hs (m)", "TP1": "Tp (s)", "WDIR": "Dirp true", "WDIR_BUOY": "Dirp true"}

    def recognises(self) -> bool:
        return any(has_headings(self.source, ("Hsig", peak)) for peak in ("T P1", "TP1"))

    def open(self) -> Table:
        table = super().open()
        title, name = (" ".join(words(text)) for text in (table.layout.title, self.source.path.name))
        if _IN_TITLE.search(title) or _SITE_CODE.search(f"{name} {title}"):
            table.zone = STANDARD_TIME
            self.notify(f"Manly Hydraulics Laboratory's times are {STANDARD_TIME} where they name no zone")
        elif not self._hints.zone:
            self.notify(
                "it has the headings of Manly Hydraulics Laboratory, but names none of its sites; if it is "
                f"the Laboratory's, give --timezone {STANDARD_TIME}"
            )
        return table
