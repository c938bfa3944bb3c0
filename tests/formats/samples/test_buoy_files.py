"""The displacements on a Spotter's card, and those that Datawell's software writes for a DWR4."""

import numpy as np
import pytest

from station.errors import StationError
from station.formats.hints import SampleHints
from station.formats.samples.reading import read_samples
from station.formats.series.reading import read_series
from station.times import parse_time

START_S = 1615680000
HEADING = "millis,GPS_Epoch_Time(s),outx(mm),outy(mm),outz(mm)"
HEAVE_MM = np.arange(60) * 10 - 300


def read(*paths, **options):
    """Return the one batch of some files, its metres of heave, north and west, and the remarks."""
    notes = []
    (batch,) = read_samples(paths, SampleHints(notify=notes.append, **options))
    assert batch.time_us == parse_time("2021-03-14T00:00Z")
    return batch, batch.signal.metres(batch.raw), " ".join(notes)


def card_rows(extra=""):
    marks = {0: "I", 7: "V"}
    rows = (
        f"{400 * i},{START_S + 0.4 * i:.2f},100.00,200.00,{z:.2f},{extra}" for i, z in enumerate(HEAVE_MM)
    )
    return "".join(f"{row}{marks.get(i, '')}\n" for i, row in enumerate(rows))


@pytest.mark.parametrize(("heading", "extra"), [(HEADING, ""), (HEADING + ",outn(mm)", "5.00,")])
def test_a_card_gives_its_displacements_and_marks_and_its_other_files_are_skipped(tmp_path, heading, extra):
    (tmp_path / "0000_FLT.CSV").write_text(f"{heading}\n")
    (tmp_path / "0001_FLT.CSV").write_text(f"{heading}\n1,0.00,0.00,0.00,0.00,{extra}I\n{card_rows(extra)}")
    (tmp_path / "0001_SST.CSV").write_text("millis,value\n1000,12.5\n2000,12.6\n")
    (tmp_path / "0001_SPC.CSV").write_text("type,millis\nSPEC,1,2,3,4\n")
    batch, metres, notes = read(*sorted(tmp_path.iterdir()))
    assert batch.signal.rate_hz == 2.5 and np.flatnonzero(~batch.usable).tolist() == [0, 7]
    assert metres[8:] == pytest.approx(np.array([[z / 1000, 0.2, -0.1] for z in HEAVE_MM[8:]]))
    assert "not its SPC, SST files" in notes and "no time from the satellites" in notes
    assert read(tmp_path, columns=("flag=none",))[0].usable.all()
    with pytest.raises(StationError, match="station replay"):
        read_series([tmp_path])


def test_the_table_of_sofars_parser_keeps_its_directions(tmp_path):
    rows = (
        f"2021,3,14,0,0,{400 * i // 1000},{400 * i % 1000},0.1,0.2,{z / 1000}\n"
        for i, z in enumerate(HEAVE_MM)
    )
    (tmp_path / "d.csv").write_text("# year,month,day,hour,min,sec,msec, x (m), y(m), z(m)\n" + "".join(rows))
    batch, metres, notes = read(tmp_path / "d.csv")
    assert batch.signal.rate_hz == 2.5 and metres[0] == pytest.approx([-0.3, 0.2, -0.1])
    assert "--timezone" not in notes


@pytest.mark.parametrize(
    ("name", "statuses"), [("a.csv", "grb"), ("a.csv", "-=!"), ("Site{disp}2021.csv", "012")]
)
def test_a_dwr4s_displacements_are_read_and_its_messages_skipped(tmp_path, name, statuses):
    marks = {3: statuses[1], 5: statuses[2]}
    rows = (
        f"{START_S + i / 2.56:.3f}\t{marks.get(i, statuses[0])}\t{z / 1000}\t0.2\t-0.1\n"
        for i, z in enumerate(HEAVE_MM)
    )
    (tmp_path / name).write_text("".join(rows))
    (tmp_path / "Site{0xF81}2021-03.csv").write_text(f"{START_S}\t12345\t285.1\n")
    batch, metres, notes = read(*sorted(tmp_path.iterdir()))
    assert batch.signal.rate_hz == 2.56 and np.flatnonzero(~batch.usable).tolist() == [5]
    assert metres[3] == pytest.approx([-0.27, 0.2, -0.1]) and "holds the DWR4's messages" in notes


def test_a_real_card_file(real_data):
    batches = list(read_samples([real_data / "agencies/0002_FLT.csv"], SampleHints()))
    assert (batches[0].time_us, batches[0].signal.rate_hz) == (parse_time("2024-09-23T14:54:24.4Z"), 2.5)
    assert sum(int((~batch.usable).sum()) for batch in batches) == 29  # the rows that end with I or V
