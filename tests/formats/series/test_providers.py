"""The tables of providers and those with one variable to a row, with made-up values."""

import numpy as np
import pytest

from station.errors import StationError
from station.formats.hints import SampleHints, SeriesHints
from station.formats.samples.reading import read_samples
from station.formats.series.reading import read_series
from station.formats.series.reference import read_reference
from station.times import format_time

NORA10 = (
    " NORA10 DATA\n LATITUDE: 60.00, LONGITUDE:   2.00\n     TOTAL SEA   WIND SEA   SWELL\n"
    "YEAR  M  D  H  W10   HS   TP   TM DIRP DIRM    HS   TP DIRP    HS   TP DIRP"
)
NORA10_ROW = "2021  3  4  {}  5.0  2.5  9.0  7.1 200. 320.   0.3  3.2  20.   2.4  9.2 310."
MANLY = "WAVE DATA\n\n Date/Time, Hsig (m), Hmax (m), T P1 (s), WDIR_BUOY (deg, TN)"
MANLY_ROW = "04-MAR-2021 1{}:00, 2.5, 4, 9, 200"
# The headings, a row for each hour, and the key of its direction.
TABLES = {
    "nora10": (NORA10, NORA10_ROW, "direction_true_deg"),
    "manly": (f"SYDNEY {MANLY}", MANLY_ROW, "direction_true_deg"),
    "manly, saved again": (f"SYDNEY {MANLY},Note", f"{MANLY_ROW},,checked", "direction_true_deg"),
    "meds": ("STN_ID,DATE,Q_FLAG,VCAR,VTPK,", "C1,03/04/2021 0{}:00,5,2.5,9", None),
    "meds since 2020": ("STN_ID,DATE,Q_FLAG,VCAR,VTPK,VWH$,VTP$,", "C1,03/04/2021 0{}:00,0,,,2.5,9", None),
    "marine institute": (
        "station_id,time,WaveHeight,MeanWaveDirection,ThTp,Tp,QC_Flag\n,UTC,meters,degrees,degrees,seconds,",
        "M9,2021-03-04T0{0}:00:00Z,2.5,100,200,9,{0}",
        "direction_true_deg",
    ),
    "cdip": (
        "waveTime,waveFlagPrimary,waveHs,waveTp,waveDp",
        "2021-03-04 0{}:00,2,2.5,9,200",
        "direction_true_deg",
    ),
    "ndbc": ("YYYY MM DD hh WVHT DPD APD", "2021 03 04 0{} 2.5 9 6", None),
    "puertos": (
        "Valor nulo: -9999.9\nFecha (GMT)\tAltura Signif. del Oleaje(m)\tPeriodo de Pico(s)\t"
        "Direcc. Media de Proced.(0=N,90=E)\tDirecc. de pico de proced.(0=N,90=E)\tNota",
        "2021 03 04 0{}\t2.5\t9\t100\t200\trevisado",
        "direction_deg",
    ),
    "numbered": ("time_index,significant_wave_height_0 (m),peak_period_0", "2021-03-04T0{}:00Z,2.5,9", None),
    "spelt out": (
        "Date,Wave Mean Height,Wave Significant Height (m),Period peak",
        "2021-03-04T0{}Z,1,2.5,9",
        None,
    ),
}


@pytest.mark.parametrize("provider", TABLES)
def test_a_provider_s_table_needs_no_option(read_lines, provider):
    headings, row, direction = TABLES[provider]
    lines = [headings, row.format(0), row.format(1)]
    series = read_lines(*lines)
    assert format_time(int(series.time_us[0])) == "2021-03-04T00:00:00Z"
    assert series.quality.tolist() == ["good", "good"]
    assert [series.columns[key][0] for key in ("hm0_m", "tp_s")] == [2.5, 9]
    assert direction is None or series.columns[direction][0] == 200
    assert not any("names no" in note or "name no zone and" in note for note in series.notes)
    with pytest.raises(StationError, match="but --timezone says"):
        read_lines(*lines, zone="-03:00")


def test_manly_s_zone_is_applied_only_to_a_file_that_shows_it_is_the_laboratory_s(read_lines):
    lines = [MANLY, MANLY_ROW.format(0), MANLY_ROW.format(1)]
    unnamed = read_lines(*lines)
    assert format_time(int(unnamed.time_us[0])) == "2021-03-04T10:00:00Z"
    assert "give --timezone +10:00" in unnamed.notes[0]
    assert format_time(int(read_lines(*lines, name="CRHDOW 2021.csv").time_us[0])) == "2021-03-04T00:00:00Z"


def test_similar_headings_do_not_get_a_provider_s_flags(read_lines):
    with pytest.raises(StationError, match="unclear meaning"):
        read_lines("station_id,time,wave_height,qc_flag", "A,2021-03-04,2,0", "A,2021-03-05,2,1")


