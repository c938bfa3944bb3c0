"""What an analysis gives back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from station.waves.arrays import Floats
from station.waves.flags import Flags

PARAMETERS = (
    *("hm0_m", "hm0_lower_m", "hm0_upper_m", "tp_s", "tz_s", "tm01_s", "te_s", "qp", "power_kw_m"),
    *("width", "narrowness", "steepness", "gamma", "swell_hm0_m", "swell_tp_s", "sea_hm0_m", "sea_tp_s"),
    *("direction_deg", "spread_deg"),
    *("hmax_m", "thmax_s", "h110_m", "h13_m", "t13_s", "hmean_m", "hrms_m", "tmean_s", "waves"),
    *("crest_m", "h1_m", "hsigma_m", "skewness", "kurtosis", "tucker_hs_m", "hmax_rayleigh_m"),
    *("group2_m", "group3_m", "group4_m", "group5_m", "longest_run"),
    *("missing_samples", "repaired_samples"),
)


class Reason(NamedTuple):
    """A finding about a record: a fixed code for programs and plain words for people."""

    code: str
    text: str


@dataclass(frozen=True, eq=False)
class Analysis:
    """Judged and analysed records. The first axis is the record, except in `frequency_hz`."""

    quality: list[str]
    reasons: list[tuple[Reason, ...]]
    parameters: dict[str, Floats]
    severities: NDArray[np.int8]
    frequency_hz: Floats
    density_m2_hz: Floats
    dof: Floats
    direction_deg: Floats | None
    spread_deg: Floats | None
    flags: Flags
    repaired_m: Floats
