"""History, and the lists of records and storms, against figures worked out by hand."""

import base64
import csv
import io
import json
import re
from html import unescape
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import sqlalchemy as sa
from PIL import Image

from station.console.charts.polar import polar_chart
from station.console.display import Display, displaying
from station.console.pages import history
from station.logbook.entries import Deployment, Maintenance, Overrule
from station.store import overview, sqlite, tables, writing
from station.store.arrays import StoredSpectrum
from station.store.database import Database
from station.store.imports import remove_series
from station.store.logbook import add_entry
from station.store.queries import Selection
from station.times import DAY, HOUR, MINUTE, format_time, parse_time, to_datetime
from station.waves.north import North
from tests.rigs.hut import T0, write_settings

IMPORTED, STORM = {"kind": "imported", "samples": None, "rate_hz": None}, {"kind": "storm"}


@pytest.fixture
def settings(tmp_path, database_url):
    return write_settings(tmp_path, station={"database": database_url})


def change(settings, function, *arguments):
    with Database(settings.database_url) as database, database.write() as connection:
        return function(connection, settings.name, *arguments)


def words(page):
    return " ".join(unescape(re.sub("<[^>]*>", " ", page)).split())


def probes(page):
    return json.loads(re.search("data-probes='(.*?)'", page)[1])


@pytest.mark.parametrize("mathematics", [True, False])
def test_a_bin_has_a_circular_mean_for_each_north_and_knows_a_repaired_wave(
    settings, store, monkeypatch, mathematics
):
    if not mathematics:
        monkeypatch.setattr(sqlite, "_has_mathematics", lambda: False)
    store(
        settings,
        (T0 + 6 * HOUR, "good", 1, {"direction_true_deg": 350, "direction_deg": 90, "hmax_m": 2}),
        (T0 + DAY, "good", 1, {"direction_true_deg": 20, "hmax_m": 3, "hmax_repaired": True}),
        (T0 + DAY + HOUR, "bad", 1, {"direction_true_deg": 180, "hmax_m": 30}),
        (T0 + DAY + 2 * HOUR, "good", 1, {"direction_deg": 200}),
        (T0 + DAY + 3 * HOUR, "good", 1, IMPORTED | {"direction_deg": 100}),
        (T0 + 3 * DAY, "good", 1, {"direction_true_deg": 90, "hmax_m": 3, "hmax_repaired": True}),
        (T0 + 3 * DAY + HOUR, "good", 1, {"direction_true_deg": 270, "hmax_m": 4}),
    )
    bins = change(settings, overview.bins, [T0 + 5 * HOUR, T0 + 2 * DAY + 5 * HOUR, T0 + 5 * DAY])
    means = [bins.mean_direction_deg[north] for north in North]
    np.testing.assert_allclose(means, [[5, np.nan], [200, np.nan], [100, np.nan]])
    assert bins.hmax_m.tolist() == [3, 4] and bins.hmax_repaired.tolist() == [True, False]


def test_the_summary_of_days_follows_every_change_to_the_records(settings, store):
    def highest():
        return change(settings, overview.bins, [T0, T0 + 9 * DAY]).highest_hm0_m[0]

    store(settings, *((T0 + i * DAY, "good", i) for i in (1, 2, 3)), (T0 + 4 * DAY, "good", 4, IMPORTED))
    change(settings, lambda connection, _: connection.execute(sa.delete(tables.record_days)))
    assert highest() == 4  # as release 1.0.0 left it
    store(settings, (T0, "good", 0.5))
    assert highest() == 4
    change(settings, remove_series, None, None)
    assert highest() == 3
    change(settings, add_entry, Overrule(start_us=T0 + 3 * DAY, stop_us=T0 + 4 * DAY, quality="bad"))
    assert highest() == 2
    store(settings, (T0 + 2 * DAY, "good", 1.5))
    assert highest() == 1.5
    change(settings, lambda to, name: writing.delete_records(to, Selection(name, T0 + 2 * DAY)))
    assert highest() == 1


