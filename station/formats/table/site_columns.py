"""Finding which site each row of a table is from: by a column of names or ids, or else by its position."""

import numpy as np

from station.array_types import Floats, Indices, Ints, Mask
from station.formats.sites import ALL_SITES, SAME_SITE_KM, UNKNOWN_SITE, Site, distance_km, pick_site
from station.formats.table.cells import BLANK, DATE, NO_VALUE, NUMBER, plain_text, read_numbers
from station.formats.table.headings import bare_name
from station.formats.table.reader import Table
from station.formats.table.rows import RowBlock

MOST_SITES = 10_000
LEAST_ROWS_OF_A_MOORING = 12  # within one cell of CELL_DEG; a buoy that is adrift leaves a cell sooner
CELL_DEG = 0.01
MOST_SIMULTANEOUS = 0.2  # of the rows; if more share a time with another position, each position is a site
_PLACES = ("site", "station", "stn", "buoy", "platform", "location", "point", "spotter", "wmo")
# Headings without spaces and punctuation, with the least ambiguous first.
_NAMES = (*(f"{place}name" for place in _PLACES), *_PLACES, "estacion", "boya", "name")
_IDS = (*(place + end for place in _PLACES for end in ("id", "code", "number", "no")), "callsign", "id")
_VAGUE = ("name", "id", "location", "point")  # these may name each row, as in a list of storms
_COORDINATES = (("latitude", "lat", "latitud"), ("longitude", "lon", "long", "longitud"))


class SiteColumns:
    """The columns that tell a table's sites apart.

    A reader of series calls `add` for each block, and then `choose`. A reader of samples keeps no rows, so
    it calls `keep_one_site`.

    Attributes:
        indices: Those of the columns that tell the sites apart.
        site: The site that was chosen, if the table names or places it.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        self._labels: list[int] = []  # the column of names, and that of ids
        self._coordinates: list[int] = []
        if "site" in table.named:
            self._labels = [i for i in [table.named["site"]] if i is not None]
        elif table.hints.site != ALL_SITES:
            self._labels = [i for names in (_NAMES, _IDS) for i in self._find_labels(names)[:1]]
            self._coordinates = [i for names in _COORDINATES for i in self._find(names, NUMBER)[:1]]
        if len(self._coordinates) < 2:
            self._coordinates = []
        self.indices = self._labels or self._coordinates
        self.site = UNKNOWN_SITE
        self._numbers: dict[tuple[str, ...], int] = {}  # of each site, by its labels in lower case
        self._sites: list[Site] = []
        self._last = -1  # the site of the row before
        self._site_of_rows: list[Indices] = [np.empty(0, np.intp)]
        self._positions: list[Floats] = [np.empty((0, 2))]

    def add(self, rows: RowBlock, kept: Mask) -> None:
        """Keep the labels and the positions of some of a block's rows."""
        if self._labels:
            self._site_of_rows.append(self._identify(rows, kept))
        if self._coordinates:
            columns = [read_numbers(rows.column(i)[kept]).values for i in self._coordinates]
            self._positions.append(np.column_stack(columns))

    def choose(self, time_us: Ints) -> Mask:
        """Return which of the added rows, whose times these are, belong to the site to read."""
        positions = np.concatenate(self._positions)
        placed = (np.abs(positions) <= (90, 360)).all(axis=1) & positions.any(axis=1)  # 0, 0 is no fix
        sites, site_of_row = self._sites, np.concatenate(self._site_of_rows).clip(0)
        if sites and placed.any():
            numbers, firsts = np.unique(site_of_row[placed], return_index=True)
            for number, position in zip(numbers, positions[placed][firsts].tolist(), strict=True):
                sites[number] = sites[number]._replace(position=tuple(position))
        elif placed.any():
            centres, nearest = _moorings(positions[placed], time_us[placed])
            sites = [Site(position=tuple(centre)) for centre in centres.tolist()]
            site_of_row = nearest[(np.cumsum(placed) - 1).clip(0)]  # with no fix, that of the row before
        chosen = self._pick(sites)
        return np.asarray(site_of_row == chosen) if len(sites) > 1 else np.ones(len(time_us), bool)

    def keep_one_site(self, values: int) -> None:
        """Look through the table for its sites, and make it yield only the rows of the one to read.

        Only rows with a number in the column `values` can name a site. Positions are not looked at.
        """
        self.indices = self._labels

        def site_of_rows(rows: RowBlock) -> Indices:
            found, readable = np.full(len(rows), -1), ~read_numbers(rows.column(values)).unreadable
            found[readable] = self._identify(rows, readable).clip(0)
            return found

        for rows in self._table.blocks(quietly=True) if self._labels else ():
            site_of_rows(rows)
        chosen, self._last = self._pick(self._sites), -1
        if len(self._sites) > 1:
            self._table.row_filter = lambda rows: site_of_rows(rows) == chosen

    def _pick(self, sites: list[Site]) -> int:
        table = self._table
        if not sites:
            if table.hints.site not in (None, ALL_SITES) or table.hints.position:
                table.notify(
                    f"it names no site, so --{'site' if table.hints.site else 'position'} was not used"
                )
            return 0
        chosen = pick_site(table.source, sites, table.hints)
        self.site = sites[chosen]
        return chosen

    def _find(self, names: tuple[str, ...], kinds: str | None = None) -> list[int]:
        """Return the columns that have one of some headings, in the order of those."""
        table = self._table
        found = [
            (names.index(name), i)
            for i, heading in enumerate(table.headings)
            if (name := bare_name(heading.text)) in names and i not in table.named.values()
            if (table.layout.kinds[i] in kinds if kinds else table.layout.kinds[i] not in (BLANK, DATE))
        ]
        return [i for _, i in sorted(found)]

    def _find_labels(self, names: tuple[str, ...]) -> list[int]:
        """Return the columns of names or of ids. Under a vague heading, their cells must repeat."""
        table, sample = self._table, self._table.layout.sample
        return [
            i
            for i in self._find(names)
            if bare_name(table.headings[i].text) not in _VAGUE
            or 2 * len({row[i] for row in sample}) <= len(sample)
        ]

    def _identify(self, rows: RowBlock, kept: Mask) -> Indices:
        """Return the number of each row's site. A row with no label has that of the row before, or -1."""
        columns = [rows.column(i)[kept] for i in self._labels]
        keys = np.strings.add(np.strings.add(columns[0], b"\n"), columns[-1])
        _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
        numbers = np.zeros(len(firsts), np.intp)
        for i in np.argsort(firsts).tolist():
            numbers[i] = self._number_of([plain_text(column[firsts[i]]).strip() for column in columns])
        found = np.r_[self._last, numbers[which]]
        found = found[np.maximum.accumulate(np.where(found >= 0, np.arange(len(found)), 0))]
        self._last = int(found[-1])
        return np.asarray(found[1:])

    def _number_of(self, cells: list[str]) -> int:
        labels = ["" if cell.lower() in NO_VALUE else cell.removesuffix(".0") for cell in cells]
        if not any(labels):
            return -1
        key = tuple(label.casefold() for label in labels)
        if key not in self._numbers:
            if len(self._sites) == MOST_SITES:
                raise self._table.refusal(
                    f"{self._table.label(self._labels[0])} names over {MOST_SITES:,} sites; keep fewer in "
                    f"the file, or give --site {ALL_SITES} if they are one place"
                )
            self._numbers[key] = len(self._sites)
            self._sites.append(Site(labels[0], labels[-1]))
        return self._numbers[key]


