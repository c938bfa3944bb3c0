"""What Now, Stations, the wall view and the reports say of a station's state."""

import re

import pytest
from playwright.sync_api import expect

from station.cli.views.monitoring import _status_rows
from station.console.report_cache import BuiltReport, ReportCache
from station.logbook.entries import Deployment, Maintenance, Snooze
from station.report.page import render_page
from station.store import writing
from station.store.database import Database
from station.store.logbook import sync_logbook
from station.times import DAY, HOUR, MINUTE, SECOND, format_time
from tests.rigs.command import eventually
from tests.rigs.hut import T0, add_entries, overrule_slot, write_settings


@pytest.fixture(autouse=True)
def _status_is_fresh(monkeypatch):
    monkeypatch.setattr("station.console.backend.STATUS_KEPT_S", 0)


def words(client, path):
    response = client.get(path)
    assert response.status_code == 200, path
    return " ".join(re.sub(r"<[^>]*>", " ", response.text).split())


def test_a_station_with_only_imported_records_is_listed_and_has_no_daemon(serve, tmp_path):
    shared = {"database": f"sqlite:///{tmp_path / 'shared.db'}"}
    row = {"start": T0, "kind": "imported", "judged": "good", "reasons": [], "hm0_m": 7.5}
    with Database(shared["database"]) as database, database.write() as connection:
        for name in ("old pier", "test"):
            writing.save_records(connection, name, [writing.Record(dict(row))], "import", writing.Tally())
    client = serve(write_settings(tmp_path, station=shared))
    assert words(client, "stations").count("Imported Hm0 7.50 m") == 2
    for path in ("", "history", "storms", "alarms", "buoy", "wall", "stations"):
        for query in ("", "?station=old pier"):
            said = words(client, path + query)
            assert not re.search("daemon|running|reported|critical|No signal", said, re.IGNORECASE), path
    assert "Imported records have no samples" in words(client, "data?station=old pier")
    assert [each["state"] for each in client.get("api/stations").json()] == ["critical", "unknown"]


def test_an_age_counts_from_the_end_of_a_record_and_the_next_is_when_it_is_ready(
    serve, settings, store, now_us, monkeypatch
):
    store(settings, (now_us - 4 * MINUTE - 1024 * SECOND, "good", 2.0))
    client = serve(settings)
    status = client.get("api/status").json() | {"time": format_time(now_us), "running": True, "uptime_s": 9}
    status |= {
        "next_record": format_time(now_us - 12 * MINUTE),
        "next_record_due": format_time(now_us + 5 * MINUTE),
    }
    monkeypatch.setattr("station.console.backend.station_status", lambda *_: status)
    assert all(" 4 min ago" in words(client, path) for path in ("", "stations", "wall"))
    assert f"Next record In 5 min ready at {status['next_record_due'][11:16]}" in words(client, "")
    rows = dict(_status_rows(status))
    assert "good, 4 min ago" in rows["Sea"] and rows["Next record"].startswith("ready in 5 min")
    assert status["next_record"][11:16] not in rows["Next record"]
    assert re.search(r"record_age_seconds\S* 1264\.0", client.get("metrics").text)  # still from its start


def test_now_shows_what_the_logbook_says_also_of_another_station(serve, store, tmp_path, now_us):
    shared = {"database": f"sqlite:///{tmp_path / 'shared.db'}"}
    far = write_settings(tmp_path / "far", station=shared | {"name": "far"})
    store(far, (now_us - 2 * HOUR, "good", 2.0))
    period = {"start_us": now_us - HOUR, "stop_us": now_us + DAY}
    planned = Maintenance(start_us=now_us + 2 * DAY, stop_us=now_us + 3 * DAY)
    deployment = Deployment(id=3, start_us=T0 - 999 * DAY, serial="70421")
    add_entries(far, deployment, Maintenance(**period, note="<i>"), planned, Snooze(**period, code="adrift"))
    with Database(far.database_url) as database:
        sync_logbook(far, database)
    client = serve(write_settings(tmp_path, station=shared))
    said = words(client, "?station=far")
    for part in ("Maintenance until", "&lt;i&gt;", "is planned", "adrift is quiet", "Deployment 3 70421"):
        assert said.count(part) == 1, part
    assert "Maintenance" in words(client, "stations")


def test_the_wall_takes_its_figures_and_trend_from_accepted_records(serve, settings, store, now_us):
    rejected = [(now_us - hours * HOUR - MINUTE, "bad", 19.1) for hours in (0, 4)]
    client = serve(settings)
    for earlier_m, word in ((2.0, "Rising"), (2.8, "Steady"), (4.0, "Falling")):
        store(settings, (now_us - 5 * HOUR, "good", earlier_m), (now_us - HOUR, "good", 3.0), *rejected)
        said = words(client, "wall")
        assert f"3.0 m {word} was {earlier_m}" in said and "19.1" not in said


def test_the_wall_fits_any_screen_and_says_when_not_to_believe_it(serve, tmp_path, store, now_us, visit):
    settings = write_settings(tmp_path, station={"name": "The outer approaches to the harbour " * 2})
    large = {"hmax_m": 24.5, "hmax_repaired": True, "tp_s": 17.0, "direction_deg": 292.0}
    store(settings, (now_us - 9 * HOUR, "good", 10.0, large))
    page = visit(serve(settings).console.url + "wall?units=ft")
    expect(page.locator("#trouble")).to_contain_text("Out of date")
    grey = page.locator("#hm0 b").evaluate("b => getComputedStyle(b).color")
    store(settings, (now_us - HOUR, "suspect", 13.5, large))
    page.clock.fast_forward(10_000)
    expect(page.locator("#trouble")).to_contain_text("No signal")
    expect(page.locator("#hm0 b")).to_have_text("44.3")
    expect(page.locator("#hm0 b")).not_to_have_css("color", grey)
    for size in ((320, 568), (1024, 768), (3840, 2160)):
        for width, height in (size, size[::-1]):
            page.set_viewport_size({"width": width, "height": height})
            assert page.evaluate(
                "[...document.querySelectorAll('body, main, .height, .others')].every(part =>"
                " part.scrollWidth <= part.clientWidth + 1 && part.scrollHeight <= part.clientHeight + 1)"
            ), (width, height)
    add_entries(settings, Maintenance(start_us=now_us - MINUTE, stop_us=now_us + DAY))
    page.clock.fast_forward(10_000)
    expect(page.locator("#trouble")).to_contain_text("Maintenance")
    expect(page.locator("#hm0 b")).to_have_css("color", grey)
    assert page.errors == [] and page.get_by_role("navigation").count() == 0
    page.route("**/wall*", lambda route: route.abort())
    page.clock.fast_forward(10_000)
    expect(page.get_by_role("alert")).to_contain_text("No contact")
    expect(page.locator("time")).to_be_hidden()


def test_a_report_is_built_anew_after_an_overrule(serve, settings, store, monkeypatch):
    pages = (render_page("Report", f"edition {n}", "", {}) for n in (1, 2))
    monkeypatch.setattr(ReportCache, "_run_worker", lambda *_: BuiltReport(pages={"design": next(pages)}))
    store(settings, (T0, "good", 19.0))
    client = serve(settings)
    eventually(lambda: "edition 1" in client.get("design").text)
    assert "edition 1" in client.get("design").text
    overrule_slot(settings, T0, "bad", "a ship")
    assert client.get("design").status_code == 303
    eventually(lambda: "edition 2" in client.get("design").text)
    assert client.get("design?save=true").text == render_page("Report", "edition 2", "", {})
