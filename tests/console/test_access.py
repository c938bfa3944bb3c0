import re

import pytest

from station.console.server import Console
from station.errors import StationError
from tests.rigs.hut import write_settings

TOKEN = "s3cret-t0ken"


@pytest.fixture
def client(serve, tmp_path):
    return serve(write_settings(tmp_path, station={"name": "Hidden Skerry"}, console={"token": TOKEN}))


def test_without_the_token_only_the_health_check_answers(client):
    described = client.get("openapi.json", headers={"Authorization": f"Bearer {TOKEN}"}).json()
    pages = ("/", "/history", "/record", "/stations", "/report", "/spectrogram.png", "/openapi.json")
    for path in {*described["paths"], *pages} - {"/healthz"}:
        for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Bearer é".encode()}):
            response = client.get(path, headers=headers)
            assert response.status_code == 401 and "Skerry" not in response.text, path
    assert client.get("healthz").json() == {"status": "ok"}
    assert described["security"] == [{"token": []}]


def test_the_form_leaves_a_cookie_that_is_not_the_token(client):
    assert client.post("login", data={"token": "wrong"}).status_code == 401
    assert client.post("login", data={"token": "x" * 5000}).status_code == 413
    assert not client.cookies
    response = client.post("login", data={"token": TOKEN, "target": "/history?last=7d"})
    assert response.headers["Location"] == "./history?last=7d"
    assert TOKEN not in response.headers["Set-Cookie"] and "HttpOnly" in response.headers["Set-Cookie"]
    assert client.get("api/status").json()["station"] == "Hidden Skerry"


def test_the_form_leads_nowhere_but_to_the_console(client):
    for target in ("//elsewhere.invalid/", "https://elsewhere.invalid/", "/\\elsewhere.invalid"):
        response = client.post("login", data={"token": TOKEN, "target": target})
        assert response.next_request.url.netloc == client.base_url.netloc


def test_the_environment_overrides_the_file_and_may_not_be_empty(serve, tmp_path, monkeypatch):
    settings = write_settings(tmp_path, console={"token": TOKEN})
    monkeypatch.setenv("STATION_CONSOLE_TOKEN", "other")
    client = serve(settings)
    for token, code in (("other", 200), (TOKEN, 401)):
        assert client.get("metrics", headers={"Authorization": f"Bearer {token}"}).status_code == code
    monkeypatch.setenv("STATION_CONSOLE_TOKEN", "")
    with pytest.raises(StationError, match="STATION_CONSOLE_TOKEN"):
        Console(settings, port=0)
    with pytest.raises(StationError, match=r"console\.token"):
        write_settings(tmp_path, console={"token": "two words"})


def test_a_static_file_may_be_kept_only_under_its_present_version(client):
    address = re.search(r'href="(static/frame.css[^"]*)"', client.get("login").text)[1]
    assert "max-age" in client.get(address).headers["Cache-Control"]
    assert client.get("static/frame.css?v=old").headers["Cache-Control"] == "no-cache"
