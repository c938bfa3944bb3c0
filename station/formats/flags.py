"""Providers' quality flags, and what each leaves of a row."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from station.formats.table.cells import NO_VALUE, Cells, plain_text, read_numbers

QUALITIES = ("good", "suspect", "bad", "missing")


@dataclass(frozen=True)
class Verdict:
    quality: str = "good"
    spoils: tuple[str, ...] = ()  # the other values that go, while the height stands


_GOOD, _SUSPECT, _BAD, _MISSING = map(Verdict, QUALITIES)
SCHEMES: Mapping[str, Mapping[float, Verdict]] = {
    "qartod": {1: _GOOD, 2: _GOOD, 3: _SUSPECT, 4: _BAD, 9: _MISSING},
    # Also Copernicus and SeaDataNet: 3 is probably bad, and 8 is interpolated.
    "oceansites": {0: _GOOD, 1: _GOOD, 2: _GOOD, 3: _BAD, 4: _BAD, 5: _GOOD, 8: _SUSPECT, 9: _MISSING},
    # Channel Coastal Observatory: 6 was processed again because of breaking waves, so it marks the
    # worst storms; 7 is a buoy off its place; 8 concerns only the sea temperature.
    "cco": {
        0: _GOOD,
        1: _BAD,
        6: _GOOD,
        7: _SUSPECT,
        8: _GOOD,
        9: _MISSING,
        2: Verdict("good", ("tp_s", "direction_deg", "spread_deg")),
        3: Verdict("good", ("direction_deg", "spread_deg")),
        4: Verdict("good", ("spread_deg",)),
        5: Verdict("good", ("tp_s",)),
    },
    "zero": {0: _GOOD, 9: _MISSING},
}
SCHEME_NAMES = (*SCHEMES, "ignore")
_WORDS = {
    **dict.fromkeys(("good", "g", "ok", "pass", "passed", "valid", "accepted", "not evaluated"), _GOOD),
    **dict.fromkeys(("suspect", "s", "questionable", "doubtful", "fair", "estimated"), _SUSPECT),
    **dict.fromkeys(("bad", "b", "fail", "failed", "invalid", "rejected", "error", "poor"), _BAD),
    "missing": _MISSING,
}


@dataclass(frozen=True)
class Flag:
    """One of the different flags in a column."""

    text: str
    code: float | None
    rows: np.ndarray

    def verdict(self, scheme: str | None) -> Verdict | None:
        """None for a flag that the scheme does not know."""
        if self.code is not None:
            return SCHEMES[scheme].get(self.code, _BAD if scheme == "zero" else None) if scheme else None
        return _WORDS.get(self.text, _GOOD if self.text in NO_VALUE else None)


def is_flag_word(text: str) -> bool:
    return len(text) > 1 and text.lower().rstrip(".") in _WORDS


def distinct_flags(cells: Cells) -> list[Flag]:
    """The flags of a column, the commonest first."""
    spellings, which, counts = np.unique(np.strings.strip(cells), return_inverse=True, return_counts=True)
    rows = np.split(np.argsort(which, kind="stable"), np.cumsum(counts)[:-1])
    flags = [
        Flag(plain_text(text).lower().replace("_", " ").rstrip("."), None, those)
        if np.isnan(code)
        else Flag(f"{code:g}", code, those)
        for text, code, those in zip(
            spellings.tolist(), read_numbers(spellings).values.tolist(), rows, strict=True
        )
    ]
    return sorted(flags, key=lambda flag: -len(flag.rows))


def evident_scheme(flags: list[Flag]) -> str | None:
    """The scheme that numbered flags show, where all the schemes that fit would keep the same storms."""
    codes = [flag.code for flag in flags if flag.code is not None and flag.code != 9]
    if not codes or (codes[0] == 0 and set(codes) <= {0, 1}):
        return "zero"
    return "qartod" if set(codes) <= {1, 2, 3, 4} and (codes[0] in (1, 2)) else None
