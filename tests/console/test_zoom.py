"""Zooming History and a record's trace in a real browser, and following the links to the highest wave."""

import json

import pytest
from playwright.sync_api import expect

from station.times import HOUR
from tests.rigs.browser import Person, overflowing

pytestmark = pytest.mark.slow


def shown_ms(chart):
    return json.loads(chart.get_attribute("data-zoom"))[:2]


def zoom_in(person, chart):
    """Zoom to the middle quarter of a chart."""
    with person.page.expect_navigation():
        if person.hand == "keyboard":
            person.reach(chart)
            person.page.keyboard.press("+")
        else:
            person.drag(chart, (0.625, 0.5), (0.375, 0.5))


def test_a_person_zooms_into_history_and_on_to_the_samples_of_the_highest_wave(serve, archive, sit_down):
    person = sit_down(serve(archive).console.url + "history?last=7d&tz=Asia/Kolkata")
    page = person.page
    chart = page.locator("#waves [data-zoom]")
    first_ms, last_ms = whole = shown_ms(chart)
    if person.hand == "finger":  # it still scrolls, and a tap still reads
        chart.tap()
        expect(page.locator("#probe")).to_contain_text("2")
        top = page.evaluate("scrollY")
        person.drag(chart, (0.5, 0.9), (0.55, -0.5))
        page.wait_for_function(f"() => scrollY > {top}")
        assert "zoom" not in page.url
    zoom_in(person, chart)
    middle = [first_ms + share * (last_ms - first_ms) for share in (0.375, 0.625)]
    zoomed = shown_ms(page.locator("#heights [data-zoom]"))
    assert zoomed == pytest.approx(middle, abs=(last_ms - first_ms) / 100) and "tz=Asia" in page.url
    expect(chart).to_be_in_viewport()
    with page.expect_response(lambda response: "history?" in response.url) as update:
        page.clock.fast_forward(60_000)
    assert "zoom=" in update.value.url and shown_ms(chart) == zoomed
    page.go_back()
    assert shown_ms(chart) == pytest.approx(whole, abs=600_000)  # the range ends at the next ten minutes

    height = page.locator("#highest-wave b").inner_text().lstrip("*")
    person.follow(page.locator("#highest-wave a"))
    expect(page.locator("#trace figcaption").last).to_contain_text(f"highest wave {height}")
    person.follow(page.get_by_role("link", name="Highest wave"))
    trace = page.locator("#received [data-zoom]")
    zoom_in(person, trace)
    first_ms, last_ms = shown_ms(trace)
    assert page.locator("#received .mark.sample").count() == (last_ms - first_ms) / 500 > 7
    assert page.locator("#trace path.wave").count() and overflowing(page) == []
    person.follow(page.get_by_role("link", name="Reset zoom"))
    assert trace.count() == 4 and page.errors == []


def test_the_keyboard_finds_the_way_out_of_a_zoom_with_no_records(serve, settings, store, now_us, visit):
    store(settings, (now_us - HOUR, "good", 2.0))
    page = visit(serve(settings).console.url + "history")
    zoom_in(Person(page, "keyboard"), page.locator("#heights [data-zoom]"))
    expect(page.get_by_role("link", name="Reset zoom")).to_be_focused()
