import socket

import httpx
import pytest

from station.report.study import Study
from station.store.database import Database
from tests.rigs.command import eventually


def test_serve_listens_on_loopback_tells_systemd_and_stops_cleanly(cli, settings, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        server = cli.start("serve", "--port", 0, env={"NOTIFY_SOCKET": str(tmp_path / "notify")})
        url = server.stdout.readline().split()[-1]
        assert url.startswith("http://127.0.0.1:")
        assert httpx.get(url + "healthz", trust_env=False).status_code == 200
        systemd.bind(str(tmp_path / "notify"))  # only now, so that the first READY was dropped
        systemd.settimeout(60)
        assert b"READY=1" in systemd.recv(1000) + systemd.recv(1000)
        assert systemd.recv(1000) == systemd.recv(1000) == b"WATCHDOG=1"
    assert "is in use" in cli.refused("serve", "--port", url.split(":")[2].strip("/"))
    server.terminate()
    assert server.wait(60) == 0 and server.log.read_text() == ""


def test_options_that_do_not_go_together_are_refused(cli):
    assert "add --serve" in cli.refused("demo", "--port", 0)
    assert "choose one" in cli.refused("demo", "--serve", "--json")


@pytest.mark.real_time
def test_the_climate_is_built_in_the_background_and_agrees_with_the_library(serve, archive):
    client = serve(archive)
    assert "is being prepared" in client.get("climate").text
    eventually(lambda: client.get("report").status_code == 200, "the report", 300)
    with Database(archive.database_url) as database, database.read() as connection:
        (row,) = Study.from_database(connection, archive.name).design(targets=[100]).rows()
    text = client.get("climate").text
    assert f"<b>Hs {row['hs_m']:.1f}\N{NO-BREAK SPACE}m</b>" in text and f"<b>{row['hs_m']:.1f}</b>" in text
    assert f"Rossouw's method gives {row['rossouw_hs_m']:.1f}\N{NO-BREAK SPACE}m" in text
    for path in ("report", "design"):
        response = client.get(path)
        assert "<svg" in response.text and "default-src 'none'" in response.headers["Content-Security-Policy"]
