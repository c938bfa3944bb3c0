"""Spectra, buoy reports, alarms, deployments and netCDF over HTTP."""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import netCDF4
import numpy as np
import pytest

from station.console import netcdf_download, schemas
from station.export.job import ExportRequest, export
from station.logbook.entries import Deployment
from station.store import writing
from station.store.alarms import save_alarms
from station.store.arrays import StoredSpectrum
from station.store.database import Database
from station.store.logbook import sync_logbook
from station.times import DAY, HOUR, format_time
from tests.console.test_api import follow
from tests.rigs.hut import T0, add_entries, store_reports, write_settings

TIMES = [T0 + hour * HOUR + 1 for hour in range(3)]  # a cursor must keep the microsecond


def fill(settings):
    spectrum = StoredSpectrum(np.array([0.125, 0.25]), np.array([4.0, np.nan])).row()
    usual = {"reasons": [], "codes": [], "hm0_m": 2.0, "judged": "good"}
    records = [
        writing.Record(usual | {"start": start, "kind": kind}, spectrum)
        for start in TIMES
        for kind in ("imported", "scheduled")
    ]
    alarms = [
        {
            "raised": t,
            "cleared": t + HOUR // 2,
            "code": code,
            "severity": "info",
            "message": "",
            "recovery": "",
        }
        for t in TIMES
        for code in ("adrift", "hm0:a, b&c")
    ]
    add_entries(settings, *(Deployment(id=i, start_us=t, depth_m=30) for i, t in enumerate(TIMES, 9)))
    store_reports(settings, {t: {"latitude": 0, "longitude": 0, "battery": 5} for t in TIMES})
    with Database(settings.database_url) as database:
        sync_logbook(settings, database)
        with database.write() as connection:
            writing.save_records(connection, settings.name, records, "test", writing.Tally())
            save_alarms(connection, settings.name, alarms)


def test_each_list_comes_whole_in_pages_and_as_described(serve, tmp_path, database_url):
    fill(write_settings(tmp_path / "far", station={"name": "far", "database": database_url}))
    client = serve(write_settings(tmp_path, station={"database": database_url}))
    described = client.get("openapi.json").json()["components"]["schemas"]
    for path, name, time, each in (
        ("spectra", "Spectrum", "start", 2),
        ("buoy-reports", "BuoyReport", "time", 1),
        ("alarms", "AlarmEpisode", "raised", 2),
        ("deployments", "Deployment", "from", 1),
    ):
        url = f"api/{path}?station=far"
        whole = client.get(url).json()
        assert [item[time] for item in whole] == [format_time(t) for t in TIMES for _ in range(each)]
        assert follow(client, f"{url}&limit=1") == [[item] for item in whole]
        assert client.get(f"{url}&last=2").json() == whole[-2:]
        assert client.get(f"{url}&after={format_time(TIMES[1])}").json() == whole[-each:]
        middle = f"from={format_time(TIMES[1])}&to={format_time(TIMES[2])}"
        assert client.get(f"{url}&{middle}").json() == whole[each:-each]
        assert client.get(f"api/{path}").json() == []
        assert client.get(f"{url}&after=2026,%00").status_code == 400
        assert set(whole[0]) == set(described[name]["properties"])
        getattr(schemas, name).model_validate(whole[0])
    (spectrum,) = client.get("api/spectra?station=far&kind=imported&last=1").json()
    assert (spectrum["frequency_hz"], spectrum["density_m2_hz"]) == ([0.125, 0.25], [4.0, None])
    assert client.get("api/spectra?station=far&quality=bad").json() == []
    assert [len(page) for page in follow(client, "api/spectra?station=far&quality=good&limit=5")] == [5, 1]
    assert client.get("api/buoy-reports?station=far").json()[0]["latitude"] is None  # zeros are no fix


@pytest.mark.real_time
def test_netcdf_is_that_of_export_with_several_at_once(serve, tmp_path, monkeypatch):
    shared = {"database": f"sqlite:///{tmp_path / 'shared.db'}"}
    far = write_settings(tmp_path / "far", station=shared | {"name": "far"})
    own = write_settings(
        tmp_path, station=shared | {"latitude": 50, "longitude": 1}, netcdf={"license": "ours"}
    )
    for settings in (own, far):
        fill(settings)
    client = serve(own)
    monkeypatch.setattr(tempfile, "tempdir", str(drafts := tmp_path / "drafts"))
    drafts.mkdir()
    with ThreadPoolExecutor() as pool:
        answers = list(pool.map(client.get, ["download/records.nc", "download/records.nc?station=far"]))
    assert list(drafts.iterdir()) == []
    for settings, answer in zip((own, far), answers, strict=True):
        export(settings, ExportRequest(format="netcdf", output=tmp_path / "export.nc"), print, print)
        with (
            netCDF4.Dataset("got", memory=answer.content) as got,
            netCDF4.Dataset(tmp_path / "export.nc") as wanted,
        ):
            assert got["hm0_m"][:].tolist() == [2.0] * 3 and got.variables.keys() == wanted.variables.keys()
            assert (got.title, got.ncattrs()) == (wanted.title, wanted.ncattrs())
            for name in wanted.variables:
                assert np.ma.array(got[name][:]).tolist() == np.ma.array(wanted[name][:]).tolist(), name

    def refusal(query=""):
        answer = client.get(f"download/records.nc{query}")
        return f"{answer.status_code} {answer.json()['detail']}"

    assert refusal(f"?from={format_time(T0 + DAY)}").startswith("404 there is no record")
    monkeypatch.setattr(netcdf_download, "ROOM_PER_RECORD_BYTES", 2**60)
    assert "too little room" in refusal()
    monkeypatch.setattr(netcdf_download, "MOST_RECORDS", 2)
    assert refusal("?kind=scheduled").startswith("400 from and to: this range has over 2 records")
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    assert refusal().startswith("501 netCDF needs") and 'records.nc"' not in client.get("data").text
