"""Who may write, and what the forms refuse. The tasks themselves are in `test_operating.py`."""

import re
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from station.console.guesses import GuessLimiter
from station.console.server import Console
from station.errors import StationError
from station.logbook import Logbook
from station.logbook.entries import Deployment
from station.times import HOUR, SECOND, parse_time
from tests.rigs.browser import SECRET
from tests.rigs.hut import T0, stored, write_in_logbook, write_settings


@pytest.fixture
def settings(tmp_path):
    return write_settings(tmp_path, console={"operator_secret": SECRET})


def log_in(client):
    """Returns a function that sends a form as the console's own pages do."""
    assert client.post("operator", data={"name": "Ailsa", "secret": SECRET}).status_code == 303
    token = re.search(r'name="form_token" value="(.*?)"', client.get("logbook").text)[1]

    def send(action, path="logbook", headers=None, **fields):
        usual = {"form_token": token, "action": action, "back": "logbook"}
        return client.post(path, data=usual | fields, headers=headers, follow_redirects=True)

    return send


def entries(settings):
    return Logbook.read(settings.data_dir).entries


def test_writing_is_off_without_a_secret_and_the_viewers_token_does_not_open_it(serve, tmp_path):
    settings = write_settings(tmp_path, console={"token": "a-long-token-for-viewers"})
    client = serve(settings)
    client.headers["Authorization"] = "Bearer a-long-token-for-viewers"
    for secret in ("", "None", "a-long-token-for-viewers"):
        response = client.post("operator", data={"name": "Ailsa", "secret": secret})
        assert response.status_code == 403 and "switched off" in response.text and not client.cookies
    assert client.post("logbook", data={"action": "note", "note": "Hello"}).status_code == 403
    assert entries(settings) == [] and 'method="post"' not in client.get("logbook").text


@pytest.mark.parametrize(
    ("console", "variable", "message"),
    [
        ({"operator_secret": "x" * 15}, None, "console.operator_secret must have at least 16"),
        ({"operator_secret": "x" + " " * 20}, None, "at least 16"),
        ({"operator_secret": SECRET}, "", "STATION_CONSOLE_OPERATOR_SECRET must have at least 16"),
        ({"operator_secret": "x" * 20, "token": "x" * 20}, None, "must differ from the viewers' token"),
        ({"timezone": "Europe/Atlantis"}, None, "console.timezone: 'Europe/Atlantis' is not a time zone"),
    ],
)
def test_a_weak_secret_or_unknown_zone_stops_only_the_console(
    tmp_path, monkeypatch, console, variable, message
):
    if variable is not None:
        monkeypatch.setenv("STATION_CONSOLE_OPERATOR_SECRET", variable)
    settings = write_settings(tmp_path, console=console)  # as the daemon reads them
    with pytest.raises(StationError, match=message):
        Console(settings, port=0)


def test_a_form_is_refused_from_another_site_without_its_token_or_after_the_login(
    serve, settings, monkeypatch
):
    send = log_in(client := serve(settings))
    own = str(client.base_url).rstrip("/")
    for headers in (
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Origin": "http://127.0.0.1:1"},
        {"Origin": "http://elsewhere.invalid"},
        {"Origin": "null"},
    ):
        for path in ("logbook", "logout", "operator"):
            assert send("note", path, headers, note="Forged", name="A", secret=SECRET).status_code == 403
    for token in ("", "wrong", "é"):
        assert send("note", note="Forged", form_token=token).status_code == 403
    page = send("note", headers={"Origin": own}, note="True")
    assert (page.headers["X-Frame-Options"], page.headers["Cache-Control"]) == ("DENY", "no-store")
    with monkeypatch.context() as later:
        later.setattr("station.console.operators.SESSION_S", 0)
        assert "Your note was: <q>Too late</q>" in send("note", note="Too late").text
    stolen = httpx.Cookies(client.cookies)
    send("", "logout")
    assert not client.cookies
    client.cookies = stolen
    assert send("note", note="Forged").status_code == 403
    assert [(entry.by, entry.note) for entry in entries(settings)] == [("Ailsa (console)", "True")]


def test_guesses_sent_together_are_counted_and_then_even_the_secret_must_wait(serve, settings, monkeypatch):
    monkeypatch.setattr(
        "station.console.guesses.FIRST_WAIT_S", 600
    )  # so that a slow machine cannot outwait it
    send = log_in(client := serve(settings))

    def guess(secret):
        return client.post("operator", data={"name": "Eve", "secret": secret})

    with ThreadPoolExecutor(6) as pool:
        assert sorted(each.status_code for each in pool.map(guess, "abcdef")) == [403] * 3 + [429] * 3
    assert (response := guess(SECRET)).status_code == 429 and int(response.headers["Retry-After"]) > 0
    assert "Entry 1: Still here" in send("note", note="Still here").text


def test_the_wait_doubles_to_a_limit_and_many_addresses_gain_little():
    limiter, now_s, waits_s = GuessLimiter(), 0, []
    for _ in range(14):
        limiter.note_wrong("a", now_s)
        waits_s.append(limiter.wait_s("a", now_s))
        now_s += waits_s[-1]
    assert waits_s == [0, 0, 2, 4, 8, 16, 32, 64, 128, 256, 512, 900, 900, 900]
    assert limiter.wait_s("b", now_s - 1) == 0
    limiter, allowed = GuessLimiter(), 0
    for now_s in range(600):
        if not limiter.wait_s(address := f"address {now_s}", now_s):
            limiter.note_wrong(address, now_s)
            allowed += 1
    assert allowed == 10 * 20


