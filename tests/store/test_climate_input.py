import numpy as np
import pytest
from pytest import approx

from station.climate import TooLittleData
from station.store.climate_input import stored_series, stored_spectra
from station.store.database import Database
from station.store.queries import Selection
from station.times import HOUR, MINUTE
from tests.rigs.seas import START_US, record, store

SLOTS = START_US + 3 * HOUR * np.arange(40)


def read(url, what=stored_series, **choices):
    with Database(url) as database, database.read() as connection:
        return what(connection, Selection("hut", **choices))


def test_only_accepted_scheduled_records_count_and_the_rest_are_the_ledger(database_url):
    qualities = ["good", "suspect", "bad", "missing"] * 10
    rows = [
        record(at, None if q == "missing" else 2.0, quality=q) for at, q in zip(SLOTS, qualities, strict=True)
    ]
    store(database_url, [*rows, record(SLOTS[0] + HOUR, 9.0, "storm"), record(SLOTS[1], 8.0, "storm", "bad")])
    store(database_url, [record(SLOTS[2], 5.0)], "another")
    series = read(database_url)
    assert series.time_us.tolist() == SLOTS[np.arange(40) % 4 < 2].tolist()
    assert series.lost_us.tolist() == SLOTS[np.arange(40) % 4 >= 2].tolist()
    assert (series.hm0_m.max(), series.storms.hm0_m.tolist()) == (2, [9])
    with pytest.raises(TooLittleData, match="in that span"):
        read(database_url, start_us=int(SLOTS[38]))


def test_imported_records_stand_only_where_the_stations_own_do_not(tmp_path):
    url = f"sqlite:///{tmp_path / 'station.db'}"
    own = [record(at, 2.0) if i < 20 else record(at, None, quality="missing") for i, at in enumerate(SLOTS)]
    store(url, own + [record(START_US + i * HOUR, 1.0, "imported") for i in range(120)])
    series = read(url)
    assert series.hm0_m.tolist() == [2] * 20 + [1] * 60
    assert not series.gaps.start_us.size and series.weights() @ series.hm0_m == approx(1.5)
    assert len(read(url, kinds=["imported"])) == 120 and len(read(url, kinds=["scheduled"])) == 20


def test_imported_records_between_the_slots_make_no_false_gaps(tmp_path):
    url = f"sqlite:///{tmp_path / 'station.db'}"
    imported = [record(START_US + 20 * MINUTE + i * HOUR, 1.0, "imported") for i in range(120)]
    store(url, [record(at, 2.0) for at in SLOTS] + imported)
    assert read(url).time_us.tolist() == SLOTS.tolist()


def test_spectra_of_another_method_are_put_on_the_latest_frequencies(database_url):
    fine, coarse = np.arange(1, 241) / 400, np.arange(1, 61) / 100
    store(
        database_url,
        [record(SLOTS[i], 2.0, frequency_hz=hz, tp_s=8.0) for i, hz in enumerate((fine, coarse))],
    )
    found = read(database_url, stored_spectra)
    assert found.frequency_hz == approx(coarse)
    assert found.density_m2_hz[0] == approx(found.density_m2_hz[1], abs=1e-5)
