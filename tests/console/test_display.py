"""Local time and feet. The expected times are from the tz database, and a foot is 0.3048 m."""

import re

import pytest
from playwright.sync_api import expect

from station.console.charts.chart import height_axis, round_times, time_axis
from station.console.display import Display, displaying
from station.store.alarms import save_alarms
from station.store.database import Database
from station.times import DAY, HOUR, find_zone, format_time, parse_time
from tests.rigs.browser import SCREENS, Person
from tests.rigs.hut import write_settings

NOON_US = parse_time("2026-07-01T12:00Z")


def in_zone(name):
    return displaying(Display(find_zone(name)))


@pytest.mark.parametrize("hand", SCREENS)
def test_the_foot_of_a_page_switches_to_feet_and_local_time_and_links_keep_them(
    serve, settings, store, visit, hand
):
    store(settings, (NOON_US, "good", 3.048, {"hmax_m": 6.096}))
    page = visit(serve(settings).console.url + "record", timezone_id="America/St_Johns", **SCREENS[hand])
    person = Person(page, hand)
    person.follow(page.get_by_role("link", name="Feet"))
    person.follow(page.get_by_role("link", name="America/St_Johns time"))
    expect(page.locator("h1")).to_have_text("1 Jul 2026 09:30:00 NDT")
    person.go_to("Now")
    expect(page.locator("#sea")).to_contain_text(re.compile(r"10\.0 ft.*20\.0 ft", re.DOTALL))
    assert page.errors == []


def test_the_settings_choose_for_pages_and_never_for_programs(serve, store, tmp_path):
    settings = write_settings(tmp_path, console={"timezone": "Asia/Kolkata", "units": "ft"})
    store(settings, (NOON_US, "good", 3.048))
    client = serve(settings)
    assert re.search(r"17:30:00 IST.*<b>10\.0</b> ft", client.get("record").text, re.DOTALL)
    assert re.search(r"12:00:00 UTC.*<b>3\.05</b> m", client.get("record?tz=UTC&units=m").text, re.DOTALL)
    assert client.get("record?start=2026-07-01T17:30").status_code == 200
    (record,) = client.get("api/records?from=2026-07-01T12:00&to=2026-07-01T12:01").json()
    assert (record["start"], record["hm0_m"]) == ("2026-07-01T12:00:00Z", 3.048)
    in_london = "from=2026-07-01T13:00&to=2026-07-01T13:01&tz=Europe/London&units=ft"
    assert client.get(f"api/records?{in_london}").json() == [record]
    for query in ("tz=Mars", "tz=../../etc/passwd", "tz=Europe", "tz=%00", "tz=tzdata.zi", "units=yards"):
        response = client.get(f"history?{query}")
        assert response.status_code == 400 and f"{query.partition('=')[0]}: " in response.text, query


def test_ticks_are_at_round_local_times_when_the_clocks_change():
    with in_zone("Europe/London"):
        midnights = round_times(start_us := parse_time("2026-10-24T12:00Z"), start_us + 2 * DAY, DAY)
        night = time_axis(start_us + 11 * HOUR, start_us + 16 * HOUR)
    assert [format_time(t) for t in midnights] == ["2026-10-24T23:00:00Z", "2026-10-26T00:00:00Z"]
    assert [tick.label for tick in night.ticks] == ["25 Oct", "01:00", "01:00", "02:00", "03:00", "04:00"]
    with in_zone("Asia/Kathmandu"):
        assert time_axis(NOON_US, NOON_US + 6 * HOUR).ticks[0][:2] == (NOON_US + HOUR // 4, "18:00")


def test_an_axis_in_feet_has_round_ticks_at_their_true_heights():
    with displaying(Display(unit="ft")):
        axis = height_axis(5.8)
    assert [tick.label for tick in axis.ticks] == ["0", "5", "10", "15", "20"] and axis.at(3.048) == 50


def test_the_times_within_an_alarms_words_are_shown_in_the_pages_zone(serve, settings):
    alarm = {"raised": NOON_US, "cleared": NOON_US + HOUR, "code": "storm", "severity": "info"}
    words = {"message": "a storm began at 2026-07-01T11:32:55.78125Z: so", "recovery": "2026-13-45T00:00:00Z"}
    with Database(settings.database_url) as database, database.write() as connection:
        save_alarms(connection, settings.name, [alarm | words])
    text = serve(settings).get("alarms?tz=Europe/London").text
    assert "A storm began at 1 Jul 2026 12:32 BST: so" in text and "2026-13-45T00:00:00Z" in text
