"""Every file in ../shared that stands for an agency's own gives its stated answer, with no option.

The answers are those of the README files there. Each is given to as many digits as it has there.
"""

from collections import Counter

import numpy as np
import pytest

from station.errors import StationError
from station.formats.hints import SampleHints
from station.formats.samples.reading import read_samples
from station.formats.series.reading import read_series
from station.processing.single import one_cut, one_record
from station.settings.model import AnalysisSection
from station.times import format_time

ROWS = {"rows": 48, "start": "2021-03-14T00:00"}
SEA = ROWS | {"good": 48, "mean_m": "1.708", "highest_m": "2.50"}
SPOTTER = {"rate_hz": "2.5", "hm0_m": "2.84", "direction_deg": "233"}
MANLY = SEA | {"tp_s": "12.2", "direction_deg": "160"}
ANSWERS = {
    "cases/files/two-sites.csv": {"refusal": "'Outer Bank.*'Inner Bay.*--site"},
    "cases/files/manly.csv": MANLY,
    "cases/files/manly.csv.zip": MANLY,
    "cases/files/puertos-portus.csv": SEA | {"tp_s": "12.1", "direction_deg": "300"},
    "cases/files/irish-flags-mostly-0.csv": SEA,
    "cases/files/meds-flag-6.csv": ROWS | {"good": 43, "suspect": 2, "bad": 3},
    "cases/files/cdip-like.nc": ROWS | {"good": 47, "bad": 1},
    "cases/files/cdip-all-flag-4.csv": ROWS | {"bad": 48},
    "cases/files/ndbc-swden.txt": {
        "good": 48,
        "start": "1996-03-14T00:00",
        "mean_m": "1.71",
        "spectra": True,
    },
    "cases/files/nora10.txt": SEA | {"tp_s": "9.2"},
    "cases/files/copernicus-long.csv": SEA | {"tp_s": "9.1"},
    "cases/files/Test{0xF25}2021-03.csv": SEA | {"tp_s": "9.1", "direction_deg": "250"},
    "cases/files/wpto.csv": SEA,
    "cases/files/wave-significant-height.csv": SEA,
    "cases/files/0001_FLT.csv": SPOTTER,
    "cases/files/spotter-xyz.csv": SPOTTER,
    "data/agencies/028p0_d24_rt.nc": {"rows": 7, "bad": 7, "start": "2024-12-19T17:00"},
    "data/agencies/OMC_W_B10_20220301.nc": {"rows": 23, "start": "2022-03-01T00:18", "mean_m": "0.0653"},
    "data/agencies/46042w1996.txt.gz": {
        "rows": 8712,
        "mean_m": "2.193",
        "highest_m": "6.468",
        "spectra": True,
    },
    # The next two have no stated answer, so their rows and their earliest time were counted in the text.
    "data/agencies/41010.data_spec": {"good": 149, "start": "2020-06-01T00:50", "spectra": True},
    "data/agencies/spotter_20180214.json": {"good": 8, "start": "2018-02-14T01:27", "spectra": True},
    "data/agencies/0002_FLT.csv": {"rate_hz": "2.5", "start": "2024-09-23T14:54:24.4"},
}


def facts_of_series(path):
    series = read_series([path])
    facts = {key: values[0] for key, values in series.columns.items()} | Counter(series.quality.tolist())
    if (hm0_m := series.columns["hm0_m"][series.accepted]).size:
        facts |= {"mean_m": hm0_m.mean(), "highest_m": hm0_m.max()}
    return facts | {
        "rows": len(series),
        "start": format_time(int(series.time_us[0])),
        "spectra": bool(series.spectra),
    }


def facts_of_samples(path):
    whole = one_cut(read_samples([path], SampleHints()), path.name)
    record = one_record(whole, AnalysisSection().recipe(whole.signal, "station", None), None)
    return record | {"start": str(np.datetime64(whole.start_us, "us"))}


@pytest.mark.parametrize("name", ANSWERS)
def test_a_file_gives_its_stated_answer(real_data, name):
    path, answer = real_data.parent / name, ANSWERS[name]
    if "refusal" in answer:
        with pytest.raises(StationError, match=answer["refusal"]):
            read_series([path])
        return
    facts = facts_of_samples(path) if "rate_hz" in answer else facts_of_series(path)
    found = {key: facts.get(key) for key in answer}
    for key, stated in answer.items():
        if key == "start":
            found[key] = found[key][: len(stated)]
        elif isinstance(stated, str):
            found[key] = f"{found[key]:.{len(stated.partition('.')[2])}f}"
    assert found == answer


def test_no_file_lacks_an_answer(real_data):
    shared = real_data.parent
    paths = [*shared.glob("cases/files/*"), *shared.glob("data/agencies/*")]
    assert {str(path.relative_to(shared)) for path in paths} == set(ANSWERS)
