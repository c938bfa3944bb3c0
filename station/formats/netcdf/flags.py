"""Finding the flags of a netCDF variable, and what its own `flag_meanings` say that they mean."""

import re

import numpy as np

from station.formats.netcdf.variables import File, Variable
from station.records import Quality

# The first pattern that is found in a meaning decides. They cover QARTOD, the IOC, OceanSITES, Copernicus,
# IMOS and SeaDataNet.
_MEANINGS = {
    r"\bmissing\b|\bno (data|value)\b": Quality.MISSING,
    r"\b(bad|fail(ed|ure)?|erroneous|invalid|rejected|not good)\b": Quality.BAD,
    r"\b(suspect|questionable|doubtful|interpolated|estimated|inconsistent)\b": Quality.SUSPECT,
    r"\b(good|pass(ed)?|ok|valid|accept(ed|able)|changed|nominal|unknown|unchecked)\b": Quality.GOOD,
    r"\bno (qc|quality control)\b|\bnot (evaluated|checked)\b": Quality.GOOD,
}
_SUFFIXES = ("_qc_agg", "_QC", "_quality_control", "_flag", "_quality_flag")
_ABOUT_ALL_WAVES = ("waveFlagPrimary", "WAVE_quality_control")  # of CDIP and of IMOS


def meanings_of(flags: Variable) -> dict[int, str]:
    """Return the words for each value of a variable of flags, in lower case and with spaces between."""
    values = re.findall(
        r"-?\d+", " ".join(map(str, np.ravel(flags.attributes.get("flag_values", ())))).replace(".0", "")
    )
    meanings = re.split(
        r"[\s,]+", " ".join(map(str, np.ravel(flags.attributes.get("flag_meanings", ())))).strip()
    )
    if len(values) != len(meanings):
        return {}
    return {
        int(value): words.lower().replace("_", " ") for value, words in zip(values, meanings, strict=True)
    }


def scheme_of(flags: Variable) -> str | dict[int, str] | None:
    """Return the scheme of a variable of flags as `RawColumn` takes it, or None if the file does not say."""
    scheme: dict[int, str] = {}
    for value, words in meanings_of(flags).items():
        if quality := next((each for pattern, each in _MEANINGS.items() if re.search(pattern, words)), None):
            scheme[value] = quality
    if scheme:
        return scheme
    conventions = " ".join(map(flags.text, ("conventions", "quality_control_conventions"))).lower()
    if re.search("oceansites|copernicus|imos standard", conventions):
        return "oceansites"
    is_qartod = flags.name in _ABOUT_ALL_WAVES or flags.standard_name == "aggregate_quality_flag"
    return "qartod" if is_qartod else None


def find_flags(file: File, variable: Variable, *, of_waves: bool = False) -> Variable | None:
    """Return the variable whose flags judge the values of another. Of several, their summary is taken."""
    by_name = [variable.name + suffix for suffix in _SUFFIXES] + list(_ABOUT_ALL_WAVES if of_waves else ())
    listed = variable.text("ancillary_variables").replace(",", " ").split()
    found = [
        each
        for name in (*listed, *by_name)
        if (each := file.get(name))
        and not each.is_text
        and set(each.dims) <= set(variable.dims)
        and "flag_masks" not in each.attributes
        and (name in by_name or _judges(each))
    ]
    return max(found, key=lambda each: each.standard_name == "aggregate_quality_flag", default=None)


def _judges(flags: Variable) -> bool:
    """Whether a listed variable says how good the values are, and not why, or how uncertain."""
    if isinstance(scheme := scheme_of(flags), dict):
        return Quality.GOOD in scheme.values()
    is_flag = flags.standard_name.endswith(("quality_flag", "status_flag"))
    return bool(scheme) or (is_flag and not meanings_of(flags))
