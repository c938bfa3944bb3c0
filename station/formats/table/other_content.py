"""Saying what a file holds when it is not a table, or not one of wave parameters."""

import re

import numpy as np

from station.encoding import decode_text
from station.formats.table.headings import words

LEAST_BANDS = 8  # so many rising numbers in a line of headings are the frequencies of a spectrum
LOWEST_BAND_HZ, HIGHEST_BAND_HZ = 0.001, 5.0
_JSON = re.compile(r"""\s*(?:\{\s*["'}]|\[\s*(?:[\[{"\]]|(?:-?[\d.]+|null)\s*(?:,|\]\s*$)))""")
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|!--|[a-z][\w:]*(?:>\s*<|\s+[\w:]+=)|html|h1)", re.IGNORECASE)
_MESSAGE = re.compile(r"<(title|h1|message)\b[^<>]*>([^<]+)<", re.IGNORECASE)
_SERVER_ERROR = re.compile(r'\s*Error \{.*?message\s*=\s*"([^\n]*)"', re.DOTALL)  # of ERDDAP and OPeNDAP
_DECIMAL = re.compile(r"\d*\.\d+|\b\d,\d+\b(?!\.)")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_FREQUENCY_WORDS = frozenset(("f", "freq", "frequency", "frequencies", "hz"))
_DENSITY_WORDS = frozenset(("density", "energy", "psd", "spectrum", "spec", "variance", "m2"))


def not_a_table(head: list[bytes]) -> str | None:
    """Return what a file is and what to do about it, if its first lines show that it is no table.

    >>> not_a_table([b'[{"time": "2024-01-01", "hs": 1.5}]'])
    'is JSON in a layout that the station does not know: save it as CSV'
    """
    text = decode_text(b"\n".join(head[:200])[:20_000])
    if _JSON.match(text):
        return "is JSON in a layout that the station does not know: save it as CSV"
    if error := _SERVER_ERROR.match(text):
        return f"is a server's error message, {error[1][:100]!r}: download the data again"
    if text.startswith("version https://git-lfs"):
        return "is only a Git LFS pointer to the data: fetch them with `git lfs pull`"
    if not _MARKUP.match(text) or "<pre" in text.lower():  # a page may hold a table as plain text
        return None
    says = f" that says {' '.join(found[2].split())[:100]!r}" if (found := _MESSAGE.search(text)) else ""
    kind = "a web page (HTML)" if re.search(r"<(html|body|h1)", text, re.IGNORECASE) else "an XML document"
    return f"is {kind}{says}, not a table: download the data again, as CSV"


def why_no_rows(head: list[bytes]) -> str:
    """Return what a file with no rows of numbers holds."""
    text = decode_text(b"\n".join(head)).strip()
    if not text:
        return "is empty"
    if len(_CONTROL.findall(text)) > len(text) / 50:
        return "is binary, in a format that the station does not know"
    return f"holds no rows of numbers, and begins {text.splitlines()[0][:60]!r}"


def holds_spectra(title: str, headings: list[str], first_row: str) -> bool:
    """Return whether a table has a column for each frequency, or columns of frequency and density.

    >>> holds_spectra("", ["Frequency (Hz)", "Energy"], "0.03,0.2")
    True
    """
    names = set(words(" ".join(headings)))
    if names & _FREQUENCY_WORDS and names & _DENSITY_WORDS:
        return True
    for line in (*title.splitlines(), " ".join(headings), first_row):
        bands_hz = np.array([float(each.replace(",", ".")) for each in _DECIMAL.findall(line)])
        rising = len(bands_hz) >= LEAST_BANDS and (np.diff(bands_hz) > 0).all()
        if rising and bands_hz[0] >= LOWEST_BAND_HZ and bands_hz[-1] <= HIGHEST_BAND_HZ:
            return True
    return False