@pytest.mark.parametrize("zone", ["Europe/London", "Asia/Kolkata", "America/St_Johns"])
@pytest.mark.parametrize("days", [300, 900])
def test_bins_of_days_begin_at_local_midnight(zone, days):
    with displaying(Display(ZoneInfo(zone))):
        edges = history._bin_edges(T0, T0 + days * DAY)
        parts = history.calendar_edges(T0, T0 + days * DAY, 15)[1:-1]
    assert edges[0] <= T0 < edges[1] and edges[-2] < T0 + days * DAY <= edges[-1]
    assert {f"{to_datetime(edge).astimezone(ZoneInfo(zone)):%H:%M}" for edge in edges + parts} == {"00:00"}


def test_history_links_to_the_highest_says_which_north_and_marks_the_logbook(settings, store, serve):
    store(
        settings,
        (T0, "good", 8.44, {"hmax_m": 12, "direction_true_deg": 359.8}),
        (T0 + HOUR, "suspect", 7, STORM | {"hmax_m": 14, "hmax_repaired": True, "direction_deg": 10}),
        (T0 + 2 * HOUR, "bad", 29, {"hmax_m": 39, "direction_deg": 123}),
    )
    times = {"start_time": T0 + MINUTE, "peak_time": T0 + HOUR, "end_time": T0 + 3 * HOUR}
    storm = times | {"peak_hm0_m": 8.87, "threshold_m": 6}
    change(settings, lambda to, name: writing.put(to, tables.storms, storm | {"station": name}))
    change(settings, add_entry, Deployment(id=1, start_us=T0 + HOUR, serial="<b>7"))
    change(settings, add_entry, Maintenance(start_us=T0 + 5 * HOUR, stop_us=T0 + 6 * HOUR, note="new aerial"))
    client = serve(settings)
    page, storms = client.get("history?from=2026-03-01&to=2026-03-01T10:00").text, client.get("storms").text
    for shown in (page, storms):
        assert re.search(r'T00:00:00Z&amp;kind=scheduled"[^>]*><b>8.44<', shown) and "8.87" in shown
        assert re.search(r'T01:00:00Z&amp;kind=storm#trace"[^>]*>(<b>)?\*14.00<', shown)
        assert "over other stretches than the records" in shown and "39.00" not in shown
    first, second, third = (" ".join(probe[3].split()) for probe in probes(page))
    assert first == "Hm0 8.44 m · Hmax 12.00 m · from 0°, true north" and third == "Rejected"
    assert "Hmax 14.00 m (repaired) · from 10°, buoy's north" in second
    assert re.findall('<path class="(north-[a-z]+)" d="M[0-9 ]*h0"', page) == ["north-true", "north-buoy"]
    assert 'band maintenance" x="50.0%" width="10.0%"' in page and 'band deployment" x="10.0%"' in page
    assert "deployment 1, &lt;b&gt;7" in page and "new aerial" in page


def test_the_start_of_1970_is_a_time_like_any_other(settings, store, serve):
    store(settings, *((hours * HOUR, "good", 2) for hours in (-60, -30)))
    client = serve(settings)
    assert "to 30 Dec 1969 18:10" in words(client.get("history?last=all").text)
    assert "1 Jan 1970 00:00 to 1 Jan 1970 00:10" in words(client.get("history?from=1970").text)
    assert 'title="Earlier"' in (page := client.get("history?from=1970-01-02&to=1970-01-03").text)
    assert "history?from=1970-01-01T00:00:00Z&amp;to=1970-01-02" in page
    assert "to=1970-01-01T00:00:00Z" in client.get("history?from=1969-12-28&to=1969-12-30").text


def test_a_storm_record_that_repeats_a_scheduled_one_is_listed_once(settings, store, serve):
    store(
        settings,
        *((T0, "good", 7, kind) for kind in ({}, STORM)),
        (T0 + 10 * MINUTE, "good", 7, STORM),  # it only overlaps
        (T0 + HOUR, "good", 7, {"data_start": T0 + HOUR + MINUTE}),  # a stand-in has other samples
        (T0 + HOUR, "good", 7, STORM),
        (T0 + 2 * HOUR, "bad", 7),
        (T0 + 2 * HOUR, "good", 7, STORM),
    )
    client = serve(settings)
    for query, rows, stored in (("", 6, 7), ("?kind=all", 7, 7), ("?kind=storm", 4, 4)):
        assert client.get(f"records{query}").text.count('href="record?') == rows
        assert len(list(csv.DictReader(io.StringIO(client.get(f"download/records.csv{query}").text)))) == rows
        assert len(client.get(f"download/records.json{query}").json()) == rows
        assert len(client.get(f"api/records{query}").json()) == stored


