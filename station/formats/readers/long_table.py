"""Tables with one variable to a row, such as those of the Copernicus Marine in situ service."""

from dataclasses import replace

import numpy as np

from station.array_types import Indices, Ints
from station.formats.interface import RawColumn, RawSeries
from station.formats.readers.series_table import SeriesTableReader, find_flag_columns, scheme_by_heading
from station.formats.registry import Precedence
from station.formats.series.conversion import OTHER_QUANTITIES, OTHER_ROLES
from station.formats.source import WrongKind
from station.formats.table.cells import TEXT, Cells, plain_text
from station.formats.table.headings import (
    Heading,
    bare_name,
    read_heading,
    says_true_north,
    words,
)
from station.formats.table.reader import Table, layout_of, open_table
from station.formats.table.time_columns import TimeColumns

MOST_VARIABLES = 1000
_SUBJECTS = ("variable", "parameter", "param", "var", "quantity", "measurand", "grootheid", "element")
_VARIABLES = {subject + end for subject in _SUBJECTS for end in ("", "name", "code", "id")} | {"name"}
_VALUES = {"value", "values", "val", "result", "reading", "measurement", "valor", "wert", "waarde"}
_QUANTITIES = ("hs", *OTHER_ROLES)
_COPERNICUS = {"platformid", "valueqc"}
_COPERNICUS_UNITS = {"VHM0": "m", "VAVH": "m", "VZMX": "m", "VCMX": "m", "VPED": "degT", "VMDR": "degT"}


