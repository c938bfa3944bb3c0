"""What the charts are drawn from, against figures worked out by hand."""

import io
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from station.console.charts.calendar import calendar_edges, calendar_of
from station.console.charts.chart import time_axis, value_axis
from station.console.charts.heights import height_chart
from station.console.formatting import Links
from station.console.pages.history import read_history
from station.store import overview, writing
from station.store.arrays import StoredSpectrum
from station.store.database import Database
from station.store.days import extent
from station.store.overview import Point
from station.times import DAY, HOUR, MINUTE, parse_duration, parse_time
from tests.rigs.hut import T0, stored, write_settings


@pytest.fixture
def settings(tmp_path, database_url):
    return write_settings(tmp_path, station={"database": database_url})


def daily(settings, days):
    with Database(settings.database_url) as database, database.read() as connection:
        return overview.bins(connection, settings.name, calendar_edges(T0, T0 + days * DAY))


def returns(bins):
    (row,) = calendar_of(bins, Links()).rows
    return [cell.percent for cell in row.cells if cell], row.percent


def test_a_bin_leaves_out_rejected_records_and_counts_storm_records_in_its_peak_alone(settings, store):
    day = [("good", 1.0), ("suspect", 3.0), ("bad", 30.0), ("missing", None)]
    store(
        settings,
        *((T0 + 6 * i * HOUR, *slot) for i, slot in enumerate(day)),
        (T0 + HOUR, "good", 7.0, {"kind": "storm"}),
        *((T0 + 2 * DAY + 6 * i * HOUR, "good", 4.0) for i in range(4)),
    )
    bins = daily(settings, 3)
    np.testing.assert_equal(bins.highest_hm0_m, [7, np.nan, 4])
    np.testing.assert_equal(bins.mean_hm0_m, [2, np.nan, 4])
    assert returns(bins) == ([50, 0, 100], 50)


def test_the_gaps_of_an_imported_series_count_against_it_at_its_own_interval(settings, store):
    hourly = [*range(0, 24 * 60, 60), *range(24 * 60, 30 * 60, 60)]
    half_hourly = range(48 * 60, 60 * 60, 30)
    store(settings, *((T0 + m * MINUTE, "good", 1.0, {"kind": "imported"}) for m in (*hourly, *half_hourly)))
    assert returns(daily(settings, 3))[0] == [100, 25, 50]


def test_years_are_read_in_months_whose_returns_are_those_of_their_records(archive):
    with Database(archive.database_url) as database, database.read() as connection:
        first_us, last_us = extent(connection, archive.name)
        sea, bins = read_history(connection, archive.name, first_us, last_us + 1)
    records, months = stored(archive), defaultdict(list)
    for record in (record for record in records if record["kind"] == "scheduled"):
        months[record["start"][:7]].append(100 * (record["quality"] in ("good", "suspect")))
    cells = [cell.percent for row in calendar_of(bins, Links()).rows for cell in row.cells if cell]
    assert cells == pytest.approx([np.mean(month) for month in months.values()]) and min(cells) < 95
    assert np.nanmax(sea.highest_hm0_m) == max(r["hm0_m"] for r in records if r["qartod"] <= 3)


def test_the_spectrogram_has_each_peak_at_its_frequency_and_nothing_of_a_rejected_record(settings, serve):
    frequency_hz = np.arange(1, 101) * 0.005
    slots = [("good", 0.1), ("bad", 0.2), ("suspect", 0.3)]
    records = [
        writing.Record(
            {"start": T0 + i * HOUR, "kind": "scheduled", "judged": quality, "reasons": [], "hm0_m": 2.0},
            StoredSpectrum(frequency_hz, 50 * np.exp(-(((frequency_hz - peak_hz) / 0.02) ** 2))).row(),
        )
        for i, (quality, peak_hz) in enumerate(slots)
    ]
    with Database(settings.database_url) as database, database.write() as connection:
        writing.save_records(connection, settings.name, records, "test", writing.Tally())
    png = serve(settings).get("spectrogram.png?from=2026-03-01&to=2026-03-01T03:00").content
    image = Image.open(io.BytesIO(png)).convert("RGBA")
    light, opacity = np.array(image.convert("LA"))[:, [image.width * i // 6 for i in (1, 3, 5)]].T
    assert opacity.mean(axis=1).tolist() == [255, 0, 255]
    assert 0.4 * (1 - light[[0, 2]].argmax(axis=1) / image.height) == pytest.approx([0.1, 0.3], abs=0.006)


def test_the_line_of_hm0_breaks_at_a_rejected_record_and_its_height_is_nowhere():
    classes = ["good", "good", "bad", "good", "missing", "suspect"]
    points = [
        Point(T0 + i * HOUR, "scheduled", quality, 29.0 if quality == "bad" else 2.0, None, None)
        for i, quality in enumerate(classes)
    ]
    chart = height_chart(points, time_axis(T0, T0 + 5 * HOUR), 6.0, Links())
    assert dict(chart.paths)["sea"].count("M") == 3
    assert 6 < chart.y.high < 10 and not any("29" in probe.text for probe in chart.probes)
    assert [(style, x) for style, x, _ in chart.marks if style != "good"] == [("bad", 40), ("suspect", 100)]
    assert chart.bands == [("missing", 70, 20)]


@given(
    st.integers(parse_time("1800"), parse_time("2300")),
    st.floats(0, np.log(parse_duration("200y") / MINUTE)),
    st.floats(1e-6, 1e4),
)
def test_every_axis_covers_its_data_with_a_few_ticks(start_us, length, highest):
    times, values = time_axis(start_us, start_us + int(MINUTE * np.exp(length))), value_axis(highest)
    assert 1 <= len(times.ticks) <= 10 and all(0 <= times.at(tick.value) <= 100 for tick in times.ticks)
    assert 3 <= len(values.ticks) <= 6 and highest <= values.high * (1 + 1e-6) <= 2.01 * highest
