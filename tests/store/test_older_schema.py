"""A query gives the whole answer from an earlier release's database, and leaves it as it was."""

import sys

import pytest
import sqlalchemy as sa

from station.store import admin, queries, schema, tables
from station.store.database import Database
from station.store.storms import list_storms
from station.times import HOUR, format_time
from tests.rigs.hut import T0

STORM = {"start_time": T0, "peak_time": T0, "end_time": T0 + HOUR, "peak_hm0_m": 7.0, "threshold_m": 5.0}
RECORD = {"start": T0, "kind": "storm", "quality": "good", "reasons": [], "hm0_m": 7.0, "tp_s": 12.0}


@pytest.fixture
def older(database_url):
    """A database of the first schema, with a storm and its record."""
    with Database(database_url) as database:
        with database.write() as connection:
            tables.metadata.drop_all(connection)
            connection.exec_driver_sql("DELETE FROM alembic_version")
            schema.migrate(connection, "0001")
            connection.execute(sa.insert(tables.storms).values(station="test", **STORM))
            connection.execute(sa.insert(tables.records).values(station="test", **RECORD))
        yield database


def test_it_is_read_checked_and_copied_as_it_is_until_something_is_written(older, tmp_path):
    with older.read() as connection:
        storms = list_storms(connection, "test")
        assert admin.find_problems(connection, "nobody") == []
        assert connection.scalar(sa.select(tables.storms.c.cut_short)) is False
    assert [(storm["start"], storm["peak_hm0_m"]) for storm in storms] == [(format_time(T0), 7)]
    admin.backup(older, tmp_path / "backup.db")
    with (
        Database(f"sqlite:///{tmp_path}/backup.db") as saved,
        Database(f"sqlite:///{tmp_path}/new.db") as new,
    ):
        admin.copy(saved, new, "test")
        with new.read() as connection:
            assert list_storms(connection, "test") == storms
    assert older.version() == "0001"
    with older.write() as connection:
        assert list_storms(connection, "test") == storms
    assert older.version() == schema.CURRENT


def test_any_column_that_it_lacks_is_null_and_any_table_is_empty(older):
    with sa.create_engine(older.url, poolclass=sa.NullPool).begin() as connection:
        connection.exec_driver_sql("ALTER TABLE records DROP COLUMN data_start")
        connection.exec_driver_sql("ALTER TABLE records DROP COLUMN severities")
        connection.exec_driver_sql("DROP TABLE buoy_reports")
    with older.read() as connection:
        (streamed,) = queries.iter_records(connection, queries.Selection("test"))
        assert queries.records_beyond(connection, queries.Selection("test"), None, 5).items == [streamed]
        assert (streamed["hm0_m"], streamed["data_start"], streamed["severities"]) == (7, None, None)
        assert queries.latest_buoy_report(connection, "test") is None
        assert "lacks" in admin.find_problems(connection, "test")[0]  # since the first schema had them


def test_a_lean_process_leaves_the_migration_to_a_child(older, monkeypatch):
    monkeypatch.setitem(sys.modules, "alembic", None)  # so that it cannot be imported here
    with Database(older.url.render_as_string(hide_password=False), lean=True) as lean, lean.write():
        pass
    assert older.version() == schema.CURRENT