def test_nora10_s_points_are_kept_apart_and_its_wind_is_a_reference(tmp_path):
    for name, title in (("a", NORA10), ("b", NORA10.replace("60.00", "65.00"))):
        (tmp_path / name).write_text("\n".join([title, *map(NORA10_ROW.format, range(4)), ""]))
    with pytest.raises(StationError, match="'60,2', '65,2'"):
        read_series([tmp_path])
    assert set(read_reference([tmp_path / "a"], SeriesHints(columns=("wind=W10",))).series.hm0_m) == {5}


def test_of_numbered_columns_the_period_goes_with_the_chosen_height(read_lines):
    names = [f"{name}_{i}" for name in ("significant_wave_height", "peak_period") for i in (0, 1)]
    lines = [f"time,{','.join(names)}", "2021-03-04,1,2,7,9", "2021-03-05,1,2,7,9"]
    with pytest.raises(StationError, match="could be hs"):
        read_lines(*lines)
    assert read_lines(*lines, columns=(f"hs={names[1]}",)).columns["tp_s"].tolist() == [9, 9]


def test_a_last_row_that_ends_in_a_point_like_the_others_is_whole(tmp_path):
    (tmp_path / "a").write_text("\n".join([NORA10, *map(NORA10_ROW.format, range(4))]))
    assert len(read_series([tmp_path])) == 4


def test_a_row_of_units_may_begin_with_empty_cells(read_lines):
    series = read_lines("site\ttime\tHs\tTp", "\t\tft\ts", *(f"A\t2021-03-0{i}\t10\t9" for i in (1, 2)))
    assert series.columns["hm0_m"].tolist() == [3.048] * 2


def test_a_column_of_milliseconds_counts_and_x_and_y_may_be_named(tmp_path):
    rows = [f"2021,3,14,0,0,{i * 400 // 1000},{i * 400 % 1000},0.1,0.2,0.3" for i in range(100)]
    headings = "year,month,day,hour,min,sec,millisecond,x,y,z (m)"
    (tmp_path / "displacement.csv").write_text("\n".join([headings, *rows, ""]))
    (batch,) = read_samples([tmp_path], SampleHints(columns=("east=x", "north=y")))
    assert batch.signal.rate_hz == 2.5 and len(batch) == 100
    assert batch.signal.metres(batch.raw)[0] == pytest.approx([0.3, 0.2, -0.1])


LONG = [
    "variable,platform_id,time,value,value_qc",
    "TEMP,62,2021-03-04T00:00Z,11,1",
    "VTPK,62,2021-03-04T02:00Z,7,4",
    "VTPK,62,2021-03-04T00:00Z,9,1",
    "VPED,62,2021-03-04T00:00Z,200,0",
    "VAVH,62,2021-03-04T00:00Z,1.4,1",
    *(f"VHM0,62,2021-03-04T0{i}:00Z,{1.5 + i},{flag}" for i, flag in enumerate((1, 0, 1, 3))),
]


def test_one_variable_to_a_row(read_lines):
    series = read_lines(*LONG)
    assert series.quality.tolist() == ["good", "good", "good", "bad"]
    expected = {
        "hm0_m": [1.5, 2.5, 3.5],
        "tp_s": [9, np.nan, np.nan],
        "direction_true_deg": [200, np.nan, np.nan],
    }
    np.testing.assert_equal({key: series.columns[key][:3].tolist() for key in expected}, expected)
    assert "not used: 'TEMP'" in series.notes[-1]
    assert read_lines(*LONG, "VHM0,62,2021-03-05T00:00Z,#DIV/0!,1").quality[-1] == "missing"
    assert len(read_lines(*LONG, "vhm0 ,62,2021-03-05T00:00Z,1,1")) == 5
    assert read_lines(*LONG, columns=("hs=vavh",)).columns["hm0_m"].tolist() == [1.4]
    with pytest.raises(StationError, match="2 sites, '62', '63'"):
        read_lines(*LONG, "VHM0,63,2021-03-05T00:00Z,1,1")


def test_variables_have_their_own_units_and_may_be_named(read_lines):
    lines = ["Date;Parameter;Value;Unit", "2021-03-04;Golfhoogte;150;cm", "2021-03-04;Peak period;9,5;s"]
    with pytest.raises(StationError, match="its variables are 'Golfhoogte', 'Peak period'"):
        read_lines(*lines)
    series = read_lines(*lines, columns=("hs=Golfhoogte",))
    assert (series.columns["hm0_m"].tolist(), series.columns["tp_s"].tolist()) == ([1.5], [9.5])
    with pytest.raises(StationError, match="are in cm and some in m"):
        read_lines(*lines, "2021-03-05;Golfhoogte;2;m", columns=("hs=Golfhoogte",))
