"""Files of several sites are never read as one."""

import numpy as np
import pytest

from station.cli.options.common import PeriodOptions
from station.cli.options.files import SeriesFileOptions
from station.cli.options.study import StudyOptions
from station.errors import StationError
from station.formats.hints import SampleHints, SeriesHints
from station.formats.samples.reading import read_samples
from station.formats.series.classes import read_classes
from station.formats.series.reading import read_series
from station.formats.series.reference import read_reference

TIMES = [f"{each}Z" for each in np.datetime64("2021-03-14T00:00") + 60 * np.arange(60)]


def two_sites(first, second, *, together=False):
    """Return 30 rows of 4 m at one site and 30 of 1 m at the other, at the same times or in turn."""
    later = TIMES[:30] if together else TIMES[30:]
    return [f"{first},{time},4" for time in TIMES[:30]] + [f"{second},{time},1" for time in later]


@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize(
    ("headings", "first", "second", "named", "options"),
    [
        ("buoy_id,Name", "1,Outer Bank", "2,Inner Bay", r"'Outer Bank \(1\)', 'Inner", {"site": "inner-bay"}),
        ("buoy_id,Name", "1,Outer Bank", "2,Inner Bay", "2 sites", {"site": "2"}),
        ("Station", "46042", "46022", "'46042', '46022'", {"site": "46022"}),
        ("lat,lon", "51.2,-4.3", "50.1,-5.5", "'50.1,-5.5'.*--position", {"position": (50, -5)}),
        ("lat,lon", "51.2,-4.3", "50.1,-5.5", "'51.2,-4.3'", {"site": "50.1,-5.5"}),
        ("site,lat,lon", "A,51.2,-4.3", "B,50.1,-5.5", "'A', 'B'", {"position": (50, -5)}),
    ],
)
def test_several_sites_are_refused_until_one_is_chosen(
    read_lines, headings, first, second, named, options, together
):
    lines = [f"{headings},time,Hs (m)", *two_sites(first, second, together=together)]
    with pytest.raises(StationError, match=named) as refusal:
        read_lines(*lines)
    assert "--site" in str(refusal.value)
    series = read_lines(*lines, **options)
    assert series.columns["hm0_m"].tolist() == [1] * 30 and series.files[0].rows == 30


def test_near_points_are_two_sites_only_if_their_times_coincide(read_lines):
    near = ("51.20,-4.30", "51.21,-4.30")
    assert len(read_lines("lat,lon,time,hs", *two_sites(*near))) == 60
    with pytest.raises(StationError, match="2 sites"):
        read_lines("lat,lon,time,hs", *two_sites(*near, together=True))


def test_a_buoy_adrift_or_without_a_fix_is_one_site(read_lines):
    places = (
        ["51.2,-4.3"] * 15 + ["0,0"] * 13 + ["9999,9999"] * 12 + [f"{51.2 + i / 50},-4" for i in range(20)]
    )
    assert len(read_lines("lat,lon,time,hs", *map("{},{},2".format, places, TIMES))) == 60


def test_the_names_of_storms_and_the_numbers_of_rows_are_not_sites(read_lines):
    assert len(read_lines("id,Name,time,hs", *(f"{i},Storm {i},{t},5" for i, t in enumerate(TIMES)))) == 60


def test_a_name_on_the_first_of_its_rows_stands_for_them_all(read_lines):
    names = ["A", *[""] * 29, "B", *[""] * 29]
    lines = ["site,time,hs", *map("{},{},{}".format, names, TIMES, [4] * 30 + [1] * 30)]
    assert read_lines(*lines, site="B").columns["hm0_m"].tolist() == [1] * 30


def test_the_user_may_say_that_the_sites_are_one_or_name_their_column(read_lines):
    lines = two_sites("Pier", "New Pier")
    assert len(read_lines("site,time,hs", *lines, site="all")) == 60
    assert len(read_lines("Ort,time,hs", *lines, columns=("site=Ort",), site="Pier")) == 30
    with pytest.raises(StationError, match="no site 'Quay' for --site; it holds 'Pier', 'New Pier'"):
        read_lines("site,time,hs", *lines, site="Quay")


@pytest.mark.parametrize(
    ("headings", "first", "second", "options"),
    [
        ("site", "Pier", "New Pier", {"site": "new pier"}),
        ("lat,lon", "51.2,-4.3", "50.1,-5.5", {"position": (50, -5)}),
    ],
)
def test_files_of_different_sites_are_not_joined(tmp_path, headings, first, second, options):
    lines, paths = two_sites(first, second), [tmp_path / "a.csv", tmp_path / "b.csv"]
    for path, rows in zip(paths, (lines[:30], lines[30:]), strict=True):
        path.write_text("\n".join([f"{headings},time,hs", *rows, ""]))
    with pytest.raises(StationError, match=r"a\.csv and .*b\.csv are of different sites.*--site"):
        read_series(paths)
    series = read_series(paths, SeriesHints(**options))
    assert series.columns["hm0_m"].tolist() == [1] * 30
    assert any(note.startswith("skipped") and "a.csv" in note for note in series.notes)
    assert len(read_series(paths, SeriesHints(site="all"))) == 60


def test_wind_and_classes_keep_their_sites_apart(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("\n".join(["station,time,wind (m/s)", *two_sites("A", "B"), ""]))
    with pytest.raises(StationError, match="2 sites"):
        read_reference([path])
    assert set(read_reference([path], SeriesHints(site="B")).series.hm0_m) == {1}
    path.write_text("site,lower_m,upper_m,count\nA,0,1,500\nA,1,2,100\nB,0,1,200\nB,1,2,300\n")
    with pytest.raises(StationError, match="2 sites"):
        read_classes([path])
    assert read_classes([path], SeriesHints(site="B")).counts.tolist() == [200, 300]


def test_samples_keep_their_sites_apart(tmp_path):
    rows = [f"{'AB'[i // 50]},{1_615_680_000 + i / 2},{(0.5, -0.25)[i // 50]}" for i in range(100)]
    files = {"both": rows, "a": rows[:50], "b": rows[50:]}
    for name, lines in files.items():
        (tmp_path / name).write_text("\n".join(["buoy,time,heave (m)", *lines, ""]))
    for paths in ([tmp_path / "both"], [tmp_path / "a", tmp_path / "b"]):
        with pytest.raises(StationError, match="'A', 'B'; choose one with --site"):
            list(read_samples(paths, SampleHints()))
        (batch,) = read_samples(paths, SampleHints(site="B"))
        assert batch.signal.metres(batch.raw).ravel().tolist() == [-0.25] * 50


def test_the_neighbour_that_fills_gaps_does_not_take_the_site_s_option(tmp_path):
    (path := tmp_path / "two.csv").write_text("\n".join(["site,time,hs", *two_sites("A", "B"), ""]))
    options = {"period": PeriodOptions(), "file_options": SeriesFileOptions(site_name="B")}
    assert "site from 'site'" in StudyOptions(files=[path], **options).study().notes[-1]
    with pytest.raises(StationError, match="choose one with --fill-from-site NAME"):
        StudyOptions(files=[path], fill_from=[path], **options).study()


@pytest.mark.slow
def test_analyse_names_the_columns_that_it_left_out(cli, tmp_path):
    (tmp_path / "heave.csv").write_text(
        "x,y,z (m)\n" + "".join(f"1,2,{np.sin(i / 2):.2f}\n" for i in range(600))
    )
    [note] = cli.json("analyse", "heave.csv", "--rate", "2")["notes"]
    assert "heave from 'z (m)'; not used: 'x', 'y' (for directions, give --column north=" in note
