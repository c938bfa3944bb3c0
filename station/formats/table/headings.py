"""Recognising a column's heading: its quantity, by any of the usual names, and its unit.

The quantity is called the column's role. The roles are the words that `--column WHAT=NAME` accepts.
"""

import re
import unicodedata
from dataclasses import dataclass, replace
from itertools import pairwise

METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
UNITS = {  # from each spelling to the unit's short name
    spelling: unit
    for unit, spellings in {
        "m": "m metre metres meter meters",
        "cm": "cm centimetre centimetres centimeter centimeters",
        "mm": "mm millimetre millimetres millimeter millimeters",
        "ft": "ft feet foot",
        "in": "inch inches",
        "counts": "count counts",
        "s": "s sec secs second seconds",
        "ms": "ms millis milliseconds",
        "min": "min minutes",
        "deg": "deg degs degree degrees degt",
        "rad": "rad radians",
    }.items()
    for spelling in spellings.split()
}

# The names of each role, without spaces or punctuation, and with the least ambiguous first. They include
# those of NDBC (wvht, dpd, apd, mwd), Copernicus (vhm0, vtpk), CDIP (wavehs), ECMWF (swh, pp1d),
# IMOS (wssh, wppe) and GF3 (vcar).
_NAMES = {
    "time": "datetime timestamp time start starttime dateandtime timedate isotime validtime obstime epoch "
    "unixtime epochtime unixtimestamp t mjd jd juld juliandate datenum "
    "elapsed elapsedtime seconds sec secs zeit tijd temps heure hora utc gmt",
    "date": "date datum fecha dato",
    "year": "year yyyy yy yr aaaa aa",
    "month": "month mo mon mm",
    "day": "day dd dy",
    "hour": "hour hh hr",
    "minute": "minute mn min mi",
    "second": "second ss",
    "millisecond": "millisecond msec millisec",
    "hs": "hm0 hmo hs hsig significantwaveheight seasurfacewavesignificantheight wvht swh vhm0 wavehs vcar "
    "significantheightofcombinedwindwavesandswell hauteursignificative "
    "signifikantewellenhöhe alturasignificante significantegolfhoogte "
    "sigwaveheight significantheight waveheightsignificant sigheight sigwaveht wssh whth waveheight height h",
    "h13": "h13 h3 vavh",
    "hmax": "hmax maximumwaveheight maxwaveheight seasurfacewavemaximumheight maxheight vzmx vcmx wmxh",
    "hmax_repaired": "hmaxrepaired",
    "tp": "tp tpeak peakperiod peakwaveperiod dpd vtpk wavetp pp1d dominantperiod dominantwaveperiod "
    "wavepeakperiod wppe seasurfacewaveperiodatvariancespectraldensitymaximum",
    "tz": "tz tm02 t02 zeroupcrossingperiod zerocrossingperiod zerocrossingwaveperiod apd vtm02 vtza wavetz",
    "tm01": "tm01 t01 t1 waveta",
    "te": "te tm10 energyperiod vtm10",
    "qp": "qp peakedness",
    "direction": "dirp peakdirection dirtp dp vped wavedp pdir peakwavedirection dominantwavedirection mwd "
    "wavedirection meanwavedirection vmdr dirm direction dir",
    "direction_true": "directiontrue truedirection",
    "spread": "spread sprp peakspread directionalspread spr vpsp",
    "lower_bound": "lowerbound censored",
    "flag": "quality flag qc qcflag qualityflag qflag qf qualitycode qartod qartodflag waveflagprimary flags "
    "wavequalitycontrol",
    "raw": "raw count counts rawcount rawcounts",
    "heave": "heave elevation eta surfaceelevation seasurfaceelevation elev z zdisplacement xyzzdisplacement "
    "verticaldisplacement displacement vertical up waterlevel level surface",
    "north": "north northing northdisplacement xyzxdisplacement",
    "west": "west westing westdisplacement xyzydisplacement",
    "east": "east easting eastdisplacement",
    "status": "status",
    "kind": "kind",
    "site": "site",
}
ROLES = {name: (role, rank) for role, names in _NAMES.items() for rank, name in enumerate(names.split())}
# A name's rank is its place in its list above. A less certain way of recognising it adds one of these.
_RANK_GENERAL_FLAG, _RANK_IN_BRACKETS, _RANK_KEYWORD, _RANK_MAXIMUM = 50, 100, 200, 300
# Names that are written out, by their words in any order. "wave" and a number at the end do not count.
_SPELT_OUT = {
    frozenset(name.split()): ROLES[same_as]
    for name, same_as in {
        "significant height": "significantheight",
        "sig height": "sigheight",
        "maximum height": "maxheight",
        "max height": "maxheight",
        "peak period": "peakperiod",
        "dominant period": "dominantperiod",
        "energy period": "energyperiod",
        "zero crossing period": "zerocrossingperiod",
        "mean zero crossing period": "zerocrossingperiod",
        "zero upcrossing period": "zerocrossingperiod",
        "peak direction": "peakdirection",
        "peak directional spread": "peakspread",
    }.items()
}
_FLAG_WORDS = frozenset(("qc", "qa", "qaqc", "flag", "flags", "qf", "quality", "qartod"))
_WITH_FLAG_WORDS = _FLAG_WORDS | frozenset(
    ("agg", "aggregate", "rollup", "overall", "primary", "control", "status", "data", "code", "indicator")
)
_TRAILING_WORDS = frozenset(("in", "utc", "gmt", "local", "true", "magnetic", "iso", "aest"))
# Words that give the role even among other words, as in "Observed Hs", but not as in "Hs error".
_KEYWORDS = dict.fromkeys(("hs", "hm0", "hsig"), "hs") | dict.fromkeys(("heave", "elevation"), "heave")
_PARTS_OF_A_SEA = {"swell", "wind", "windsea", "sea", "ww", "sw", "ig", "infragravity", "partition"}
_OTHER_QUANTITY_WORDS = _PARTS_OF_A_SEA.union(
    ("lower", "upper", "min", "minimum", "error", "err", "std", "sd", "stdev", "bias", "diff", "ratio"),
    ("rate", "velocity", "acceleration", "accel", "dir", "direction", "period", "time", "date", "status"),
    ("threshold", "count", "sensor", "site", "station"),
)
_LENGTH_ROLES = ("hs", "h13", "hmax", "heave", "north", "west", "east")
_NAME_WITH_UNIT = re.compile(r"(..+?)(ft|feet|cm|mm|m|metres|meters)")
# A unit of time with its origin, as in "days since 1950-01-01".
SINCE = re.compile(
    r"(?<!\d )(?P<unit>(?:milli|micro|nano)?sec(?:ond)?s?|min(?:ute)?s?|h(?:ou)?rs?|days?"
    r"|months?|years?|\b(?:m?s|h|d))[ _]since[ _](?P<origin>(?=(?:[a-z]+\.? )?\d)[^)\]\n;\t\"]+)",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")


@dataclass(frozen=True)
class Heading:
    """A column's heading, and what was recognised in it."""

    text: str
    role: str | None = None  # such as "hs"; or "hs flag" for the flags of that one quantity
    rank: int = 0  # of two columns with one role, that with the lower number is used
    unit: str | None = None
    below: str = ""  # what a row of units has under it


def words(text: str) -> list[str]:
    """Split a text into its words and numbers, in lower case."""
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold())


