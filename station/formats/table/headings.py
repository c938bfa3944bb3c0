"""What a column's heading says: the quantity, by any of its usual names, and the unit."""

import re
import unicodedata
from dataclasses import dataclass, replace
from itertools import pairwise

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
UNITS = {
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

# Names are written without spaces or punctuation, the surest first. Among the providers' own are NDBC's
# (wvht, dpd, apd, mwd), Copernicus's (vhm0, vtpk), CDIP's (wavehs), ECMWF's (swh, pp1d), IMOS's (wssh,
# wppe) and GF3's (vcar).
_NAMES = {
    "time": "datetime timestamp time start starttime dateandtime timedate isotime validtime obstime epoch "
    "unixtime epochtime unixtimestamp t mjd jd juld juliandate datenum "
    "elapsed elapsedtime seconds sec secs zeit tijd temps heure hora utc gmt",
    "date": "date datum fecha dato",
    "year": "year yyyy yy yr",
    "month": "month mo mon mm",
    "day": "day dd dy",
    "hour": "hour hh hr",
    "minute": "minute mn min mi",
    "second": "second ss",
    "hs": "hm0 hmo hs hsig significantwaveheight seasurfacewavesignificantheight wvht swh vhm0 wavehs vcar "
    "hauteursignificative signifikantewellenhöhe alturasignificante significantegolfhoogte "
    "sigwaveheight significantheight waveheightsignificant sigheight sigwaveht wssh whth waveheight height h",
    "h13": "h13 h3 vavh",
    "hmax": "hmax maximumwaveheight maxwaveheight seasurfacewavemaximumheight maxheight vzmx vcmx wmxh",
    "tp": "tp tpeak peakperiod peakwaveperiod dpd vtpk wavetp pp1d dominantperiod dominantwaveperiod "
    "wavepeakperiod wppe seasurfacewaveperiodatvariancespectraldensitymaximum",
    "tz": "tz tm02 t02 zeroupcrossingperiod zerocrossingperiod zerocrossingwaveperiod apd vtm02 vtza wavetz",
    "tm01": "tm01 t01 t1 waveta",
    "te": "te tm10 energyperiod vtm10",
    "qp": "qp peakedness",
    "direction": "dirp peakdirection dirtp dp vped wavedp pdir peakwavedirection dominantwavedirection mwd "
    "wavedirection direction dir",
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
}
ROLES = {name: (role, rank) for role, names in _NAMES.items() for rank, name in enumerate(names.split())}
_FLAG_WORDS = frozenset(("qc", "qa", "qaqc", "flag", "flags", "qf", "quality", "qartod"))
_WITH_FLAG_WORDS = _FLAG_WORDS | frozenset(
    ("agg", "aggregate", "rollup", "overall", "primary", "control", "status", "data", "code", "indicator")
)
_ASIDES = frozenset(("in", "utc", "gmt", "local", "true", "magnetic", "iso", "aest"))
# Words that name the quantity among others, as in "Observed Hs", unless those make it something else.
_TELLING = dict.fromkeys(("hs", "hm0", "hsig"), "hs") | dict.fromkeys(("heave", "elevation"), "heave")
_PARTS_OF_A_SEA = frozenset(
    ("swell", "wind", "windsea", "sea", "ww", "sw", "ig", "infragravity", "partition")
)
_PARTIAL = _PARTS_OF_A_SEA | frozenset(
    word
    for group in (
        "lower upper min minimum error err std sd stdev bias diff ratio rate velocity acceleration accel",
        "dir direction period time date status threshold count sensor site station",
    )
    for word in group.split()
)
_LENGTHS = ("hs", "h13", "hmax", "heave", "north", "west", "east")
_GLUED = re.compile(r"(..+?)(ft|feet|cm|mm|m|metres|meters)")
SINCE = re.compile(
    r"(?<!\d )(?P<unit>(?:milli|micro|nano)?sec(?:ond)?s?|min(?:ute)?s?|h(?:ou)?rs?|days?"
    r"|months?|years?|\b(?:m?s|h|d))[ _]since[ _](?P<origin>(?=(?:[a-z]+\.? )?\d)[^)\]\n;\t\"]+)",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")


@dataclass(frozen=True)
class Heading:
    text: str
    role: str | None = None  # a key of the names above; "hs flag" for the flag of that one quantity
    rank: int = 0  # the lowest wins where two columns have one role
    unit: str | None = None


def words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold())


def lengths_in(text: str) -> set[str]:
    """The units of length that a text speaks of, but for those of figures such as a depth of 88 m."""
    pairs = pairwise(["", *words(text)])
    return {UNITS[word] for before, word in pairs if UNITS.get(word) in METRES and not before.isdigit()}


def read_heading(text: str) -> Heading:
    if SINCE.match(text.strip()):
        return Heading(text, *ROLES["time"])
    asides = [words(inside) for inside in _BRACKETS.findall(text)]
    name = words(_BRACKETS.sub(" ", text))
    unit = None
    while len(name) > 1 and (name[-1] in UNITS or name[-1] in _ASIDES) and "".join(name) not in ROLES:
        remark = (len(name) > 4 or "depth" in name) and not _TELLING.keys() & set(name)
        if remark and name[-2].isdigit() and name[-3:-1] != ["h1", "3"]:
            break  # a title that ends in a figure
        unit = UNITS.get(name.pop(), unit)
    for aside in asides:
        if "in" in aside[:1] and len(aside) == 1:
            unit = "in"
        elif not {"yyyy", "hh", "dd", "yy"} & set(aside):
            unit = next((UNITS[word] for word in aside if word in UNITS), unit)
    if "".join(name) not in ROLES and (subject := flagged(text)) is not None:
        about = read_heading(" ".join(subject)) if subject else Heading("", rank=50)
        role = f"{about.role} flag" if about.role else None if subject else "flag"
        return Heading(text, role, about.rank + len(name))
    for candidate in (name, *asides):
        if "".join(candidate) in ROLES and (candidate is name or len("".join(candidate)) > 1):
            role, rank = ROLES["".join(candidate)]
            if role not in ("month", "minute", "year", "day", "hour") or candidate is name:
                return _qualified(Heading(text, role, rank + 100 * (candidate is not name), unit), asides)
    if (glued := _GLUED.fullmatch("".join(name))) and ROLES.get(glued[1], ("",))[0] in _LENGTHS:
        return Heading(text, *ROLES[glued[1]], UNITS[glued[2]])
    roles = {_TELLING[word] for word in name if word in _TELLING}
    if len(roles) == 1 and len(name) <= 4 and not _PARTIAL & set(name):
        return _qualified(Heading(text, roles.pop(), 200, unit), asides)
    return Heading(text, unit=unit)


def flagged(text: str) -> list[str] | None:
    """The words of what a column of flags is about, if any; None for the heading of another column."""
    name = words(_BRACKETS.sub(" ", text))
    return [word for word in name if word not in _WITH_FLAG_WORDS] if _FLAG_WORDS & set(name) else None


def _qualified(heading: Heading, asides: list[list[str]]) -> Heading:
    """A word in brackets can make a height another: that of the swell alone, or of the highest wave."""
    said = {word for aside in asides for word in aside}
    if heading.role != "hs":
        return heading
    whole = {"total", "combined", "surface"} & said or ("swell" in said and {"sea", "wind"} & said)
    if _PARTS_OF_A_SEA & said and not whole:
        return replace(heading, role=None)
    if {"max", "maximum"} & said:
        significant = re.search(r"hs|hm0|sig|swh", heading.text.lower())
        return replace(heading, role="hs" if significant else "hmax", rank=300)
    return heading
