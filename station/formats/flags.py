"""Providers' quality flags, and what each means for a row."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from station.array_types import Indices
from station.errors import StationError
from station.formats.table.cells import NO_VALUE, Cells, plain_text, read_numbers
from station.records import Quality


@dataclass(frozen=True)
class FlagMeaning:
    """The quality of a row, and the other quantities that are removed from it although its height is kept."""

    quality: Quality
    removes: tuple[str, ...] = ()


FlagScheme = Mapping[float | str, FlagMeaning]

_GOOD, _SUSPECT = FlagMeaning(Quality.GOOD), FlagMeaning(Quality.SUSPECT)
_BAD, _MISSING = FlagMeaning(Quality.BAD), FlagMeaning(Quality.MISSING)
DIRECTION_KEYS = ("direction_deg", "direction_true_deg")  # one measurement, so a flag is about both
_NO_DATA_CODE = 9  # in every scheme
_ANY_OTHER_CODE = "any other code"
SCHEMES: Mapping[str, FlagScheme] = {
    "qartod": {1: _GOOD, 2: _GOOD, 3: _SUSPECT, 4: _BAD, 9: _MISSING},
    # Also Copernicus and SeaDataNet: 3 is probably bad, and 8 is interpolated.
    "oceansites": {0: _GOOD, 1: _GOOD, 2: _GOOD, 3: _BAD, 4: _BAD, 5: _GOOD, 8: _SUSPECT, 9: _MISSING},
    # Channel Coastal Observatory: 6 was processed again because of breaking waves, so it marks the
    # worst storms; 7 is a buoy off its position; 8 concerns only the sea temperature.
    "cco": {
        0: _GOOD,
        1: _BAD,
        2: FlagMeaning(Quality.GOOD, ("tp_s", *DIRECTION_KEYS, "spread_deg")),
        3: FlagMeaning(Quality.GOOD, (*DIRECTION_KEYS, "spread_deg")),
        4: FlagMeaning(Quality.GOOD, ("spread_deg",)),
        5: FlagMeaning(Quality.GOOD, ("tp_s",)),
        6: _GOOD,
        7: _SUSPECT,
        8: _GOOD,
        9: _MISSING,
    },
    # Canada: 3 is doubtful, 5 was changed, 6 disagrees with other records, and 7 is a buoy off its position.
    "meds": {0: _GOOD, 1: _GOOD, 3: _SUSPECT, 4: _BAD, 5: _GOOD, 6: _SUSPECT, 7: _SUSPECT, 9: _MISSING},
    "zero": {0: _GOOD, 9: _MISSING, _ANY_OTHER_CODE: _BAD},
}
SCHEME_NAMES = (*SCHEMES, "ignore")
_WORDS = {  # understood in every scheme
    **dict.fromkeys(("good", "g", "ok", "pass", "passed", "valid", "accepted", "not evaluated"), _GOOD),
    **dict.fromkeys(("suspect", "s", "questionable", "doubtful", "fair", "estimated"), _SUSPECT),
    **dict.fromkeys(("bad", "b", "fail", "failed", "invalid", "rejected", "error", "poor"), _BAD),
    "missing": _MISSING,
}


@dataclass(frozen=True)
class ProviderFlag:
    """One of the distinct flags in a column, with the rows that have it."""

    text: str
    code: float | None  # None for a word
    rows: Indices

    def meaning(self, scheme: FlagScheme) -> FlagMeaning | None:
        """Return what the flag means, or None if it is unknown. An empty cell means good."""
        if self.code is not None:
            return scheme.get(self.code, scheme.get(_ANY_OTHER_CODE))
        return scheme.get(self.text) or _WORDS.get(self.text, _GOOD if self.text in NO_VALUE else None)


def find_scheme(stated: str | Mapping[Any, str] | None) -> FlagScheme:
    """Return a scheme by its name, or make one from a reader's mapping of flags to qualities.

    Raises:
        ValueError: If the name or a quality is unknown.
    """
    if isinstance(stated, str):
        if stated not in SCHEMES:
            raise ValueError(f"the flag scheme {stated!r} is unknown")
        return SCHEMES[stated]
    scheme: dict[float | str, FlagMeaning] = {}
    for spelling, quality in (stated or {}).items():
        (flag,) = distinct_flags(np.array([str(spelling).encode()]))
        scheme[flag.text if flag.code is None else flag.code] = FlagMeaning(Quality(quality))
    return scheme


def read_flags_option(text: str) -> tuple[str | None, dict[str, str]]:
    """Return the scheme that `--flags` names, if any, and the qualities that it gives to single flags.

    >>> read_flags_option("qartod, 6=Suspect")
    ('qartod', {'6': 'suspect'})
    """
    name, qualities = None, dict[str, str]()
    for item in text.lower().split(","):
        flag, equals, quality = (part.strip() for part in item.partition("="))
        if equals and flag and quality in list(Quality) and qualities.setdefault(flag, quality) == quality:
            continue
        if equals or name or flag not in SCHEMES:
            raise StationError(
                f"--flags cannot be {text!r}: use {', '.join(SCHEME_NAMES)}, or give each flag one of "
                f"{', '.join(Quality)}, like 0=good,6=suspect"
            )
        name = flag
    return name, qualities


def is_flag_word(text: str) -> bool:
    """Return whether a cell is a word such as "good" or "fail". A single letter does not count."""
    return len(text) > 1 and text.lower().rstrip(".") in _WORDS


def distinct_flags(cells: Cells) -> list[ProviderFlag]:
    """Return the flags of a column, the commonest first."""
    spellings, which, counts = np.unique(np.strings.strip(cells), return_inverse=True, return_counts=True)
    rows_of_each = np.split(np.argsort(which, kind="stable"), np.cumsum(counts)[:-1])
    codes = read_numbers(spellings).values.tolist()
    flags = []
    for text, code, rows in zip(spellings.tolist(), codes, rows_of_each, strict=False):
        if np.isnan(code):
            flags.append(ProviderFlag(plain_text(text).lower().replace("_", " ").rstrip("."), None, rows))
        else:
            flags.append(ProviderFlag(f"{code:g}", code, rows))
    return sorted(flags, key=lambda flag: -len(flag.rows))


def guess_scheme(flags: list[ProviderFlag]) -> str | None:
    """Return the scheme that numbered flags suggest, if all schemes that fit would keep the same storms."""
    codes = [flag.code for flag in flags if flag.code not in (None, _NO_DATA_CODE)]
    if set(codes) <= {0}:  # beside 1, a 0 is good to some providers, and unchecked or bad to others
        return "zero"
    return "qartod" if set(codes) <= {1, 2, 3, 4} and codes[0] in (1, 2) else None


def unclear_flags(label: str, flags: list[ProviderFlag]) -> str:
    """Return the message for a column that has a flag of unknown meaning."""
    return f"{label} has the flags {', '.join(flag.text for flag in flags[:10])}, of unclear meaning"


def flags_remedy(flags: list[ProviderFlag], scheme: FlagScheme) -> str:
    """Return the values of `--flags` that can read some flags, of which `scheme` does not know all."""
    fitting = [
        name
        for name, each in SCHEMES.items()
        if all(flag.meaning(each) for flag in flags) and flags[0].meaning(each) != _BAD  # the commonest
    ]
    names = ", ".join("zero (0 is good)" if name == "zero" else name for name in fitting)
    meanings = ((flag.text, flag.meaning(scheme)) for flag in flags[:10] if flag.text not in NO_VALUE)
    mapping = ",".join(f"{text}={meaning.quality if meaning else 'CLASS'}" for text, meaning in meanings)
    return (
        f"give --flags {mapping} with good, suspect, bad or missing for CLASS, "
        f"or --flags {f'{names} or ' if names else ''}ignore"
    )