def test_a_wrong_form_enters_nothing_and_says_why(serve, settings, store):
    store(settings, (T0, "missing", None), (T0 + HOUR, "good", 1.0))
    write_in_logbook(settings, Deployment(id=1, start_us=T0, stop_us=T0 + 9 * HOUR))
    send, day = log_in(serve(settings)), {"from": "2026-03-01T00:00", "to": "2026-03-02T00:00"}
    why = {"note": "Why", "quality": "good"}
    for action, fields, cause in (
        ("note", {"note": " \n "}, "Write something"),
        ("note", {"note": "x" * 2001}, "shorten it to 2000"),
        ("note", {"note": "a\u202eb"}, "U+202E"),
        ("record", why | {"start": "2026-03-01T00:00Z"}, "no wave height"),
        ("record", why | {"start": "2026-04-01T00:00Z"}, "no longer exists"),
        ("record", why | {"start": "soon"}, "is not a time"),
        ("period", day | {"quality": "bad"}, "Say why"),
        ("period", day | {"note": "Why", "quality": "none"}, "accept or reject"),
        ("period", why | {"from": day["to"], "to": day["from"]}, "must end after it begins"),
        ("period", why | {"from": "2020-01-01", "to": "2020-02-01"}, "no record in that period."),
        ("undo", {"number": "x"}, "not a whole number"),
        ("undo", {"number": "1"}, "is a deployment."),
        ("snooze", {"code": "nothing", "for": "1h"}, "no alarm"),
        ("snooze", {"code": "adrift", "for": "999999999y"}, "at most 366 days"),
        ("maintenance", why | {"for": ""}, "not a duration"),
        ("end maintenance", {"number": "1"}, "no maintenance at"),
        ("deployment", day, "overlaps deployment 1"),
        ("deployment", {"from": "2027", "depth_m": "nan"}, "depth in metres must be"),
        ("deployment", {"from": "2027", "latitude": "57,3"}, "not a number"),
        ("deployment", day | {"number": "1", "entry": "7"}, "changed this deployment meanwhile"),
        ("fly", {}, "not one that the console knows"),
    ):
        text = re.search(r'id="outcome" role="alert".*?</div>', send(action, **fields).text, re.DOTALL)[0]
        assert cause in text and "`station" not in text, action
    assert len(entries(settings)) == 1 and stored(settings)[1]["quality"] == "good"


def test_times_are_read_in_the_pages_zone_and_an_untouched_one_stays_exact(serve, settings):
    repeated_us = parse_time("2026-10-25T01:30:20Z")  # London's clocks show 01:30 for the second time
    write_in_logbook(settings, Deployment(id=1, start_us=repeated_us))
    send = log_in(client := serve(settings))
    form = re.search(r'<form id="edit-1".*?</form>', client.get("logbook?tz=Europe/London").text, re.DOTALL)[
        0
    ]
    fields = dict(re.findall(r'name="(\w+)" value="(.*?)"', form)) | {"to": "2027-07-01T12:00"}
    assert fields["from"] == "2026-10-25T01:30"
    for _ in range(2):  # a double click
        send(path="logbook?tz=Europe/London", **fields)
    _, edited = entries(settings)
    assert (edited.start_us, edited.stop_us) == (repeated_us, parse_time("2027-07-01T11:00Z"))
    assert edited.start_us % (60 * SECOND)


def test_an_alarm_can_be_snoozed_while_the_database_is_down(serve, settings):
    settings.data_dir.mkdir()
    (settings.data_dir / "station.db").write_text("This is no database. " * 100)
    page = log_in(serve(settings))("snooze", back="alarms", code="backlog", **{"for": "1h"})
    assert "It is safe in the logbook" in page.text and "End the snooze" in page.text
    assert [entry.code for entry in entries(settings)] == ["backlog"]


def test_an_operator_gets_no_forms_for_another_station(serve, store, tmp_path):
    shared = {"database": f"sqlite:///{tmp_path / 'shared.db'}"}
    store(peer := write_settings(tmp_path / "peer", station=shared | {"name": "peer"}), (T0, "bad", 9.0))
    client = serve(write_settings(tmp_path, station=shared, console={"operator_secret": SECRET}))
    send, record = log_in(client), "2026-03-01T00:00:00Z,scheduled"
    for path in ("logbook?", "alarms?", "review?", f"review?record={record}&"):
        text = client.get(f"{path}station=peer").text
        assert 'method="post"' not in text and "own console" in text
    send("record", "logbook?station=peer", start="2026-03-01", quality="good", note="Not mine")
    assert stored(peer)[0]["quality"] == "bad"


def test_a_storm_record_that_repeats_a_scheduled_one_is_reviewed_once(serve, settings, store):
    store(settings, (T0, "suspect", 7.0), (T0, "suspect", 7.0, {"kind": "storm"}), (T0 + HOUR, "bad", 2.0))
    send = log_in(client := serve(settings))
    assert client.get("review").text.count('href="review?record=') == 2
    skipped = client.get("review?after=2026-03-01T00:00:00Z,scheduled")
    assert skipped.headers["Location"] == "./review?record=2026-03-01T01:00:00Z,scheduled"
    send("record", start="2026-03-01", kind="scheduled", quality="bad", note="A ship")
    assert [record["quality"] for record in stored(settings)] == ["bad"] * 3
