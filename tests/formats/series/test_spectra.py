"""Files of spectra: NDBC's, Datawell's and Spotter's, and how they join other files."""

import gzip
import json

import numpy as np
import pytest

from station.errors import StationError
from station.formats import RawColumn, RawSeries, RawSpectra, SeriesReader, limits
from station.formats.hints import SeriesHints
from station.formats.series.reading import read_series
from station.times import format_time
from tests.rigs import spectra_files as files
from tests.rigs.spectra_files import NDBC_38_HZ, NDBC_47_HZ, densities, ndbc

AT = "2019 02 06 00 40"
SEA_47 = densities(NDBC_47_HZ)


@pytest.fixture
def read(tmp_path):
    """`read({name: text})` writes files, and reads them and any others as a shell's `folder/*` names them."""

    def read(texts, **options):
        for name, text in texts.items():
            (tmp_path / name).write_text(text)
        return read_series(sorted(tmp_path.iterdir()), SeriesHints(**options))

    return read


def row(series, index=0):
    return {name: values[index] for name, values in series.columns.items()}


def bands(series, index=0):
    """Return the arrays of one row's spectrum, or None."""
    for block in series.spectra:
        for place in np.flatnonzero(block.rows == index):
            return {name: values[0] for name, values in block.by_band([place]).items()}
    return None


def times(series):
    return [format_time(time_us)[:16] for time_us in series.time_us]


def assert_has(found, tolerance=1e-4, **expected):
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(
    ("heading", "time", "frequency_hz", "start"),
    [
        ("YY MM DD hh", "96 03 14 05", NDBC_38_HZ, "1996-03-14T05:00"),
        ("YYYY MM DD hh", "2000 03 14 05", NDBC_38_HZ, "2000-03-14T05:00"),
        ("YYYY MM DD hh mm", "2005 03 14 05 30", NDBC_47_HZ, "2005-03-14T05:30"),
        ("#YY  MM DD hh mm", "2019 03 14 05 40", NDBC_47_HZ, "2019-03-14T05:40"),
    ],
)
def test_each_of_ndbcs_layouts_gives_the_parameters(read, heading, time, frequency_hz, start):
    series = read({"waves.txt": ndbc({time: densities(frequency_hz)}, heading, frequency_hz)})
    assert times(series) == [start]
    assert_has(row(series), hm0_m=files.HM0_M, tp_s=files.TP_S, tm01_s=files.TM01_S, tz_s=files.TZ_S)
    assert_has(row(series), te_s=(0.15 / 0.12 + 0.05 / 0.15 + 0.05 / 0.24) / 0.25)
    assert "direction_deg" not in series.columns and "power_kw_m" not in series.columns


@pytest.mark.parametrize(("hz", "width_hz"), [(0.0925, 0.005), (0.1, 0.01), (0.35, 0.01), (0.365, 0.02)])
def test_ndbcs_uneven_bands_have_their_published_widths_though_real_time_rounds_them(read, hz, width_hz):
    pairs = zip(densities(NDBC_47_HZ[1:], {hz: 50.0}), NDBC_47_HZ[1:], strict=True)
    heading = "#YY  MM DD hh mm Sep_Freq  < spec_1 (freq_1) spec_2 (freq_2) ... >\n"
    text = f"{heading}{AT} 9.999 " + " ".join(f"{value:.3f} ({own:.3f})" for value, own in pairs) + "\n"
    heading = "#YY  MM DD hh mm alpha1_1 (freq_1) alpha1_2 (freq_2) ... >\n"
    directions = f"{heading}{AT} " + " ".join(f"212.0 ({own:.3f})" for own in NDBC_47_HZ[1:]) + "\n"
    series = read({"41010.data_spec": text, "41010.swdir": directions})
    assert_has(row(series), hm0_m=4 * (50 * width_hz) ** 0.5, tp_s=1 / hz, direction_true_deg=212)
    assert "spread_deg" not in series.columns


def test_a_row_of_codes_or_with_a_hole_is_missing_and_a_short_row_is_counted(read):
    holed, edged = np.where(NDBC_47_HZ == 0.12, 999, SEA_47), np.where(NDBC_47_HZ == 0.02, 999, SEA_47)
    rows = {f"2019 02 06 0{hour} 40": values for hour, values in enumerate([999, 99, holed, edged, SEA_47])}
    series = read(
        {"w.txt": ndbc(rows) + "2019 02 06 06 40 0.00 3.00\n2019 02 30 00 40" + " 0.10" * 47 + "\n"}
    )
    assert series.quality.tolist() == ["missing"] * 3 + ["good"] * 2 and series.files[0].unreadable == 2
    assert series.columns["hm0_m"][3:] == pytest.approx(2.0)
    assert [bands(series, i) is not None for i in range(5)] == [False] * 3 + [True] * 2


