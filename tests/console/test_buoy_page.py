"""The Buoy page. A degree of a great circle is 111,195 m."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from station.console.charts.positions import positions_of
from station.console.report_cache import BuiltReport, ReportCache
from station.logbook.entries import Deployment, Maintenance
from station.monitoring.alarms.position import Fix
from station.report.page import render_page
from station.store import buoy_history
from station.store.alarms import save_alarms
from station.store.database import Database
from station.times import DAY, HOUR, MINUTE, Span, format_time
from tests.console.test_now_and_wall import words
from tests.rigs.hut import T0, FakeHost, Hut, add_entries, sea_counts, store_reports, write_settings

DEGREE_M = 111_195


def test_fixes_are_to_scale_across_the_date_line():
    west, east = Fix(0, 60 + 100 / DEGREE_M, 179.999), Fix(1, 60, -179.999)  # at 60 N, a degree east is half
    found = positions_of([west, east], (60, 179.999), 105)
    (view,) = found.views
    assert (found.outside, found.farthest) == (1, east)
    assert view.latest == pytest.approx((view.radius * 0.001 * DEGREE_M / 105, 0), abs=1)
    assert view.inside == f"M0 {-round(view.radius * 100 / 105)}h0"
    assert view.bar / view.radius == pytest.approx(view.bar_m / 105, rel=1e-3)
    unmoored = positions_of([west, east, east], None, 105)
    assert (unmoored.centre, unmoored.outside, unmoored.views[0].radius) == (east[1:], 0, None)


def test_a_buoy_that_drifts_far_gets_a_second_view():
    close, wide = positions_of([Fix(0, 0.0001, 10), Fix(1, -2, 10)], (0, 10), 200).views
    assert close.latest is None and close.outside == "" and close.radius > 500
    assert wide.latest == pytest.approx((0, wide.radius * 2 * DEGREE_M / 200), rel=0.1)


def test_a_sample_hides_no_drift_and_the_link_counts_every_record(store, tmp_path, database_url, monkeypatch):
    monkeypatch.setattr(buoy_history, "MOST_REPORTS", 10)
    settings = write_settings(tmp_path, station={"database": database_url})
    lost = [(0, "scheduled", 0), (1, "scheduled", 1024), (1, "storm", 2048), (5, "scheduled", 2048)]
    store(settings, *((T0 + h * HOUR, "good", 1.0, {"kind": k, "missing_samples": n}) for h, k, n in lost))
    store_reports(settings, {T0 + hour * HOUR: {"battery": hour} for hour in range(20)})
    drift = {"raised": T0 + 3 * HOUR - MINUTE, "code": "adrift", "severity": "critical", "message": ""}
    with Database(database_url) as database, database.write() as connection:
        save_alarms(connection, "test", [drift])
        sample = buoy_history.read_reports(connection, "test", Span(0, T0 + DAY), sampled=2)
        shares = buoy_history.received_share(connection, "test", [T0 + h * HOUR for h in (0, 2, 4, 6)])
    assert sample.battery.tolist() == [0, 3, 10, 19]
    np.testing.assert_equal(shares, [0.75, np.nan, 0])


def test_a_buoy_with_no_reports_has_its_link_from_the_tape_or_the_records(serve, settings, store, now_us):
    hut = Hut(settings, FakeHost(now_us - HOUR, synced=True))
    hut.send(sea_counts((0.1, 2.0)))
    hut.stop()
    store(settings, (now_us - 2 * DAY, "suspect", 2.0, {"missing_samples": 512}))
    client = serve(settings)
    assert "Samples received, from 75.0 to 75.0" in client.get("buoy").text
    hour = f"buoy?from={format_time(now_us - HOUR)}&to={format_time(now_us)}"
    assert "Samples received, from 0.0 to 100.0" in client.get(hour).text
    assert "Some buoys send none" in words(client, hour)


def test_a_visitor_looks_at_the_buoy_the_wall_and_the_report(
    serve, settings, store, now_us, sit_down, monkeypatch
):
    built = BuiltReport(pages={"report": render_page("Report", "test", "", {})}, refusal="too few years")
    monkeypatch.setattr(ReportCache, "latest", lambda *_: (built, False))
    store(settings, (now_us - HOUR, "good", 2.5, {"missing_samples": 0}))
    add_entries(
        settings,
        Deployment(id=1, start_us=now_us - 5 * DAY, latitude=50, longitude=359, watch_circle_m=100),
        Deployment(id=2, start_us=now_us - 2 * DAY, latitude=51, longitude=2, serial="70421"),
        Maintenance(start_us=now_us - 30 * HOUR, stop_us=now_us - 20 * HOUR),
    )
    # Hours ago, latitude, longitude and temperature. Then come a buoy on deck, and one with no fix or sensor.
    said = [
        (140, 9, 9, 8),
        (96, 50, -1, 9),
        (72, 50.1, -1, 10),
        (36, 51, 2, 11),
        (24, 52, 2, 25),
        (2, 0, 0, -5),
    ]
    names = ("latitude", "longitude", "water_temperature_c")
    store_reports(
        settings, {now_us - h * HOUR: dict(zip(names, v, strict=True), battery=6) for h, *v in said}
    )
    person = sit_down(serve(settings).console.url)
    page = person.page
    person.go_to("Buoy")
    expect(page.locator("#deployment")).to_contain_text("serial 70421")
    new, old, unstated = page.locator(".positions").all_inner_texts()
    assert "1, all inside" in new and "No mooring is stated" in unstated
    assert re.search(r"1 of 2 outside.*1\.0000°W.*11\.1 km north", old, re.DOTALL)
    expect(page.locator("#temperature [data-zoom]")).to_have_accessible_name(re.compile(r"8\.0 to 11\.0"))
    if person.hand == "keyboard":  # tests/console/test_zoom.py drags the same kind of chart
        with page.expect_navigation():
            page.locator("#battery [data-zoom]").press("+")
        expect(page.get_by_role("link", name="Reset zoom")).to_be_visible()
    person.follow(page.get_by_role("link", name="Day", exact=True))
    expect(page.locator("main")).to_contain_text("reported no position")
    person.follow(page.get_by_role("link", name="Wall view"))
    expect(page.locator("#hm0 b")).to_have_text("2.5")
    person.follow(page.get_by_role("link", name="test"))
    person.go_to("Climate")
    person.follow(page.get_by_role("link", name="Open the report"))
    page.emulate_media(media="print")
    expect(page.locator("#console-bar")).to_be_hidden()
    page.emulate_media(media="screen")
    person.follow(page.get_by_role("link", name="Back to the console"))
    expect(page.locator("h1")).to_have_text("Climate")
    assert page.errors == []
