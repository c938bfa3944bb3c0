"""Files of samples. Each is written from one known sea, and must give that sea back."""

import gzip
import random
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from drivers import Status
from drivers.counter import CounterOptions
from station.errors import StationError
from station.formats.hints import SampleHints
from station.formats.samples.reading import read_samples
from station.times import MINUTE, parse_time

N = 1200
SECONDS = np.arange(N) / 2
METRES = np.round(1.2 * np.sin(0.6 * SECONDS) + 0.7 * np.sin(0.83 * SECONDS + 1), 3)
COUNTS = np.rint(1984 - 119.04 * METRES).astype(int)
START = datetime(1992, 3, 13, 6, tzinfo=UTC)
START_US = parse_time("1992-03-13T06:00Z")
COMMAS = [f"{value:.3f}".replace(".", ",") for value in METRES]


def stamps(form="%Y-%m-%dT%H:%M:%S.%fZ", seconds=SECONDS, zone=UTC):
    return [(START + timedelta(seconds=s)).astimezone(zone).strftime(form) for s in seconds]


def rows(*columns, separator=","):
    return [separator.join(map(str, cells)) for cells in zip(*columns, strict=True)]


def shuffled(lines):
    return random.Random(1).sample(lines, len(lines))


STAMPED = rows(stamps(), COUNTS)
PLAIN = rows(COUNTS)
NUMBERED = rows(np.arange(N) % 256, COUNTS)
ELEVATIONS = ["time,elevation_m", *rows(stamps(), (f"{value:.3f}" for value in METRES))]


class Read:
    def __init__(self, paths, **hints):
        self.notes, self.progress = [], []
        hints = SampleHints(**{"need_times": False, "notify": self.notes.append} | hints)
        self.batches = list(read_samples(paths, hints, lambda *told: self.progress.append(told)))
        self.signal, self.start_us = self.batches[0].signal, self.batches[0].time_us
        self.status = np.concatenate([batch.status for batch in self.batches])
        self.raw = np.concatenate([batch.raw for batch in self.batches])
        self.metres = np.where(self.status < Status.GARBLED, self.signal.metres(self.raw)[:, 0], np.nan)
        self.times_us = np.array([batch.time_of(i) for batch in self.batches for i in range(len(batch))])

    def is_the_sea(self, missing=()):
        expected = np.where(np.isin(np.arange(N), missing), np.nan, METRES)
        np.testing.assert_allclose(self.metres, expected, atol=0.51 / 100)
        assert self.signal.rate_hz == 2


@pytest.fixture
def write(tmp_path):
    def write(lines, name="log.txt", end="\n", encoding="utf-8", last=None):
        (tmp_path / name).write_bytes((end.join(lines) + (end if last is None else last)).encode(encoding))
        return tmp_path / name

    return write


@pytest.mark.parametrize("lines", [PLAIN, NUMBERED, STAMPED, ELEVATIONS], ids=lambda lines: lines[0])
@pytest.mark.parametrize(
    "saved",
    [
        {"encoding": "utf-8-sig", "end": "\r\n"},
        {"encoding": "utf-16"},
        {"encoding": "utf-16-be", "end": "\r"},
        {"encoding": "cp1252", "end": "\n\n"},
        {"last": ""},
        {"last": "\n,,\n\n\x1a"},
    ],
    ids=str,
)
def test_however_it_was_saved(write, lines, saved):
    Read([write(["Bouée de l'Île d'Yeu, depth 88 m", "", *lines], **saved)]).is_the_sea()


