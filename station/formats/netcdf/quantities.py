"""Which wave quantity a netCDF variable holds, and its values in a form that a series can take."""

import re

import numpy as np

from station.formats.netcdf.variables import Numbers, Variable
from station.formats.table.headings import UNITS, read_heading

MEAN_DIRECTION = "mean direction"  # no word of `--column`: it stands for a peak direction that is lacking
_PEAK = "_at_variance_spectral_density_maximum"
_MOMENT = "mean_period_from_variance_spectral_density_{}_frequency_moment"
# For each word of `--column`: its CF standard names without "sea_surface_wave_", and the providers' names
# for it, each with the best first. The providers are CDIP, Copernicus, IMOS, ERA5, WAVEWATCH III and NDBC.
_NAMES = {
    "hs": (("significant_height", "significant_height_of_wind_and_swell_waves"), "wavehs vhm0 wssh swh vghs"),
    "h13": ((), "vavh whth"),
    "hmax": (("maximum_height",), "vzmx vcmx wmxh hmax"),
    "tp": (("period" + _PEAK, "frequency" + _PEAK), "wavetp vtpk wppe pp1d fp dominant_wpd"),
    "tz": (
        (_MOMENT.format("second"), "zero_upcrossing_period", "mean_period"),
        "wavetz vtm02 wpsm mp2 t02 average_wpd vtza wpmh",
    ),
    "tm01": ((_MOMENT.format("first"),), "waveta wpfm mp1 t01"),
    "te": ((_MOMENT.format("inverse"),), "vtm10 mwp t0m1"),
    "direction": (("from_direction" + _PEAK, "peak_from_direction"), "wavedp vped wpdi dp mean_wave_dir"),
    MEAN_DIRECTION: (("from_direction", "mean_from_direction"), "vmdr sswmd mwd"),
    "spread": (("directional_spread" + _PEAK,), "vpsp wpds"),
}
_BY_STANDARD_NAME = {name: (role, i) for role, (names, _) in _NAMES.items() for i, name in enumerate(names)}
_BY_NAME = {name: (role, i) for role, (_, names) in _NAMES.items() for i, name in enumerate(names.split())}
# These providers' standard names say less than their own: CF has one name for both Hm0 and H1/3.
_MORE_EXACT = ("vavh", "whth", "wavedp", "mean_wave_dir")
_UNLISTED = 100  # the rank of a name that is not in the table


def role_of(variable: Variable) -> tuple[str, tuple[int, int]] | None:
    """Return what a variable holds, and its rank among others that hold the same. The lowest is the best."""
    name = variable.name.lower()
    by_name, name_rank = _BY_NAME.get(name, (None, _UNLISTED))
    standard = variable.standard_name.removeprefix("sea_surface_wave_").replace("to_dir", "from_dir")
    if standard in _BY_STANDARD_NAME and name not in _MORE_EXACT:
        role, rank = _BY_STANDARD_NAME[standard]
        return role, (rank, name_rank)
    if (
        re.search("swell|wind_wave|partition| ", standard)
        or variable.is_text
        or variable.dims == (variable.name,)
    ):
        return None
    if by_name:
        return by_name, (_UNLISTED, name_rank)
    heading = read_heading(name)
    # A letter alone is too little: to an ocean model, `h` is the depth.
    if (
        heading.role in _NAMES
        and variable.dims
        and len(name) > 1
        and not standard.startswith(("sea_", "wind_", "height"))
    ):
        return heading.role, (_UNLISTED, _UNLISTED + heading.rank)
    return None


def unit_of(variable: Variable) -> str | None:
    """Return a variable's unit as `RawColumn` takes it, or else "hz", or None if it is not known."""
    units = variable.text("units").lower()
    if re.fullmatch(r"hz|hertz|s\W*-1|1/s", units):
        return "hz"
    return "deg" if re.match(r"(arc_|angular_)?deg", units) else UNITS.get(units)


def is_true_north(variable: Variable) -> bool:
    """Return whether a direction is known to be from true north, as CF's standard names are."""
    said = " ".join(map(variable.text, ("long_name", "units", "reference_datum", "compass_correction")))
    if re.search(r"magnetic|grid|_mag$", f"{said} {variable.name}".lower()):
        return False
    stated = re.search(r"true|deg(ree)?t\b", said.lower()) or variable.standard_name
    return bool(stated) or variable.name.lower() in ("wavedp", "vped", "vmdr", "wpdi", "sswmd")


def from_direction_deg(variable: Variable, values: Numbers) -> Numbers:
    """Return a variable's directions in degrees, as those that the waves come from."""
    values = np.degrees(values) if unit_of(variable) == "rad" else values
    if "_direction" in variable.standard_name:
        towards = "_to_direction" in variable.standard_name
    else:
        said = " ".join(map(variable.text, ("long_name", "comment", "convention"))).lower().replace("_", " ")
        towards = bool(
            re.search(r"\btowards?\b|\bto[ -]dir|\b(going|travell?ing|propagating) to\b|\(to\)", said)
        )
    values = np.where((values > -0.01) & (values < 360.01), values.clip(0, 360), values)  # packing overshoots
    return np.where(np.abs(values) <= 360, (values + 180) % 360, np.nan) if towards else values