def test_ndbcs_directional_files_join_by_time_and_never_pass_for_densities(read, tmp_path):
    files.ndbc_directions(tmp_path, AT, d=300, i=120, j=82, k=50)
    with pytest.raises(StationError, match="only directions"):
        read({})
    series = read({"41010w2019.txt": ndbc({"2019 02 05 23 40": SEA_47, AT: SEA_47})})
    assert len(series.files) == 1 and "skipped" not in " ".join(series.notes)
    assert np.isnan(row(series)["direction_deg"])
    assert_has(
        row(series, 1), direction_true_deg=300, mean_direction_true_deg=300, spread_deg=np.degrees(0.6)
    )
    first = {name: values[0] for name, values in bands(series, 1).items()}
    assert_has(first, a1=0.41, b1=-0.82 * 0.75**0.5, a2=-0.25, b2=-0.5 * 0.75**0.5)
    with pytest.raises(StationError, match="directions and not densities"):
        read({"renamed.txt": ndbc({AT: np.arange(47)}, form="3d")})


def test_a_failed_download_of_directions_does_not_cost_the_densities(tmp_path):
    (tmp_path / "41010w2019.txt").write_text(ndbc({AT: SEA_47}))
    (tmp_path / "41010d2019.txt").write_text("<html>Not Found</html>")
    series = read_series([tmp_path])
    assert len(series) == 1 and "41010d2019.txt holds none of NDBC's spectra" in " ".join(series.notes)


def test_a_meteorological_file_keeps_its_rows_and_gains_the_spectra(read):
    stated = ["00 50 10 2.04 9.09 270", "01 50 10 99.00 99.00 999", "02 50 10 5.00 9.09 270"]
    spectra = ndbc({f"2019 02 06 0{hour} 40": SEA_47 for hour in range(4)})
    stdmet = files.STDMET + "".join(f"2019 02 06 {line}\n" for line in stated)
    series = read({"41010h2019.txt": stdmet, "41010w2019.txt": spectra})
    assert [time[11:] for time in times(series)] == ["00:50", "01:40", "01:50", "02:50", "03:40"]
    assert_has(row(series), hm0_m=2.04, tp_s=9.09, direction_deg=270, tm01_s=files.TM01_S)
    assert [bands(series, i) is not None for i in range(5)] == [True, True, False, False, True]
    assert (series.files[1].good, series.files[1].joined, series.files[1].repeated) == (2, 1, 1)
    assert "1 of its spectra differ in height" in " ".join(series.notes)


def test_a_spectrum_does_not_bring_back_a_sea_that_the_provider_rejected(read):
    series = read({"a.csv": "time,hs_m,flag\n2019-02-06T00:40Z,2.0,bad\n", "w.txt": ndbc({AT: SEA_47})})
    assert series.quality.tolist() == ["bad"] and bands(series) is None


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: ("Station 41010\n\n" + text.rstrip()).encode("utf-8-sig"),
        lambda text: "".join(",".join(line.split()) + ",,\n" for line in text.splitlines()).encode(),
        lambda text: (
            "".join(";".join(line.split()) + "\n" for line in text.splitlines()).replace(".", ",").encode()
        ),
    ],
)
def test_ndbcs_spectra_however_they_were_saved(read, tmp_path, save):
    (tmp_path / "w.csv").write_bytes(save(ndbc({AT: SEA_47, "2019 02 06 01 40": 4 * SEA_47})))
    assert read({}).columns["hm0_m"] == pytest.approx([2, 4])


