"""An operator's tasks in a real browser: with a mouse, with a finger on a phone, and by keyboard."""

import re

import pytest
from playwright.sync_api import expect

from station.logbook import Logbook
from station.logbook.entries import Deployment
from station.times import HOUR, floor_to
from tests.rigs.browser import MARKUP, SECRET, Person
from tests.rigs.command import eventually
from tests.rigs.hut import COUNTER, T0, FakeHost, Hut, sea_counts, stored, write_in_logbook, write_settings


@pytest.fixture
def settings(tmp_path):
    return write_settings(tmp_path, console={"operator_secret": SECRET}, schedule={"interval": "30m"})


def classes(settings):
    return [record["quality"] for record in stored(settings)]


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def test_the_queue_is_reviewed_from_the_highest_sea_down(serve, settings, sit_down):
    counts = sea_counts((0.5, 1.0), (0.5, 2.0), (0.5, 4.0), (0.5, 3.0))
    for slot in (1, 2, 3):
        counts[slot * 3600 + 200 : slot * 3600 + 1800 : 23] = 60  # spikes of 16 m
    hut = Hut(settings)
    hut.send(counts, T0, burst=600)
    hut.stop()
    assert classes(settings) == ["good", "suspect", "suspect", "suspect"]
    person = sit_down(serve(settings).console.url)
    page, outcome = person.page, person.page.locator("#outcome")
    person.go_to("Review")
    person.log_in(MARKUP)
    assert re.findall(r"2026 (\d\d:\d\d)", page.locator(".queue").inner_text()) == ["01:00", "01:30", "00:30"]
    person.follow(page.locator(".queue a").first)
    received, mended = (page.locator(f"#{name} figcaption").inner_text() for name in ("received", "mended"))
    assert float(received.split()[-2]) > 16 and 4 < float(mended.split()[-2]) < 8  # the highest wave of each
    decide = page.locator("#decide")
    person.fill(decide.get_by_label("Why"), MARKUP)
    decide.get_by_label("Why").press("Enter")  # which must choose nothing
    person.follow(button(decide, "Reject"))
    expect(outcome).to_contain_text(f"overruled as bad. {MARKUP}")
    assert "01:30" in page.locator("h1").inner_text() and classes(settings)[2] == "bad"

    person.follow(button(outcome, "Undo"))
    assert "01:00" in page.locator("h1").inner_text() and classes(settings)[2] == "suspect"
    person.fill(decide.get_by_label("Why"), "Well mended")
    person.follow(button(decide, "Accept"))
    person.follow(page.get_by_role("link", name="Next"))
    assert "00:30" in page.locator("h1").inner_text()

    person.press(page.get_by_text("Accept or reject a whole period"))
    period = page.locator("#period")
    person.fill(period.get_by_label("From"), "2026-03-01T00:00")
    person.fill(period.get_by_label("Why"), "Fouled")
    person.follow(button(period, "Reject"))
    assert classes(settings) == ["bad", "bad", "good", "suspect"]
    expect(page.locator(".queue li")).to_have_count(1)
    assert {entry.by for entry in Logbook.read(settings.data_dir).entries} == {f"{MARKUP} (console)"}
    assert page.errors == [] and page.locator("img[src=x]").count() == 0


def test_the_logbook_takes_a_note_maintenance_a_deployment_and_a_snooze(serve, settings, sit_down):
    person = sit_down(serve(settings).console.url + "logbook?tz=Australia/Brisbane")
    page, outcome = person.page, person.page.locator("#outcome")

    def book():
        return Logbook.read(settings.data_dir)

    person.log_in("Ailsa")
    person.fill(page.get_by_label("Write in the logbook"), MARKUP)
    person.follow(button(page, "Add the note"))
    expect(page.locator("#entries li").first).to_contain_text(f"{MARKUP} Entry 1 · Ailsa (console)")

    person.press(page.get_by_text("Begin maintenance"))
    person.fill(page.get_by_label("What is being done"), "On deck")
    person.follow(button(page, "Begin"))
    (begun,) = book().maintenance
    assert begun.stop_us - begun.start_us == 6 * HOUR
    person.follow(button(page, "End now"))
    expect(page.locator("#maintenance")).to_contain_text("None is running")
    assert all(each.stop_us <= book().entries[-1].made_us for each in book().maintenance)

    person.press(page.get_by_text("Enter a deployment"))
    deploy = page.locator("#deploy")
    for label, text in {"From": "2026-03-01T10:00", "Model": "DWR-G", "Latitude": "-27.5"}.items():
        person.fill(deploy.get_by_label(label), text)
    person.follow(button(deploy, "Save the deployment"))
    expect(outcome).to_contain_text("needs both a latitude and a longitude")
    person.fill(deploy.get_by_label("Longitude"), "153.6")
    person.follow(button(deploy, "Save the deployment"))
    ((new, _),) = book().deployments
    assert (new.start_us, new.model, new.latitude, new.longitude) == (T0, "DWR-G", -27.5, 153.6)

    person.go_to("Alarms")
    person.press(page.get_by_text("Snooze any alarm"))
    page.locator("#snooze").get_by_label("Alarm").select_option("adrift")
    person.follow(button(page, "Snooze"))
    assert [snooze.code for snooze in book().snoozes] == ["adrift"] and "AEST" in outcome.inner_text()
    person.follow(button(page, "End the snooze"))
    assert book().snoozes == []
    person.follow(button(page, "Log out"))
    assert page.locator("form[method=post]").count() == 0 and page.errors == []


