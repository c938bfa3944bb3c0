"""What each of a record's values is in the words of the CF conventions (standard name table 93)."""

from typing import NamedTuple

_WAVE = "sea_surface_wave_"
_PEAK = "_at_variance_spectral_density_maximum"
_MOMENT = _WAVE + "mean_period_from_variance_spectral_density_{}_frequency_moment"


class Term(NamedTuple):
    long_name: str
    units: str | None = None
    standard_name: str | None = None

    def attributes(self) -> dict[str, str]:
        return {name: value for name, value in self._asdict().items() if value}


PARAMETERS = {
    "hm0_m": Term("significant wave height, 4 sqrt(m0)", "m", _WAVE + "significant_height"),
    "hm0_lower_m": Term("lower 90 % confidence limit of Hm0", "m"),
    "hm0_upper_m": Term("upper 90 % confidence limit of Hm0", "m"),
    "tp_s": Term("peak period", "s", _WAVE + "period" + _PEAK),
    "tz_s": Term("mean period, sqrt(m0/m2)", "s", _MOMENT.format("second")),
    "tm01_s": Term("mean period, m0/m1", "s", _MOMENT.format("first")),
    "te_s": Term("energy period, m(-1)/m0", "s", _MOMENT.format("inverse")),
    "qp": Term("Goda's peakedness", "1"),
    "power_kw_m": Term("wave power for each metre of crest", "kW m-1", _WAVE + "energy_flux"),
    "width": Term("spectral width, sqrt(1 - m2^2/(m0 m4))", "1"),
    "narrowness": Term("spectral narrowness, sqrt(m0 m2/m1^2 - 1)", "1"),
    "steepness": Term("significant steepness, 2 pi Hm0/(g Tz^2)", "1"),
    "gamma": Term("peak enhancement of the fitted JONSWAP spectrum", "1"),
    "swell_hm0_m": Term("significant height of the swell", "m", "sea_surface_swell_wave_significant_height"),
    "swell_tp_s": Term("peak period of the swell", "s", "sea_surface_swell_wave_period" + _PEAK),
    "sea_hm0_m": Term("significant height of the wind sea", "m", "sea_surface_wind_wave_significant_height"),
    "sea_tp_s": Term("peak period of the wind sea", "s", "sea_surface_wind_wave_period" + _PEAK),
    "direction_deg": Term(
        "peak direction, from the buoy's north", "degree", _WAVE + "from_direction" + _PEAK
    ),
    "spread_deg": Term("directional spread at the peak", "degree", _WAVE + "directional_spread" + _PEAK),
    "hmax_m": Term("height of the highest zero-up-crossing wave", "m", _WAVE + "maximum_height"),
    "thmax_s": Term("period of the highest wave", "s", _WAVE + "period_of_highest_wave"),
    "h110_m": Term("mean height of the highest tenth", "m", _WAVE + "mean_height_of_highest_tenth"),
    "h13_m": Term("mean height of the highest third", "m"),
    "t13_s": Term("mean period of the highest third", "s", _WAVE + "significant_period"),
    "hmean_m": Term("mean wave height", "m", _WAVE + "mean_height"),
    "hrms_m": Term("root-mean-square wave height", "m"),
    "tmean_s": Term("mean zero-up-crossing period", "s", _WAVE + "mean_period"),
    "crest_m": Term("highest crest", "m", _WAVE + "maximum_crest_height"),
    "h1_m": Term("highest crest plus lowest trough", "m"),
    "hsigma_m": Term("four standard deviations of the elevation", "m"),
    "skewness": Term("skewness of the elevation", "1"),
    "kurtosis": Term("kurtosis of the elevation", "1"),
    "tucker_hs_m": Term("significant wave height by the Tucker-Draper method", "m"),
    "hmax_rayleigh_m": Term("highest wave that the Rayleigh distribution expects", "m"),
    **{f"group{n}_m": Term(f"mean height of the highest {n} successive waves", "m") for n in (2, 3, 4, 5)},
    "rate_hz": Term("sampling rate", "Hz"),
}
COUNTS = {
    "waves": Term("number of zero-up-crossing waves", "1"),
    "longest_run": Term("most successive waves above Hm0", "1"),
    "samples": Term("samples in the record", "1"),
    "missing_samples": Term("samples that did not arrive", "1"),
    "repaired_samples": Term("samples that were repaired before analysis", "1"),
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