def test_too_many_spectra_are_refused(read, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_VALUES", 1000)
    heading, line = ndbc({AT: SEA_47}).splitlines(keepends=True)
    (tmp_path / "w.txt.gz").write_bytes(gzip.compress((heading + 30 * line).encode()))
    with pytest.raises(limits.BeyondLimit):
        read({})


def test_the_spt_files_of_a_waves21_folder_join_the_rows_of_its_his_file(read):
    rest = "13.33,289.7,19.5,7.407,{},10.75,8.48,3.97,9.29,12.60,13.63,0.566,0.843,2.21,4.052E-2,25.00,9.90,3"
    rows = {"00:17:59.999": 200.0, "00:47:59.999": 205.0, "01:18:00.000": 210.0}
    his = "".join(f"2005-07-01T{time}Z,{rest.format(hs_cm)}\r\n" for time, hs_cm in rows.items())
    alone = read({"b}2005-07.his": his})
    spectra = {"00h17": files.spt(200, 10), "01h18": files.spt(210, 30), "01h48": files.spt(400, 40)}
    spectra["02h18"] = files.spt()[:900]
    series = read({f"b}}2005-07-01T{time}Z.spt": text for time, text in spectra.items()})
    assert series.time_us[:3].tolist() == alone.time_us.tolist() and times(series)[3:] == ["2005-07-01T01:48"]
    for name, values in alone.columns.items():
        assert series.columns[name][:3].tolist() == values.tolist()
    assert [(found := bands(series, i)) and found["direction_deg"][0] for i in range(4)] == [10, None, 30, 40]
    assert_has(row(series, 3), hm0_m=4.0, tz_s=6.5, tp_s=files.TP_S, direction_deg=40)
    last = bands(series, 3)
    assert last["density_m2_hz"].max() == 60 and "direction_true_deg" not in series.columns
    assert last["a2"][0] + 1j * last["b2"][0] == pytest.approx(0.6 * np.exp(2j * np.radians(40)), abs=1e-4)
    assert "02h18Z.spt is not a whole spectrum" in " ".join(series.notes)
    assert read({}, columns=("tp=none",)).time_us.tolist() == alone.time_us.tolist()


def message(*fields, times=(1615680000,)):
    return "".join("\t".join(map(str, [time, 12345, *np.hstack(fields)])) + "\n" for time in times)


def test_the_messages_in_a_dwr4s_folder_make_one_series(read, tmp_path):
    both, each = (1615680000, 1615681800), np.ones(100)
    sea = densities(files.DWR4_HZ, times=2)  # its bands there are half as wide
    texts = {
        "F20": message(17, sea, times=both),
        "F21": message(17, np.pi / 2 * each, 0.5 * each, times=both),
        "F25": message(17, 2.01, 8.1, 7.5, 6.4, 5.5, 4.1, 3.3, 0.5, 9.1, 2.2, 4.36, 0.5),
        "F26": message(3.4, 8, 12, 2, 1.2, 6, 1.9, 280, 400, 0.7, 100),
        "F28": message(17, 0.6 * each, 0.1 * each, 1.1 * each, times=both),
        "F80": message(0.9, 0.1),
    }
    (tmp_path / "Site{0xF25}2021-04.csv").touch()
    series = read({f"Site{{0x{name}}}2021-03.csv": text for name, text in texts.items()})
    assert times(series) == ["2021-03-14T00:00", "2021-03-14T00:30"]
    assert_has(row(series), hm0_m=2.01, te_s=7.5, tm01_s=6.4, tz_s=5.5, qp=2, tp_s=9.1, hmax_m=3.4)
    assert_has(row(series), direction_deg=np.degrees(4.36), spread_deg=np.degrees(0.5), check_factor=1.1)
    assert_has(row(series, 1), hm0_m=2.0, tp_s=files.TP_S, direction_deg=90)
    assert_has({name: values[0] for name, values in bands(series).items()}, a1=0, b1=0.875, a2=-0.6, b2=-0.1)
    assert " ".join(series.notes).count("skipped") == 2 and "holds no messages" in " ".join(series.notes)
    assert "0xF80}2021-03.csv is a DWR4 message that is not read" in " ".join(series.notes)


def test_a_message_can_still_be_read_by_the_numbers_of_its_columns(read):
    text = message(17, 2.01, 8.1, times=(1615680000, 1615681800))
    with pytest.raises(StationError, match="has 15 columns"):
        read({"Site{0xF25}2021-03.csv": text})
    assert read({}, columns=("time=1", "hs=4")).columns["hm0_m"].tolist() == [2.01, 2.01]


def spotter(spectrum_hour):
    """Return a reply with a sea of 2 m that goes to the north-east, and then one of 4 m with no spectrum."""
    stated = {"peakPeriod": 10.24, "meanPeriod": 8.7, "peakDirection": 225.5}
    waves = [
        stated | {"significantWaveHeight": 2.0 * i, "timestamp": f"2018-02-14T0{i}:27:19.000Z"}
        for i in (1, 2)
    ]
    spectrum = {"frequency": [0.05, 0.1, 0.4], "df": [0.01, 0.01, 0.25], "varianceDensity": [0, 20, 0.2]}
    spectrum |= {"a1": [0.48] * 3, "b1": [0.64] * 3, "a2": [-0.14] * 3, "b2": [0.48] * 3}
    spectrum["timestamp"] = f"2018-02-14T0{spectrum_hour}:27:19.000Z"
    return json.dumps({"data": {"spotterId": "SPOT-0070", "waves": waves, "frequencyData": [spectrum]}})


@pytest.mark.parametrize("hour", [0, 1])
def test_a_spotters_spectrum_joins_its_parameters_even_if_it_is_dated_an_hour_earlier(read, hour):
    series = read({"reply.json": spotter(hour)})
    assert times(series) == ["2018-02-14T01:27", "2018-02-14T02:27"] and bands(series, 1) is None
    coming_from = np.arctan2(3, 4) + np.pi  # it goes 3 east for each 4 north
    assert_has(row(series), hm0_m=2, tp_s=10.24, tm01_s=8.7, direction_true_deg=225.5, te_s=8.5)
    assert_has(row(series), mean_direction_true_deg=np.degrees(coming_from))
    found = bands(series)
    assert found["a2"][0] + 1j * found["b2"][0] == pytest.approx(0.5 * np.exp(2j * coming_from))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (spotter(1)[:-40], "cut off"),
        ('{"data": {"spotterId": "S", "waves": []}}', "no `waves`"),
        ('{"data": {"spotterId": "S", "waves": [3], "frequencyData": [{"df": 1}]}}', "not as Sofar"),
        pytest.param(
            '{"spotterId": "S", "waves": [' + "{}," * 1_500_000, "which is the limit", id="too many values"
        ),
    ],
)
def test_a_faulty_reply_is_refused_for_its_cause(read, text, said):
    with pytest.raises(StationError, match=said):
        read({"reply.json": text})