def bare_name(text: str) -> str:
    """Return a heading as one word in lower case, without what stands in brackets.

    >>> bare_name("Station_ID (WMO)")
    'stationid'
    """
    return "".join(words(_BRACKETS.sub(" ", text)))


def length_units_in(text: str) -> set[str]:
    """Return the units of length in a text, except those after a number, as in a depth of 88 m."""
    pairs = pairwise(["", *words(text)])
    units = {UNITS.get(word, "") for before, word in pairs if not before.isdigit()}
    return units & METRES_PER_UNIT.keys()


def read_heading(text: str) -> Heading:
    """Find the role and the unit in a heading. Either is None if it is not recognised.

    Example:
        >>> heading = read_heading("Significant Wave Height [feet]")
        >>> heading.role, heading.unit
        ('hs', 'ft')
    """
    if SINCE.match(text.strip()):
        return Heading(text, *ROLES["time"])
    bracketed = [words(inside) for inside in _BRACKETS.findall(text)]
    name, unit = _name_and_unit(text, bracketed)
    if (joined := "".join(name)) in ROLES:
        return _qualified(Heading(text, *ROLES[joined], unit), bracketed)
    unnumbered = name[:-1] if len(name) > 2 and name[-1].isdigit() else name
    if known := _SPELT_OUT.get(frozenset(unnumbered) - {"wave", "waves"}):
        return _qualified(Heading(text, *known, unit), bracketed)
    if (subject := flag_subject(text)) is not None:
        if not subject:
            return Heading(text, "flag", _RANK_GENERAL_FLAG + len(name))
        about = read_heading(" ".join(subject))
        return Heading(text, f"{about.role} flag" if about.role else None, about.rank + len(name))
    for inside in map("".join, bracketed):
        if inside in ROLES and len(inside) > 1:
            role, rank = ROLES[inside]
            if role not in ("year", "month", "day", "hour", "minute"):  # in brackets, those are units
                return _qualified(Heading(text, role, _RANK_IN_BRACKETS + rank, unit), bracketed)
    if (glued := _NAME_WITH_UNIT.fullmatch(joined)) and glued[1] in ROLES:
        role, rank = ROLES[glued[1]]
        if role in _LENGTH_ROLES:
            return Heading(text, role, rank, UNITS[glued[2]])
    roles = {_KEYWORDS[word] for word in name if word in _KEYWORDS}
    if len(roles) == 1 and len(name) <= 4 and not _OTHER_QUANTITY_WORDS & set(name):
        return _qualified(Heading(text, roles.pop(), _RANK_KEYWORD, unit), bracketed)
    return Heading(text, unit=unit)