DATED = {
    "shuffled": shuffled(STAMPED),
    "newest first": STAMPED[::-1],
    "twice over": STAMPED * 2,
    "each row twice": sorted(STAMPED * 2),
    "whole seconds": rows(stamps("%Y-%m-%d %H:%M:%S"), COUNTS),
    "whole minutes": rows(stamps("%Y-%m-%d %H:%M"), COUNTS),
    "offset": rows(stamps("%Y-%m-%d %H:%M:%S.%f%z", zone=timezone(timedelta(hours=-9.5))), COUNTS),
    "month first": rows(stamps("%m/%d/%Y %I:%M:%S.%f %p"), COUNTS),
    "German": ["Zeit;Heave [m]", *rows(stamps("%d.%m.%Y %H:%M:%S,%f"), COMMAS, separator=";")],
    "two columns": ["DATE\tTIME\tETA", *rows(stamps("%d-%b-%Y"), stamps("%X.%f"), METRES, separator="\t")],
    "quoted": ['"Count" , "Time"', *rows((f'"{c:,}"' for c in COUNTS), stamps(' "%FT%X.%fZ"'))],
    "Unix time in feet": ["time,z (ft)", *rows(START.timestamp() + SECONDS, np.round(METRES / 0.3048, 3))],
    "MATLAB's days": ["time,eta", *rows((f"{727636.25 + s / 86400:.9f}" for s in SECONDS), METRES)],
    "seconds since": ["time (s since 1992-03-13 06:00),eta", *rows(SECONDS, METRES)],
    "centimetres": ["time,heave_cm", *rows(stamps(), np.rint(100 * METRES).astype(int))],
    "one stamp a century out": [*STAMPED[:99], "2092" + STAMPED[99][4:], *STAMPED[99:]],
}


@pytest.mark.parametrize("form", DATED)
def test_dated_rows_give_the_sea_its_rate_and_its_start(write, form):
    read = Read([write(DATED[form])])
    read.is_the_sea()
    assert read.start_us == START_US


UNDATED = {
    "padded": ([f"{count:8d}  " for count in COUNTS], {}),
    "quoted": ([f'"{count}"' for count in COUNTS], {}),
    "savetxt": ([f"{count:.18e}" for count in COUNTS], {}),
    "decimal comma": ([f"{count},0" for count in COUNTS], {}),
    "dated title": (["Tape 12", "1992-03-03", *PLAIN], {}),
    "numbered in a spreadsheet": ([f'"{i % 256}.0","{count}",' for i, count in enumerate(COUNTS)], {}),
    "seconds": (shuffled(rows(SECONDS, METRES, separator="  ")), {}),
    "R's row names": (
        ['"time" "eta"', *rows((f'"{i + 1}"' for i in range(N)), SECONDS, METRES, separator=" ")],
        {},
    ),
    "metres": (COMMAS, {"rate_hz": 2}),
    "centimetres": (rows(np.rint(100 * METRES)), {"rate_hz": 2, "unit": "cm"}),
    "indexed": (["n,eta", *shuffled(rows(range(N), METRES))], {"rate_hz": 2}),
    "named": (["a,b", *rows(-METRES, METRES)], {"rate_hz": 2, "columns": ("heave=b",)}),
}


@pytest.mark.parametrize("form", UNDATED)
def test_undated_rows_begin_at_the_start_given(write, form):
    lines, hints = UNDATED[form]
    read = Read([write(lines)], start_us=START_US, **hints)
    read.is_the_sea()
    assert read.start_us == START_US