def _moorings(positions: Floats, time_us: Ints) -> tuple[Floats, Indices]:
    """Return the position of each site, and the site of each row.

    A buoy swings about its mooring, is laid again nearby and may go adrift, and all that is one site.
    """
    points = positions[:, 0] + 1j * positions[:, 1]
    order = np.argsort(time_us, kind="stable")
    moved = (np.diff(time_us[order]) == 0) & (np.diff(points[order]) != 0)
    simultaneous = time_us.any() and moved.mean() > MOST_SIMULTANEOUS if len(moved) else False
    if simultaneous:
        distinct, which = np.unique(points, return_inverse=True)
        if len(distinct) <= len(points) / 2:  # the points of a grid, which may be close together
            return np.column_stack([distinct.real, distinct.imag]), which
    _, firsts, which, counts = np.unique(
        np.round(points / CELL_DEG), return_index=True, return_inverse=True, return_counts=True
    )
    cells, centres = positions[firsts], list[Floats]()
    nearest, nearest_km = np.zeros(len(cells), np.intp), np.full(len(cells), np.inf)
    for cell in np.argsort(-counts, kind="stable")[:MOST_SITES].tolist():
        stays = simultaneous or counts[cell] >= LEAST_ROWS_OF_A_MOORING or 5 * counts[cell] > len(points) > 5
        if not centres or (stays and nearest_km[cell] > SAME_SITE_KM):
            away_km = distance_km(cells, cells[cell])
            nearest[away_km < nearest_km], nearest_km = len(centres), np.minimum(away_km, nearest_km)
            centres.append(cells[cell])
    return np.array(centres), nearest[which]
