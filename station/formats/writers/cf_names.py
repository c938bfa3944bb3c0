"""What each of a record's values is in the words of the CF conventions (standard name table 93)."""

from typing import NamedTuple

from station.waves.parameters import COUNT_PARAMETERS, FLOAT_PARAMETERS, PARAMETER_TABLE, ParameterGroup

_WAVE = "sea_surface_wave_"
_PEAK = "_at_variance_spectral_density_maximum"
_UDUNITS = {"": "1", "deg": "degree", "kW/m": "kW m-1"}  # the units that CF spells differently


class Term(NamedTuple):
    long_name: str
    units: str | None = None
    standard_name: str | None = None

    def attributes(self) -> dict[str, str]:
        return {name: value for name, value in self._asdict().items() if value}


def _terms(names: tuple[str, ...], *groups: ParameterGroup) -> dict[str, Term]:
    return {
        each.name: Term(each.description, _UDUNITS.get(each.unit, each.unit), each.cf_name)
        for each in PARAMETER_TABLE
        if each.name in names and each.group in groups
    }


FLOATS = _terms(FLOAT_PARAMETERS, *ParameterGroup) | {"rate_hz": Term("sampling rate", "Hz")}
INTEGERS = {
    **_terms(COUNT_PARAMETERS, ParameterGroup.SPECTRUM, ParameterGroup.WAVES),
    "samples": Term("samples in the record", "1"),
    **_terms(COUNT_PARAMETERS, ParameterGroup.SAMPLES),
}
TEXTS = {
    "kind": Term("kind of record: scheduled, storm or imported"),
    "quality": Term("class of the record: good, suspect, bad or missing"),
    "reasons": Term("reasons for the class"),
    "note": Term("the operator's note"),
    "method": Term("method of spectral analysis"),
}
QARTOD = Term("QARTOD flag of the record, all tests together", None, "aggregate_quality_flag")
SERIES_TESTS = {
    "parameter_range": Term("QARTOD test of the parameters' ranges", None, "gross_range_test_quality_flag"),
    "frequency_range": Term("QARTOD test of the operational frequency range", None, "quality_flag"),
    "low_frequency": Term("QARTOD test of low-frequency energy", None, "quality_flag"),
    "flat_line": Term("QARTOD test for a flat line", None, "flat_line_test_quality_flag"),
    "rate_of_change": Term("QARTOD test of the rate of change", None, "rate_of_change_test_quality_flag"),
    "mean_deviation": Term("QARTOD test of the mean and standard deviation", None, "quality_flag"),
}
# By the field of `Bands`. efth and freq are the names that wavespectra looks for.
SPECTRA = {
    "density_m2_hz": ("efth", Term("spectral density", "m2 s", _WAVE + "variance_spectral_density")),
    "dof": ("dof", Term("degrees of freedom of the density", "1")),
}
DIRECTIONS = {
    "direction_deg": (
        "band_direction_deg",
        Term("mean direction of the band, from the buoy's north", "degree", _WAVE + "from_direction"),
    ),
    "spread_deg": (
        "band_spread_deg",
        Term("directional spread of the band", "degree", _WAVE + "directional_spread"),
    ),
}
