import csv
import io
from typing import get_args

import pytest
from prometheus_client.parser import text_string_to_metric_families

from station.console import schemas
from station.console.dependencies import KindName, QualityFilter
from station.publishing.records import register_destinations
from station.records import Kind, Quality
from station.store import tables, writing
from station.store.database import Database
from station.times import DAY, HOUR, MINUTE, SECOND, format_time
from tests.rigs.hut import T0, FakeHost, Hut, sea_counts, write_settings


def follow(client, url):
    pages = []
    while url:
        response = client.get(url)
        pages.append(response.json())
        url = response.links.get("next", {}).get("url")
    return pages


def metrics(client):
    return {
        (sample.name.removeprefix("waverider_"), *(v for k, v in sample.labels.items() if k != "station")): (
            sample.value
        )
        for family in text_string_to_metric_families(client.get("metrics").text)
        for sample in family.samples
    }


def test_the_pages_of_records_and_storms_join_into_the_lists_of_the_commands(serve, archive, cli):
    client = serve(archive)
    records, storms = follow(client, "api/records"), follow(client, "api/storms?limit=2")
    assert len(records) > 3 and len(storms) > 1 and {len(page) for page in records[:-1]} == {1000}
    listed = cli.json("records", "-c", archive.path)
    assert [record for page in records for record in page] == listed
    assert [storm for page in storms for storm in page] == cli.json("storms", "-c", archive.path)
    assert client.get("api/records?last=3").json() == listed[-3:]
    assert client.get("download/records.json?kind=all").json() == listed
    rows = csv.DictReader(io.StringIO(client.get("download/records.csv?quality=suspect&kind=all").text))
    assert [row["start"] for row in rows] == [r["start"] for r in listed if r["quality"] == "suspect"]


def test_a_page_may_end_between_two_records_of_one_time(serve, store, tmp_path, database_url):
    settings = write_settings(tmp_path, station={"database": database_url})
    keys = [(T0 + hour * HOUR, kind) for hour in range(3) for kind in ("imported", "scheduled", "storm")]
    store(settings, *((start, "good", 1.0, {"kind": kind}) for start, kind in keys))
    client = serve(settings)
    pages = follow(client, "api/records?limit=2&from=2026-03-01T02:00:00+01:00")
    found = [(record["start"], record["kind"]) for page in pages for record in page]
    assert found == [(format_time(start), kind) for start, kind in keys[3:]]
    assert len(client.get("api/records?kind=storm&to=2026-03-01T02:00").json()) == 2


REFUSALS = [
    (
        400,
        "from",
        ["api/records?from=yesterday", "api/storms?from=2026&to=2025", "api/records?from=0001"],
    ),
    (400, "limit", ["api/records?limit=0", "api/records?limit=1001", "api/storms?limit=many"]),
    (400, "after", ["api/records?after=2026,stormy", "api/storms?after=%00"]),
    (400, "k", ["api/records?kind=x", "api/records?knd=storm", "api/records?kind=storm&kind=imported"]),
    (400, "last", ["api/records?last=2&after=2026", "history?last=soon"]),
    (400, "31 days", ["download/samples.csv", "download/samples.csv?from=2026-01&to=2026-03"]),
    (400, "200 years", ["history?last=999999999y", "history?from=1800", "history?from=2026&to=2026"]),
    (400, "from and to", ["spectrogram.png", "spectrogram.png?from=1800&to=2500"]),
    (404, "station", ["api/status?station=other", "metrics?station=%00", "?station=other"]),
    (404, "no ", ["record", "record?start=2026", "docs", "api/nothing"]),
]


def test_a_bad_request_is_told_what_is_wrong(serve, settings):
    client = serve(settings)
    for code, named, paths in REFUSALS:
        for path in paths:
            response = client.get(path)
            as_json = path.startswith(("api/", "download/", "metrics"))
            detail = response.json()["detail"] if as_json else response.text.split('id="detail"')[1]
            assert (response.status_code, named in detail) == (code, True), path


def test_the_console_makes_no_file_and_takes_no_change(serve, settings):
    client = serve(settings)
    for path in ("", "history", "records", "storms", "alarms", "stations", "data", "metrics", "healthz"):
        assert client.get(path).status_code == client.head(path).status_code == 200, path
    assert client.get("api/records").json() == client.get("api/storms").json() == []
    assert client.post("api/records").status_code == client.delete("").status_code == 405
    assert not settings.data_dir.exists()
    assert client.get("healthz?strict=true").status_code == 503


def test_the_answers_are_as_openapi_describes_them(serve, archive):
    client = serve(archive)
    described = client.get("openapi.json").json()
    assert {"/api/status", "/api/records", "/api/storms", "/metrics", "/healthz"} <= set(described["paths"])
    for path, name in (("api/records?limit=300", "Record"), ("api/storms", "Storm")):
        for item in client.get(path).json():
            assert set(item) == set(described["components"]["schemas"][name]["properties"])
            getattr(schemas, name).model_validate(item)
    schemas.Status.model_validate(client.get("api/status").json())


def test_a_query_may_name_every_kind_and_every_class():
    assert get_args(KindName) == tuple(Kind)
    assert get_args(QualityFilter) == (*Quality, "accepted")