def _name_and_unit(text: str, bracketed: list[list[str]]) -> tuple[list[str], str | None]:
    """Return the words of a heading's name, and the unit that follows them or stands in brackets."""
    name, unit = words(_BRACKETS.sub(" ", text)), None
    while len(name) > 1 and (name[-1] in UNITS or name[-1] in _TRAILING_WORDS) and "".join(name) not in ROLES:
        is_title = (len(name) > 4 or "depth" in name) and not _KEYWORDS.keys() & set(name)
        if is_title and name[-2].isdigit() and name[-3:-1] != ["h1", "3"]:
            break  # the unit belongs to a number, as in "depth 88 m"
        unit = UNITS.get(name.pop(), unit)
    for inside in bracketed:
        if inside == ["in"]:
            unit = "in"
        elif not {"yyyy", "hh", "dd", "yy"} & set(inside):  # in the pattern of a date, mm is not a length
            unit = next((UNITS[word] for word in inside if word in UNITS), unit)
    return name, unit


def says_true_north(heading: Heading) -> bool:
    """Return whether a heading, or the unit below it, says that its directions are from true north.

    >>> [says_true_north(Heading(text)) for text in ("Dir_Tp TRUE", "MWD (degT)", "Dp (°T)", "Dir T")]
    [True, True, True, False]
    """
    text = f"{heading.text} {heading.below}".replace("°", " deg")
    return bool({"true", "degt", "tn"} & set(words(text)))


def flag_subject(text: str) -> list[str] | None:
    """Return the words that say what a column of flags is about, or None if it does not hold flags.

    The list is empty for a general heading such as "QC flag".
    """
    name = words(_BRACKETS.sub(" ", text))
    return [word for word in name if word not in _WITH_FLAG_WORDS] if _FLAG_WORDS & set(name) else None


def _qualified(heading: Heading, bracketed: list[list[str]]) -> Heading:
    """Correct the role of a height by the words in brackets, as in "Hs (swell)" or "Height (max)"."""
    remarks = {word for inside in bracketed for word in inside}
    if heading.role != "hs":
        return heading
    whole = {"total", "combined", "surface"} & remarks or ("swell" in remarks and {"sea", "wind"} & remarks)
    if _PARTS_OF_A_SEA & remarks and not whole:
        return replace(heading, role=None)
    if {"max", "maximum"} & remarks:
        significant = re.search(r"hs|hm0|sig|swh", heading.text.lower())
        return replace(heading, role="hs" if significant else "hmax", rank=_RANK_MAXIMUM)
    return heading