class LongTableReader(SeriesTableReader):
    """Reads a column that names the variable and a column of values. Each variable's name is its heading.

    There is a row for each height. The other variables are matched to it by their time.
    """

    precedence = Precedence.HEADLESS_TABLE

    def recognises(self) -> bool:
        if (layout := layout_of(self.source)) is None or any(each.role == "hs" for each in layout.headings):
            return False
        names = self._names = [bare_name(heading.text) for heading in layout.headings]
        variables = [i for i, name in enumerate(names) if name in _VARIABLES and layout.kinds[i] == TEXT]
        values = [i for i, name in enumerate(names) if name in _VALUES and layout.kinds[i] != TEXT]
        if not variables or not values:
            return False
        self._variable, self._value = min(variables, key=lambda i: names[i] == "name"), values[0]
        cells = {row[self._variable] for row in layout.sample}
        if names[self._variable] == "name" and not any(read_heading(cell).role == "hs" for cell in cells):
            return False  # these are the names of sites or storms
        choices = [choice.partition("=") for choice in self._hints.columns]
        self._chosen = {
            str(role): name.strip()
            for what, _, name in choices
            if (role := read_heading(what).role) in _QUANTITIES
        }
        is_value = bare_name(self._chosen.get("hs", "")) in (names[self._value], str(self._value + 1))
        return not (is_value and len(cells) == 1)

    def open(self) -> Table:
        """Return the table. A `--column` for a quantity names a variable, so the table does not get it."""
        own = [
            each
            for each in self._hints.columns
            if read_heading(each.partition("=")[0]).role not in _QUANTITIES
        ]
        table = open_table(self.source, replace(self._hints, columns=tuple(own)))
        table.named["hs"], table.named["variable"] = self._value, self._variable
        return table

    def read(self) -> RawSeries:
        table = self._table = self.open()
        self._times = TimeColumns(table, samples=False)
        if not self._times.indices or self._times.elapsed:
            remedy = f"name one with --column time=NAME; its columns are {table.listing}"
            raise WrongKind(f"{self.source} has no column of dates: {remedy}")
        self._dated = True
        flags = list(find_flag_columns(table, self._value, self._hints.flags).values())[:1]
        units = [i for i, name in enumerate(self._names) if name in ("unit", "units", "uom")][:1]
        found = self._find_variables(units)
        roles = self._find_roles(list(found.values()))
        role_of = {key: [role for role in roles if roles[role].text == found[key].text] for key in found}
        wanted = np.array([key[0] for key in found if role_of[key]], "S")
        table.row_filter = lambda rows: np.isin(np.strings.strip(rows.column(self._variable)), wanted)
        time_us, cells = self._read_rows(self._value, [self._variable, *flags], None)
        variables = np.strings.strip(cells[self._variable])
        rows = {
            role: np.flatnonzero(np.isin(variables, [key[0] for key in found if role in role_of[key]]))
            for role in roles
        }
        height_us, columns = time_us[rows["hs"]], {}
        for role, heading in roles.items():
            at = rows[role] if role == "hs" else _matching(time_us, rows[role], height_us)
            columns[role] = RawColumn(_taken(cells[self._value], at), heading.unit, name=heading.text)
            for i in flags if role == "hs" or role in OTHER_QUANTITIES else ():
                scheme = "oceansites" if self._is_copernicus else scheme_by_heading(table, i)
                column = RawColumn(_taken(cells[i], at), flag_scheme=scheme, name=table.name(i))
                columns["flag" if role == "hs" else f"{role} flag"] = column
        raw = self._series(height_us, columns, [self._variable, self._value, *flags, *units])
        return replace(raw, unused=[*(found[key].text for key in found if not role_of[key]), *raw.unused])

    @property
    def _is_copernicus(self) -> bool:
        return set(self._names) >= _COPERNICUS

    def _find_variables(self, units: list[int]) -> dict[tuple[bytes, bytes], Heading]:
        """Return each variable as a heading, by its name and its unit as they are written."""
        found: dict[tuple[bytes, bytes], Heading] = {}
        for rows in self._table.blocks(quietly=True):
            names = np.strings.strip(rows.column(self._variable)).tolist()
            spellings = np.strings.strip(rows.column(units[0])).tolist() if units else [b""] * len(names)
            for key in dict.fromkeys(zip(names, spellings, strict=True)):
                name, unit = map(plain_text, key)
                if key not in found and words(name):
                    unit = unit or (_COPERNICUS_UNITS.get(name, "") if self._is_copernicus else "")
                    stated = read_heading(f"value ({unit})").unit or self._table.headings[self._value].unit
                    heading = read_heading(name)
                    found[key] = replace(heading, unit=heading.unit or stated, below=unit)
            if len(found) > MOST_VARIABLES:
                label = self._table.label(self._variable)
                raise self.refusal(f"{label} names over {MOST_VARIABLES} variables; keep only those of waves")
        return found

    def _find_roles(self, variables: list[Heading]) -> dict[str, Heading]:
        """Return the variable for each quantity: the one that `--column` names, or else the best fit."""
        listing = ", ".join(dict.fromkeys(repr(each.text[:40]) for each in variables[:30]))
        roles: dict[str, Heading] = {}
        for heading in sorted(variables, key=lambda each: each.rank):
            if heading.role in _QUANTITIES:
                roles.setdefault(str(heading.role), heading)
        for role, name in self._chosen.items():
            roles.pop(role, None)
            if named := [each for each in variables if words(each.text) == words(name)]:
                roles[role] = named[0]
            elif name.lower() != "none":
                raise self.refusal(f"no variable {name!r} for --column; its variables are {listing}")
        if "direction" in roles and says_true_north(roles["direction"]):
            roles.setdefault("direction_true", roles["direction"])
        if "hs" not in roles and "h13" in roles:
            self.notify(f"there is no Hm0, so {roles['h13'].text!r} stands for it")
            roles["hs"] = roles["h13"]
        if "hs" not in roles:
            remedy = f"name a variable with --column hs=NAME; its variables are {listing}"
            raise WrongKind(f"{self.source} has no column of significant wave height: {remedy}")
        for role, heading in roles.items():
            units = sorted({each.unit for each in variables if each.text == heading.text and each.unit})
            if len(units) > 1:
                both = " and some in ".join(units)
                raise self.refusal(f"some rows of {heading.text!r} are in {both}; keep to one unit")
            roles[role] = replace(heading, unit=min(units, default=None))
        return roles


def _matching(time_us: Ints, rows: Indices, wanted_us: Ints) -> Indices:
    """Return the first of some rows that has each wanted time, or -1 where none has."""
    if not len(rows):
        return np.full(len(wanted_us), -1)
    rows = rows[np.argsort(time_us[rows], kind="stable")]
    nearest = rows[np.searchsorted(time_us[rows], wanted_us).clip(max=len(rows) - 1)]
    return np.where(time_us[nearest] == wanted_us, nearest, -1)


def _taken(cells: Cells, rows: Indices) -> Cells:
    return np.where(rows >= 0, cells[rows], b"")