def test_metrics_give_the_last_accepted_sea_and_count_the_faults(serve, settings, store, now_us):
    client = serve(settings)
    store(settings, (now_us - 2 * HOUR, "bad", 19.0), (now_us - 40 * DAY, "bad", 1.0))
    never = metrics(client)
    assert ("hm0_meters",) not in never
    assert never["sample_age_seconds",] == never["record_age_seconds",] == float("inf")
    store(settings, (now_us - 5 * HOUR, "good", 2.5), (now_us - 8 * HOUR, "missing", None))
    found = metrics(serve(settings))
    assert found["hm0_meters",] == 2.5 and found["running",] == 0 and found["state", "critical"] == 1
    assert found["record_age_seconds",] == pytest.approx(5 * 3600, abs=300)
    assert [found["recent_records", name] for name in ("good", "suspect", "bad", "missing")] == [1, 0, 1, 1]
    assert found["alarm", "not_running", "critical"] == 1


def test_metrics_count_the_records_that_wait_for_a_destination(serve, tmp_path, store, now_us):
    settings = write_settings(tmp_path, **{"publish.http": {"url": "http://127.0.0.1:9/"}})
    with Database(settings.database_url) as database:
        register_destinations(settings, database)
    store(settings, (now_us - 2 * HOUR, "good", 2.0), (now_us - 5 * HOUR, "good", 2.5))
    found = metrics(serve(settings))
    assert (found["publish_waiting", "http"], found["publish_failing", "http"]) == (2, 0)


def test_samples_come_from_the_tape(serve, settings, now_us):
    counts = sea_counts((0.1, 2.0))
    hut = Hut(settings, FakeHost(now_us - HOUR, synced=True))
    hut.send(counts)
    hut.stop()
    client = serve(settings)
    span = {"from": format_time(now_us - DAY), "to": format_time(now_us)}
    rows = csv.DictReader(io.StringIO(client.get("download/samples.csv", params=span).text))
    assert [int(row["raw"]) for row in rows] == counts.tolist()
    assert metrics(client)["sample_age_seconds",] == pytest.approx(3600 - 360, abs=300)


def test_other_stations_are_judged_by_their_heartbeats(serve, store, tmp_path, database_url, now_us):
    adrift = {"code": "adrift", "severity": "critical", "message": "the buoy is adrift"}
    peers = {"well": (MINUTE, []), "adrift": (MINUTE, [adrift]), "silent": (HOUR, [])}
    for name, (age_us, alarms) in peers.items():
        peer = write_settings(tmp_path / name, station={"name": name, "database": database_url})
        store(peer, (now_us - HOUR, "good", float(len(name))))
        beat_us = now_us - age_us
        health = {"now_us": beat_us, "last_sample_us": beat_us - SECOND, "alarms": alarms}
        with Database(database_url) as database, database.write() as connection:
            writing.put(
                connection, tables.stations, {"station": name, "heartbeat": beat_us, "health": health}
            )
    client = serve(write_settings(tmp_path, station={"database": database_url}))
    found = {status["station"]: status for status in client.get("api/stations").json()}
    states = {name: schemas.Status.model_validate(status).state for name, status in found.items()}
    assert states == {"test": "unknown", "well": "ok", "adrift": "critical", "silent": "critical"}
    assert found["well"]["last_sample_age_s"] == 1 and found["silent"]["last_sample_age_s"] > 3600
    assert [record["hm0_m"] for record in client.get("api/records?station=well").json()] == [4.0]
    assert "The buoy is adrift" in client.get("stations").text
    assert "No word from the station" in client.get("?station=silent").text
    assert client.get("metrics?station=well").status_code == 200
    assert client.get("api/status?station=%00").status_code == 404


def test_another_station_is_stale_by_its_own_interval(serve, store, tmp_path, database_url, now_us):
    for name, interval_s in {"hourly": 3600, "daily": 86_400}.items():
        peer = write_settings(tmp_path / name, station={"name": name, "database": database_url})
        store(peer, (now_us - 9 * HOUR, "good", 2.0))
        with Database(database_url) as database, database.write() as connection:
            writing.put(connection, tables.stations, {"station": name, "interval_s": interval_s})
    client = serve(write_settings(tmp_path, station={"database": database_url}))
    page = client.get("stations").text
    assert '"card stale" href="./?station=hourly"' in page and '"card" href="./?station=daily"' in page
    assert "Stale" in client.get("?station=hourly").text and "Stale" not in client.get("?station=daily").text
    assert client.get("api/status?station=daily").json()["state"] == "unknown"  # it has no heartbeat


def test_it_outlives_a_database_that_goes_and_comes_back(serve, settings, store):
    store(settings, (T0, "good", 2.0))
    file = settings.data_dir / "station.db"
    whole = file.read_bytes()
    file.write_bytes(b"not a database" * 1000)
    client = serve(settings)
    assert client.get("api/status").json()["database"] == "unreachable"
    assert metrics(client)["database_up",] == 0
    assert "The database cannot be reached" in client.get("").text
    for path in ("api/records", "download/records.csv", "history"):
        assert client.get(path).status_code == 503 and "station doctor" in client.get(path).text
    file.write_bytes(whole)
    assert len(client.get("api/records").json()) == 1
