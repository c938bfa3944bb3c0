"""Tables with one variable to a row, such as those of the Copernicus Marine in situ service."""

from dataclasses import dataclass, field, replace

import numpy as np

from station.array_types import Indices, Mask
from station.formats.companions import rows_at
from station.formats.interface import RawColumn, RawSeries
from station.formats.readers.series_table import SeriesTableReader, find_flag_columns, scheme_by_heading
from station.formats.registry import Precedence
from station.formats.series.conversion import OTHER_QUANTITIES, OTHER_ROLES
from station.formats.source import WrongKind
from station.formats.table.cells import TEXT, Cells, plain_text
from station.formats.table.headings import Heading, bare_name, read_heading, says_true_north, words
from station.formats.table.reader import Table, layout_of, open_table
from station.formats.table.time_columns import TimeColumns

MOST_VARIABLES = 1000
_SUBJECTS = ("variable", "parameter", "param", "var", "quantity", "measurand", "grootheid", "element")
_VARIABLES = {subject + end for subject in _SUBJECTS for end in ("", "name", "code", "id")} | {"name"}
_VALUES = {"value", "values", "val", "result", "reading", "measurement", "valor", "wert", "waarde"}
_UNITS = {"unit", "units", "uom"}
_QUANTITIES = ("hs", *OTHER_ROLES)
_COPERNICUS = {"platformid", "valueqc"}  # its files state neither their units nor their scheme of flags
_COPERNICUS_UNITS = {"VHM0": "m", "VAVH": "m", "VZMX": "m", "VCMX": "m", "VPED": "degT", "VMDR": "degT"}


@dataclass(eq=False)
class _Variable:
    """One variable, with every way in which its rows write its name and its unit."""

    heading: Heading
    spellings: list[bytes] = field(default_factory=list)
    units: set[str] = field(default_factory=set)