def test_the_daemon_follows_what_is_entered_and_the_tape_is_untouched(cli, serve, tmp_path, visit, now_us):
    absent = {"port": str(tmp_path / "no-port")}
    tables = {"source": absent, "schedule": {"interval": "30m"}, "alarms": {"delay": "0"}}
    settings = write_settings(tmp_path, console={"operator_secret": SECRET}, **tables)
    hut = Hut(settings, FakeHost(start_us := floor_to(now_us, HOUR) - 2 * HOUR))
    hut.send(sea_counts((0.5, 2.0)), start_us, burst=600)
    hut.stop()
    tape = {path: path.read_bytes() for path in settings.tape_dir.glob("*.tape")}
    hm0_m = stored(settings)[0]["hm0_m"]
    cli.start("run", "-c", settings.path)
    client = serve(settings)

    def alarms():
        return [alarm["code"] for alarm in client.get("api/status").json()["alarms"]]

    eventually(lambda: "no_signal" in alarms(), "the alarm")
    person = Person(page := visit(client.console.url + "alarms"), "mouse")
    person.log_in("Ailsa")
    (alarm := page.locator("#alarm-no_signal")).get_by_text("Snooze this alarm").click()
    person.follow(button(alarm, "Snooze"))
    person.go_to("Logbook")
    page.get_by_text("Enter a deployment").click()
    page.locator("#deploy").get_by_label("From").fill("2020-01-01T00:00")
    page.get_by_label("Counts to the metre").fill(str(2 * COUNTER.scale))
    person.follow(button(page, "Save the deployment"))
    eventually(lambda: "no_signal" not in alarms(), "the snooze")
    eventually(lambda: stored(settings)[0]["hm0_m"] == pytest.approx(hm0_m / 2, rel=0.01), "the calibration")
    assert tape and all(path.read_bytes() == content for path, content in tape.items())


def test_a_half_written_form_stays_with_its_deployment_as_the_page_updates(serve, settings, visit):
    def deploy(number):
        write_in_logbook(settings, Deployment(id=number, start_us=T0 + number * HOUR))

    deploy(1)
    person = Person(page := visit(serve(settings).console.url + "logbook"), "mouse")
    person.log_in("Ailsa")
    page.get_by_text("Change deployment 1").click()
    page.locator("#edit-1").get_by_label("Depth").fill("8")
    deploy(2)
    page.clock.fast_forward(30_000)
    expect(page.locator("#deployments li")).to_have_count(2)
    page.keyboard.type("8")
    person.follow(button(page, "Save the deployment"))
    assert [each.entry.depth_m for each in Logbook.read(settings.data_dir).deployments] == [88, None]


def test_a_page_of_another_site_cannot_use_the_operators_login(serve, settings, visit):
    url = serve(settings).console.url
    Person(page := visit(url + "logbook"), "mouse").log_in("Ailsa")
    fields = '<input name="action" value="note"><input name="note" value="Forged">'
    form = f'<form method="post" action="{url}logbook">{fields}<button>'
    page.route(
        other := "http://127.0.0.1:1234/", lambda route: route.fulfill(body=form, content_type="text/html")
    )
    page.goto(other)  # it is the same site to a cookie, which knows no ports
    page.get_by_role("button").click()
    expect(page.locator("#detail")).to_contain_text("another site")
    assert Logbook.read(settings.data_dir).entries == []
