"""A repaired highest wave, and the reasons of a good record, on the pages and in the API."""

import pytest

from station.cli.views.output import console
from station.cli.views.records import storms_table
from station.store import tables, writing
from station.store.database import Database
from station.times import HOUR
from tests.rigs.hut import T0

REMARK = "holds a repaired sample"


@pytest.mark.parametrize("repaired", [True, False, None])
def test_each_page_that_shows_hmax_says_if_it_was_repaired(serve, store, settings, capsys, repaired):
    def wave(hmax_m, flag):
        return {"kind": "storm", "hmax_m": hmax_m, "hmax_repaired": flag, "waves": 100}

    reason = {"codes": ["new_code"], "reasons": ["one wave is very high"]}
    store(
        settings,
        (T0, "good", 6.0, wave(None, None)),
        (T0 + HOUR, "bad", 6.0, wave(30.0, not repaired)),
        (T0 + 2 * HOUR, "good", 6.0, wave(12.5, repaired) | reason),
    )
    storm = {"start_time": T0, "peak_time": T0, "end_time": T0 + 3 * HOUR, "peak_hm0_m": 6, "threshold_m": 5}
    with Database(settings.database_url) as database, database.write() as connection:
        writing.put(connection, tables.storms, {"station": settings.name} | storm)
    client = serve(settings)
    for path in ("./", "record", "records", "storms", "stations"):
        page = client.get(path).text
        assert "12.50" in page and (REMARK in page) == bool(repaired), path
        assert ("*12.50" in page) == bool(repaired and path in ("records", "storms")), path
        assert "ne wave is very high" in page or path in ("storms", "stations")
    for path in ("api/records", "api/storms", "download/records.json"):
        assert client.get(path).json()[-1]["hmax_repaired"] is repaired
    assert client.get("api/status").json()["latest"]["hmax_repaired"] is repaired
    described = client.get("openapi.json").json()["components"]["schemas"]
    for name in ("Record", "Storm"):
        assert described[name]["properties"]["hmax_repaired"]["anyOf"] == [
            {"type": "boolean"},
            {"type": "null"},
        ]
    console().print(storms_table(client.get("api/storms").json()))
    assert capsys.readouterr().out.count("*") == (2 if repaired else 0)
