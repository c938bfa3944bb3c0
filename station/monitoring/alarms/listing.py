"""Alarms for reading: the database's history, and what the daemon has yet to store."""

from collections.abc import Callable

from station.locks import is_locked
from station.monitoring.alarms.state import Episode, State, read_state
from station.monitoring.health import read_health
from station.records import Json
from station.settings import Settings
from station.store.alarms import alarm_row_json, list_alarms
from station.store.database import Database, DatabaseError
from station.times import parse_time


def known_alarms(
    settings: Settings,
    database: Database,
    start_us: int | None,
    stop_us: int | None,
    notify: Callable[[str], None],
) -> list[Json]:
    """Those that overlap a span, oldest first. One that only `status` shows so far is not `announced`."""
    state = read_state(settings.data_dir) or State()
    try:
        with database.read() as connection:
            stored = list_alarms(connection, settings.name, start_us, stop_us)
    except DatabaseError as error:
        notify(f"only the alarms that the station still holds are listed: {error}")
        stored = []
    held = [episode for episode in (*state.cleared, *state.open.values()) if episode.severity]
    rows = [row | {"announced": True} for row in (*map(_json, held), *stored)]
    health = read_health(settings.data_dir) if is_locked(settings.data_dir) else None
    active = {row["code"] for row in rows if row["active"]}
    for alarm in health.alarms if health else ():
        if alarm.code not in active:
            pending = Episode(alarm.code, alarm.since_us, alarm.severity, alarm.message)
            rows.append(_json(pending) | {"announced": False})
    once: dict[tuple[str, str], Json] = {}
    for row in rows:
        too_late = stop_us is not None and row["raised"] and parse_time(row["raised"]) >= stop_us
        too_early = start_us is not None and row["cleared"] and parse_time(row["cleared"]) < start_us
        if not (too_late or too_early):
            once.setdefault((row["code"], row["raised"]), row)
    return sorted(once.values(), key=lambda row: parse_time(row["raised"] or "2500"))


def _json(episode: Episode) -> Json:
    return alarm_row_json(episode.row())
