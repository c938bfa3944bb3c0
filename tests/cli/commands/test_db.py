"""`station db`."""

from pathlib import Path

from station.processing.replay import replay
from station.settings import load_settings
from tests.rigs.hut import batch, sea_counts


def test_a_backup_is_restored_in_place_of_a_corrupt_file(station):
    station("import series.csv")
    station("db backup saved.db")
    Path("data/station.db").write_text("rubbish" * 1000)
    assert "db copy --from BACKUP" in station("doctor", None)
    assert "move it away" in station("db copy --from saved.db --replace", 2)
    Path("data/station.db").rename("corrupt.db")
    assert "Copied 24 records" in station("db copy --from saved.db")


def test_the_check_sees_a_stale_restore_and_damage_that_was_made_good(station):
    counts = sea_counts((7, 2))
    replay(load_settings(None), [batch(counts[:20_000])])
    station("db backup saved.db")
    replay(load_settings(None), [batch(counts)])
    station("db copy --from saved.db --replace")
    assert "the records stop at 2026-03-01T02:46" in station("db check", 1)
    path = min(Path("data/tape").iterdir())
    path.write_bytes(path.read_bytes()[:30_000] + b"?" + path.read_bytes()[30_001:])
    assert "is damaged" in station("db check", 1)
    replay(load_settings(None), [batch(counts)])
    assert "other files have those samples" in station("db check")