@pytest.mark.parametrize(
    ("lines", "tail"),
    [
        (PLAIN, "19"),
        (NUMBERED, f"{N % 256},19"),
        (STAMPED, "1992-03-13T06:10:00.000000Z,19"),
        (STAMPED, "1992-03-13T06:1"),
        (ELEVATIONS, "1992-03-13T06:10:00.000000Z,-1.2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_cut_off_last_line_is_left_out_and_said(write, lines, tail):
    read = Read([write([*lines, tail], last="")])
    read.is_the_sea()
    assert any("cut off" in note for note in read.notes)


def spoilt(lines, changes):
    return [changes.get(i, line) for i, line in enumerate(lines) if changes.get(i, line) is not None]


@pytest.mark.parametrize(
    ("lines", "missing"),
    [
        (spoilt(PLAIN, {0: "NaN", 500: "1?#4"}), [0, 500]),
        (spoilt(NUMBERED, {255: None, 256: None}), [255, 256]),
        (spoilt(STAMPED, {0: stamps()[0] + ",#VALUE!", 7: None, 9: "\0~~"}), [0, 7, 9]),
        (spoilt(STAMPED, {3: stamps()[3] + ",9999"}), [3]),
        (spoilt(ELEVATIONS, {4: stamps()[3] + ",-999", 6: stamps()[5] + ","}), [3, 5]),
        (spoilt([",heave", *rows(range(N), METRES)], {51: None}), [50]),
    ],
    ids=["counts", "numbered", "stamped", "code", "elevations", "indexed"],
)
def test_a_missing_sample_keeps_its_place(write, lines, missing):
    Read([write(lines)], rate_hz=2).is_the_sea(missing)


RANDOM = np.random.default_rng(5)
CLOCKS = {  # the stamps, which rows came, and how far a sample may be from its true time
    "jitter": (SECONDS + RANDOM.uniform(0, 0.2, N), None, 0.2),
    "drift": (SECONDS * 1.001, None, 0.7),
    "bursts": (np.ceil(SECONDS / 2.1) * 2.1, None, 0.5),
    "a stall": (np.where((SECONDS > 100) & (SECONDS < 130), 130, SECONDS), None, 0),
    "most lost": (SECONDS, np.r_[True, RANDOM.random(N - 1) > 0.6], 0),
    "a long gap": (SECONDS, (SECONDS < 100) | (SECONDS > 400), 0),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_poor_clock_loses_no_sample_and_splices_no_gap(write, clock):
    seconds, came, slack_s = CLOCKS[clock]
    came = np.ones(N, bool) if came is None else came
    read = Read([write(rows(stamps(seconds=seconds[came]), COUNTS[came]))])
    good = read.status == Status.GOOD
    assert read.signal.rate_hz == 2 and read.raw[good, 0].tolist() == COUNTS[came].tolist()
    assert np.abs((read.times_us[good] - START_US) / 1e6 - SECONDS[came]).max() <= slack_s


@pytest.mark.parametrize("size", [2, 4, 8, 50])
@pytest.mark.parametrize("apart_s", [0.005, 0.1, 0.3])
def test_lines_that_came_in_bursts_keep_their_rate_and_have_no_gap(write, size, apart_s):
    bursts, within = np.divmod(np.arange(N), size)
    path = write(rows(stamps(seconds=bursts * size / 2 + within * apart_s), COUNTS))
    for read in (Read([path]), Read([path], rate_hz=2)):
        read.is_the_sea()
        assert set(np.diff(read.times_us)) == {500_000}


def test_a_last_minute_that_is_not_full_follows_on(write):
    read = Read([write(DATED["whole minutes"][: N - 112])])
    np.testing.assert_allclose(read.metres, METRES[: N - 112], atol=0.51 / 100)


def test_a_long_run_of_blank_lines_in_a_lone_column_is_a_gap(write):
    lines = ["" if 300 <= i < 400 else value for i, value in enumerate(rows(METRES))]
    read = Read([write(["eta (m)", *lines[:50], "", *["# remark"] * 12, *lines[50:]])], rate_hz=2)
    read.is_the_sea(missing=range(300, 400))
    assert "100 blank lines in long runs" in read.notes[0] and "1 blank lines were passed" in read.notes[1]


def test_a_zone_is_not_silently_ignored_for_the_start(write):
    with pytest.raises(StationError, match="write --start like"):
        Read([write(PLAIN)], start_us=START_US, zone="+10:00")


def test_a_rate_that_leaves_nearly_all_places_empty_is_not_taken_unasked(write):
    bursts, within = np.divmod(np.arange(N), 300)
    path = write(rows(stamps(seconds=bursts * 150 + within * 0.02), COUNTS))
    with pytest.raises(StationError, match=r"50 a second in bursts .* --rate"):
        Read([path])
    assert Read([path], rate_hz=50).signal.rate_hz == 50
    Read([path], rate_hz=2).is_the_sea()


NEXT_DAY = stamps(seconds=86_400 + np.arange(N) / 1.28)
REFUSED = {
    "give the time of its first sample with --start": ([PLAIN], {"need_times": True}),
    "give the samples a second with --rate": ([rows(range(N), METRES)], {}),
    "names no unit; give --unit": ([rows(np.rint(100 * METRES))], {"rate_hz": 2}),
    "is in m, but --unit says cm": ([ELEVATIONS], {"unit": "cm"}),
    "times give 2 Hz, but --rate says 1.28": ([STAMPED], {"rate_hz": 1.28}),
    "sampled at 2 Hz, but .* at 1.28 Hz": ([STAMPED, rows(NEXT_DAY, COUNTS)], {}),
    "so the rate changes": ([STAMPED + rows(NEXT_DAY, COUNTS)], {}),
    "has counts .* but .* has elevations": ([STAMPED, ELEVATIONS], {}),
    "come twice with different samples": ([STAMPED, rows(stamps(), COUNTS[::-1])], {}),
    "as if it held several buoys": ([sorted(STAMPED + rows(stamps(), COUNTS[::-1]))], {}),
    "give --date-order dmy or mdy": ([rows(stamps("03/04/%Y %X.%f"), COUNTS)], {}),
    "name one with --column heave=": ([["a,b", *rows(-METRES, METRES)]], {"rate_hz": 2}),
    "use `station import`": ([["time,hs", *rows(stamps(seconds=SECONDS * 3600), METRES + 3)]], {}),
    "is empty": ([[""]], {}),
    "holds no rows of numbers": ([["Dear colleague,", "the data follow by post."]], {}),
    "damaged or cut off": ([["PK\x03\x04"]], {}),
}


@pytest.mark.parametrize("said", REFUSED)
def test_a_refusal_names_its_cause_and_stands_alone(write, said):
    files, hints = REFUSED[said]
    notes = []
    with pytest.raises(StationError, match=said):
        Read([write(lines, f"{i}.csv") for i, lines in enumerate(files)], notify=notes.append, **hints)
    assert notes == []


def test_whole_numbers_far_from_still_water_are_not_silently_counts(write):
    assert "--unit cm" in Read([write(rows(np.rint(4000 + 100 * METRES).astype(int)))]).notes[0]
    with pytest.raises(StationError, match="--unit cm"):
        Read([write(rows(np.rint(300 + 100 * METRES).astype(int)))])


def test_the_station_s_own_calibration_and_framing_apply(write, tmp_path):
    (tmp_path / "words").write_bytes((COUNTS + 100).astype("<u2").tobytes())
    Read([tmp_path / "words"], counter=CounterOptions(zero=2084, framing="binary-le")).is_the_sea()
    with pytest.raises(StationError, match='framing = "binary-le"'):
        Read([tmp_path / "words"])


@pytest.mark.parametrize(("zero", "scale"), [(1984, -119.04), (1990, -121.5), (0, 100), (0, 1000)])
def test_exported_samples_show_their_own_calibration(write, zero, scale):
    raw = np.rint(zero + scale * METRES).astype(int)
    metres = np.round((raw - zero) / scale, 4)
    read = Read(
        [write(["time,raw,elevation_m,north_m,west_m", *rows(stamps(), raw, metres, metres, -metres)])]
    )
    assert (read.signal.zero, read.signal.scale) == (zero, scale) and type(read.signal.scale) is float
    assert read.raw.T.tolist() == [raw.tolist(), raw.tolist(), (-raw).tolist()][: 1 if scale < 0 else 3]


def test_a_folder_of_gzipped_parts_is_read_in_a_person_s_order(write, tmp_path):
    for part in range(12):
        text = "\n".join(["count", *PLAIN[100 * part : 100 * part + 100], ""])
        (tmp_path / f"part{part}.gz").write_bytes(gzip.compress(text.encode()))
    write(["Logged at the hut."], "README")
    read = Read([tmp_path], start_us=START_US)
    read.is_the_sea()
    assert len(read.notes) == 2 and "README" in read.notes[0] and "likewise 11 more files" in read.notes[1]
    done, totals = zip(*read.progress, strict=True)
    assert list(done) == sorted(done) and len(set(done)) >= 12 and done[-1] == totals[0]


def test_a_cut_off_gzip_file_is_refused(tmp_path):
    (tmp_path / "log.gz").write_bytes(gzip.compress("\n".join(STAMPED).encode())[:-50])
    with pytest.raises(StationError, match="cut-off gzip"):
        Read([tmp_path / "log.gz"])


def test_a_file_larger_than_the_sorting_memory_is_sorted(write, monkeypatch):
    monkeypatch.setattr("station.formats.table.reader.BLOCK_BYTES", 4096)
    monkeypatch.setattr("station.formats.samples.spool.MEMORY_BYTES", 1024)
    monkeypatch.setattr("station.formats.samples.spool.WINDOW_ROWS", 512)
    Read([write(shuffled(STAMPED * 2))]).is_the_sea()


@pytest.mark.parametrize("saved", [{"end": "\r\n"}, {"encoding": "utf-16", "end": "\r"}], ids=str)
def test_raw_files_are_dated_by_name_and_keep_status_north_and_west(write, saved):
    table = np.column_stack([np.arange(2304) % 500 == 7, *RANDOM.integers(-300, 300, (3, 2304))])
    table[100, 0] = 3
    lines = [f"{s:2d},{h:5d},{n:5d},{w:5d}" for s, h, n, w in table]
    late = write(lines, "Site}2005-07-01T00h30Z.raw", **saved)
    early = write(lines[:-2], "Site}2005-07-01T00h00Z.raw", **saved)
    read = Read([late, early], need_times=True)
    assert (read.signal.rate_hz, read.signal.scale) == (1.28, 100)
    assert read.times_us[[0, 2304]].tolist() == [parse_time("2005-07-01") + n * 30 * MINUTE for n in (0, 1)]
    assert read.raw[2304:].tolist() == table[:, 1:].tolist()
    assert read.status[[7, 100, 2302, 2303]].tolist() == [
        Status.CORRECTED,
        Status.GARBLED,
        *[Status.LOST] * 2,
    ]


@pytest.mark.parametrize("separator", [",", ";"], ids=["as written", "edited"])
def test_a_gps_buoys_gaps_are_marked_in_raw_files_and_no_other_buoy_loses_a_sample(write, separator):
    def read(north_cm):
        lines = [separator.join(map(str, (0, n % 90, cm, 3))) for n, cm in enumerate(north_cm)]
        return Read([write(lines, "Site}2005-07-01T00h00Z.raw")])

    sea_cm, gaps = np.random.default_rng(0).integers(-150, 150, 600), [0, 1, *range(300, 500)]
    gps_cm = 2 * sea_cm + np.isin(np.arange(600), gaps)
    marked = read(gps_cm)
    assert marked.status.tolist() == [Status.GPS_GAP if n in gaps else Status.GOOD for n in range(600)]
    assert marked.raw[:, 1].tolist() == gps_cm.tolist()
    for north_cm in (sea_cm, np.repeat([0, 1, 0, -1, 0, 2], 100), [*gps_cm, *sea_cm]):
        assert not read(north_cm).status.any()


def test_real_cdip_heave_has_its_one_gap(real_data):
    path = real_data / "cdip-067" / "heave-2020-12-25.csv"
    read = Read([path])
    table = np.genfromtxt(path, delimiter=",", skip_header=1, usecols=(1, 2, 3))
    good = read.status == Status.GOOD
    assert read.raw[good].tolist() == table[np.isfinite(table[:, 0])].tolist()
    steps = np.diff(read.times_us[good])
    assert read.signal.rate_hz == 1.28 and steps[steps > MINUTE] / MINUTE == pytest.approx([30], abs=0.1)


def test_real_hxv_lines_gzipped_under_any_name_keep_the_buoy_s_reports(real_data, tmp_path):
    (tmp_path / "log").write_bytes(gzip.compress((real_data / "hxv" / "still-buoy.hxv").read_bytes()))
    read = Read([tmp_path / "log"])
    assert [(read.status == status).sum() for status in (Status.GOOD, Status.GPS_GAP)] == [9899, 586]
    assert read.batches[0].reports[-1].values["latitude"] == pytest.approx(51.6963, abs=1e-4)