def test_a_plug_ins_spectra_may_differ_in_their_bands_and_give_only_what_its_file_lacks(read, plug_in):
    class Reader(SeriesReader):
        def recognises(self):
            return True

        def read(self):
            frequency_hz = [[0.1, 0.2, 0.3], [0.1, 0.2, 0.3], [0.05, 0.1, np.nan], [0.1, 0.2, 0.3]]
            spectra = RawSpectra(frequency_hz, [[1, 1, 1], [2.5, 0, 0], [0, 20, np.nan], [1, 1, 1]])
            columns = {"tp": RawColumn([1, 7, np.nan, 1]), "flag": RawColumn(["good", "good", "good", "bad"])}
            return RawSeries(
                [None, "2020-01-02", "2020-01-01", "2020-01-03"], columns, spectra=spectra, unused=["qp"]
            )

    plug_in(Reader)
    series = read({"any": "text"})
    np.testing.assert_allclose(series.columns["hm0_m"], [4, 2, np.nan])
    np.testing.assert_allclose(series.columns["tp_s"], [np.nan, 7, np.nan])
    assert series.columns["tz_s"][:2] == pytest.approx(10) and "qp" not in series.columns
    assert [(found := bands(series, i)) and len(found["density_m2_hz"]) for i in range(3)] == [2, 3, None]


def test_real_files_give_their_providers_values(real_data):
    year = read_series([real_data / "agencies/46042w1996.txt.gz"]).columns["hm0_m"]
    assert (len(year), np.nanmean(year), np.nanmax(year)) == pytest.approx((8712, 2.193, 6.468), abs=5e-4)
    for path, rows in (("spt", 2), ("agencies/spotter_20180214.json", 8)):
        series = read_series([real_data / path])
        (block,) = series.spectra
        integral_m = 4 * np.sqrt(block.arrays["density_m2_hz"] @ block.width_hz)
        assert len(series) == rows and integral_m == pytest.approx(
            series.columns["hm0_m"][block.rows], abs=0.011
        )
    stated = json.loads((real_data / path).read_text())["data"]
    assert bands(series)["direction_deg"] == pytest.approx(stated["frequencyData"][0]["direction"], abs=0.01)
    mean_deg = [wave["meanDirection"] for wave in stated["waves"]]
    assert series.columns["mean_direction_true_deg"] == pytest.approx(mean_deg, abs=0.5)
