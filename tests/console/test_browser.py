"""The pages in a real headless Chromium."""

import re

from playwright.sync_api import expect

from station.store import tables, writing
from station.store.database import Database
from station.times import DAY, HOUR, format_time
from tests.rigs.browser import MARKUP, PHONE, overflowing
from tests.rigs.hut import overrule_slot, write_settings


def test_every_page_fits_a_phone_and_needs_nothing_from_elsewhere(serve, archive, visit):
    url = serve(archive).console.url
    page = visit(url, **PHONE)
    paths = (
        "./",
        "history?last=1y",
        "history?last=all",
        "record",
        "records?quality=suspect",
        "storms",
        "data",
    )
    for path in paths:
        assert page.goto(path).status == 200
        assert overflowing(page) == [], path
    assert page.errors == [] and all(asked.startswith((url, "data:")) for asked in page.asked)
    assert any("spectrogram.png" in asked for asked in page.asked)


def test_the_first_screen_fills_in_goes_stale_and_says_when_contact_is_lost(
    serve, settings, store, now_us, visit, monkeypatch
):
    monkeypatch.setattr("station.console.backend.STATUS_KEPT_S", 0)
    console = serve(settings).console
    page = visit(console.url)
    expect(page.locator("main")).to_contain_text("Nothing has been recorded yet")
    store(settings, (now_us - 9 * HOUR, "good", 2.5))
    page.clock.fast_forward(3000)
    expect(page.locator("#sea")).to_contain_text(re.compile(r"Stale.*8\.7 h ago.*2\.50", re.DOTALL))
    expect(page.locator(".notices")).to_contain_text("not running")
    store(settings, (now_us - HOUR, "good", 3.25), (now_us - HOUR // 2, "bad", 19.0, {"reasons": ["noise"]}))
    page.clock.fast_forward(3000)
    expect(page.locator("#hm0")).to_contain_text("3.25")
    said = page.locator("#sea").inner_text()
    assert "was rejected: noise" in said and "Stale" not in said and "19.00" not in page.content()
    console.stop()
    console._thread.join()
    page.clock.fast_forward(3000)
    expect(page.get_by_role("alert")).to_contain_text("cannot be reached")
    assert page.locator("#state").inner_text() == "No contact"
    serve(settings, port=int(console.url.split(":")[2].strip("/")))
    page.clock.fast_forward(3000)
    expect(page.locator("#offline")).to_be_hidden()


def test_a_chart_leads_to_its_records_by_finger_and_a_form_survives_an_update(serve, archive, visit):
    client = serve(archive)
    record = client.get("api/records?last=1&quality=accepted").json()[0]
    page = visit(client.console.url + "history?last=7d", **PHONE)
    page.get_by_text("Choose a range").tap()
    page.fill("[name=from]", "2020-01-02T03:04")
    updated = page.locator("footer p").inner_text()
    page.wait_for_timeout(1000)
    page.clock.fast_forward(60_000)
    expect(page.locator("footer p")).not_to_have_text(updated)
    assert page.input_value("[name=from]") == "2020-01-02T03:04"
    chart = page.locator("#heights [data-probes]")
    chart.tap(position={"x": chart.bounding_box()["width"] - 0.5, "y": 100})
    expect(page.locator("#probe")).to_contain_text(f"{record['hm0_m']:.2f}")
    page.locator("#probe a").tap()
    expect(page.locator("#hmax")).to_contain_text(f"{record['hmax_m']:.2f}")
    assert page.locator("#trace .chart").count() == 4 and page.errors == []


def test_names_and_notes_stay_text_behind_a_token(serve, store, tmp_path, now_us, visit):
    shared = {"database": f"sqlite:///{tmp_path / 'shared.db'}"}
    peer = write_settings(tmp_path / "peer", station=shared | {"name": MARKUP})
    store(peer, (now_us, "suspect", 2.0, {"reasons": [MARKUP]}))
    alarm = {"raised": now_us - DAY, "cleared": now_us, "code": "x", "severity": "warning"}
    overrule_slot(peer, now_us, "good", MARKUP)
    with Database(peer.database_url) as database, database.write() as connection:
        writing.put(
            connection, tables.alarms, alarm | dict.fromkeys(("station", "message", "recovery"), MARKUP)
        )
    page = visit(
        serve(write_settings(tmp_path, station=shared, console={"token": "open"})).console.url + "stations"
    )
    page.get_by_label("Token").fill("open")
    page.keyboard.press("Enter")
    page.get_by_role("heading", name=MARKUP).click()
    for link, place, times in (
        ("a.age", "#verdict", 2),
        ("nav >> text=Alarms", "main", 2),
        ("text=Data", "header.bar", 1),
    ):
        with page.expect_navigation():
            page.locator(link).first.click()
        assert page.locator(place).inner_text().count(MARKUP) == times
        assert MARKUP in page.title() and page.locator("img[src=x]").count() == 0
    with page.expect_download() as download:
        page.locator("#records").get_by_text("CSV").click()
    assert format_time(now_us) in download.value.path().read_text()


def test_the_demo_shows_a_live_station_and_stops_cleanly(cli, visit):
    demo = cli.start("demo", "--serve", "--port", 0, "--dir", "demo")
    page = visit(demo.stdout.readline().split()[-1])
    expect(page.locator("#heave .tag")).to_have_text("Live")
    expect(page.locator("#days .band.storm")).to_have_count(1)
    expect(page.locator("#state .state").first).to_have_text("Working")
    trace = page.locator("#heave path.heave")
    expect(trace).not_to_have_attribute("d", trace.get_attribute("d"))
    assert page.locator("#spectrum path.sea").count() == 1 and page.errors == []
    expect(page.locator("#sea .age")).not_to_contain_text("Stale")  # so all four days are stored
    expect(page.locator("#direction")).to_contain_text("true north")
    records, alarms = (page.request.get(f"api/{name}").json() for name in ("records", "alarms"))
    judged = {record["quality"] for record in records if "maintenance" not in record["codes"]}
    assert judged >= {"good", "suspect", "bad"} and any(record["hmax_repaired"] for record in records)
    assert any(not alarm["active"] for alarm in alarms)
    assert "all inside" in page.request.get("buoy").text()
    demo.terminate()
    assert demo.wait(60) == 0 and demo.log.read_text() == ""