def test_an_imported_series_has_storms_that_are_not_the_watch_s(settings, store, serve):
    heights_m = {0: 5, 3: 6.5, 6: 5.9, 9: 7.5, 12: 4, 30: 6.0, 48: 7, 51: 7.2, 96: 3, 200: 8, 203: 2}
    store(settings, *((T0 + hours * HOUR, "good", hm0_m, IMPORTED) for hours, hm0_m in heights_m.items()))
    store(settings, (T0 + 7 * HOUR, "bad", 25, IMPORTED))
    client = serve(settings)

    def listed(query=""):
        found = client.get(f"api/storms{query}").json()
        hours = [[(parse_time(each[key]) - T0) // HOUR for key in ("start", "peak", "end")] for each in found]
        return [
            (*at, s["peak_hm0_m"], s["cut_short"], s["source"]) for at, s in zip(hours, found, strict=True)
        ]

    first, second = (3, 9, 12, 7.5, False, "imported"), (48, 51, 51, 7.2, True, "imported")
    assert listed() == [first, second, (200, 200, 203, 8, False, "imported")]
    assert listed(f"?from={format_time(T0 + 10 * HOUR)}&to={format_time(T0 + 49 * HOUR)}") == [first, second]
    assert listed(f"?limit=1&after={format_time(T0 + 3 * HOUR)}") == [second]
    assert "Storms in imported records 3" in words(client.get("history?last=all").text)
    assert client.get("storms").text.count('"tag imported"') == 3
    status = client.get("api/status").json()
    assert status["storm_event"] is None and not status["storm"]
    times = {"start_time": T0 + 201 * HOUR, "peak_time": T0 + 202 * HOUR, "end_time": T0 + 204 * HOUR}
    storm = times | {"peak_hm0_m": 8.1, "threshold_m": 6}
    change(settings, lambda to, name: writing.put(to, tables.storms, storm | {"station": name}))
    assert listed() == [first, second, (201, 202, 204, 8.1, False, "watch")]


def test_the_polar_picture_is_brightest_where_the_waves_come_from():
    frequency_hz, turn = np.arange(1, 61) * 0.005, np.radians(300)
    density = np.exp(-(((frequency_hz - 0.1) / 0.02) ** 2))
    moments = [np.full(60, 0.9**n * part(n * turn)) for n in (1, 2) for part in (np.cos, np.sin)]
    spectrum = StoredSpectrum(
        frequency_hz, density, **dict(zip(("a1", "b1", "a2", "b2"), moments, strict=True))
    )
    chart = polar_chart(spectrum, {"declination_deg": -2.0})
    light = np.array(Image.open(io.BytesIO(base64.b64decode(chart.image.split(",")[1]))))
    down, right = np.argwhere(light == light.max()).mean(axis=0) / len(light) * 2 - 1
    assert np.degrees(np.arctan2(right, -down)) % 360 == pytest.approx(300, abs=2)
    assert np.hypot(down, right) * chart.radius.high == pytest.approx(0.1, abs=0.003)
    assert chart.north is North.TRUE
    assert polar_chart(spectrum, {"declination_deg": None, "kind": "scheduled"}).north is North.BUOY
    assert polar_chart(StoredSpectrum(frequency_hz, density), {}) is None


@pytest.mark.slow
def test_the_commands_list_each_record_once_and_the_storms_of_an_import(tmp_path, store, cli):
    settings = write_settings(tmp_path)
    store(settings, (T0, "good", 2), (T0, "good", 2, STORM), (T0 + DAY, "good", 7.5, IMPORTED))
    assert len(cli.json("records")) == 3 and "storm" not in cli("records").stdout
    for more, rows in (((), 2), (("--kind", "all"), 3)):
        assert len(json.loads(cli("export", "--format", "json", *more).stdout)) == rows
    assert [(storm["peak_hm0_m"], storm["source"]) for storm in cli.json("storms")] == [(7.5, "imported")]