class LongTableReader(SeriesTableReader):
    """Reads a column that names the variable and a column of values. A variable's name is its heading.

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
        self._is_copernicus = set(names) >= _COPERNICUS
        self._chosen = {_role(each): each.partition("=")[2].strip() for each in self._hints.columns}
        # With one variable, `--column hs=value` makes it an ordinary table.
        is_value = bare_name(self._chosen.get("hs", "")) in (names[self._value], str(self._value + 1))
        return not (is_value and len(cells) == 1)

    def open(self) -> Table:
        """Return the table. A `--column` for a quantity names a variable, so the table does not get it."""
        own = tuple(each for each in self._hints.columns if _role(each) not in _QUANTITIES)
        table = open_table(self.source, replace(self._hints, columns=own))
        table.named["hs"], table.named["variable"] = self._value, self._variable
        return table

    def read(self) -> RawSeries:
        table = self._table = self.open()
        self._times = TimeColumns(table, samples=False)
        self._dated = bool(self._times.indices) and not self._times.elapsed
        if not self._dated:
            remedy = f"name one with --column time=NAME; its columns are {table.listing}"
            raise WrongKind(f"{self.source} has no column of dates: {remedy}")
        flags = list(find_flag_columns(table, self._value, self._hints.flags).values())[:1]
        units = [i for i, name in enumerate(self._names) if name in _UNITS][:1]
        variables = self._find_variables(units)
        roles = self._find_roles(variables)
        table.row_filter = lambda rows: _rows_of(rows.column(self._variable), *roles.values())
        time_us, cells = self._read_rows(self._value, [self._variable, *flags], None)
        heights, columns = np.flatnonzero(_rows_of(cells[self._variable], roles["hs"])), {}
        for role, variable in roles.items():
            own = np.flatnonzero(_rows_of(cells[self._variable], variable))
            rows = own
            if variable is not roles["hs"]:  # a height with no such row gets the appended -1
                rows = np.append(own, -1)[rows_at(time_us[heights], time_us[own])]
            name = variable.heading.text
            columns[role] = RawColumn(_taken(cells[self._value], rows), self._unit_of(variable), name=name)
            for i in flags if role == "hs" or role in OTHER_QUANTITIES else ():
                scheme = "oceansites" if self._is_copernicus else scheme_by_heading(table, i)
                column = RawColumn(_taken(cells[i], rows), flag_scheme=scheme, name=table.name(i))
                columns["flag" if role == "hs" else f"{role} flag"] = column
        raw = self._series(time_us[heights], columns, [self._variable, self._value, *flags, *units])
        unused = [each.heading.text for each in variables if each not in roles.values()]
        return replace(raw, unused=[*unused, *raw.unused])

    def _find_variables(self, units: list[int]) -> list[_Variable]:
        """Look through the table for its variables. Letter case and punctuation do not tell them apart."""
        written: dict[tuple[bytes, bytes], None] = {}
        for rows in self._table.blocks(quietly=True):
            names = np.strings.strip(rows.column(self._variable)).tolist()
            spellings = rows.column(units[0]).tolist() if units else [b""] * len(names)
            written |= dict.fromkeys(zip(names, spellings, strict=True))
            if len(written) > MOST_VARIABLES:
                label = self._table.label(self._variable)
                raise self.refusal(f"{label} names over {MOST_VARIABLES} variables; keep only those of waves")
        found: dict[tuple[str, ...], _Variable] = {}
        for spelling, unit_cell in written:
            name, unit = plain_text(spelling), plain_text(unit_cell).strip()
            unit = unit or (_COPERNICUS_UNITS.get(name, "") if self._is_copernicus else "")
            heading = replace(read_heading(name), below=unit)
            variable = found.setdefault(tuple(words(name)), _Variable(heading))
            variable.spellings.append(spelling)
            variable.units.update(filter(None, (heading.unit, read_heading(f"value ({unit})").unit)))
        found.pop((), None)
        return list(found.values())

    def _find_roles(self, variables: list[_Variable]) -> dict[str, _Variable]:
        """Return the variable for each quantity: the one that `--column` names, or else the best fit."""
        listing = "its variables are " + ", ".join(repr(each.heading.text[:40]) for each in variables[:30])
        roles: dict[str, _Variable] = {}
        for role in _QUANTITIES:
            if name := self._chosen.get(role):
                fitting = [each for each in variables if words(each.heading.text) == words(name)]
                if not fitting and name.lower() != "none":
                    raise self.refusal(f"no variable {name!r} for --column; {listing}")
            else:
                fitting = [each for each in variables if each.heading.role == role]
            ranks = [each.heading.rank for each in fitting]
            if role == "hs" and ranks and ranks.count(min(ranks)) > 1:
                raise self.refusal(f"several variables could be hs; choose with --column hs=NAME; {listing}")
            if fitting:
                roles[role] = fitting[ranks.index(min(ranks))]
        if "direction" in roles and says_true_north(roles["direction"].heading):
            roles.setdefault("direction_true", roles["direction"])
        if "hs" not in roles and "h13" in roles:
            self.notify(f"there is no Hm0, so {roles['h13'].heading.text!r} stands for it")
            roles["hs"] = roles["h13"]
        if "hs" not in roles:
            remedy = f"name a variable with --column hs=NAME; {listing}"
            raise WrongKind(f"{self.source} has no column of significant wave height: {remedy}")
        return roles

    def _unit_of(self, variable: _Variable) -> str | None:
        if len(variable.units) > 1:
            both = " and some in ".join(sorted(variable.units))
            raise self.refusal(f"some rows of {variable.heading.text!r} are in {both}; keep to one unit")
        return min(variable.units, default=self._table.headings[self._value].unit)


def _role(choice: str) -> str | None:
    return read_heading(choice.partition("=")[0]).role


def _rows_of(names: Cells, *variables: _Variable) -> Mask:
    return np.isin(np.strings.strip(names), [spelling for each in variables for spelling in each.spellings])


def _taken(cells: Cells, rows: Indices) -> Cells:
    return np.where(rows >= 0, cells[rows], b"")
