"""The list for `station alarms`: the history in the database, and the alarms that are not stored yet."""

from collections.abc import Callable

from station.monitoring.alarms.state import AlarmState, Episode, read_state
from station.monitoring.health import read_live_health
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
    """Return the alarms that overlap a period, oldest first. It works while the database is down.

    Args:
        settings: The station's settings.
        database: The station's database.
        start_us: The start of the period, or None for no limit.
        stop_us: The end of the period, or None for no limit.
        notify: Called with a remark for the user if the database cannot be read.

    Returns:
        The objects that `station alarms --json` prints. `announced` is false for an alarm that `status`
        already shows, but that has not lasted for its delay.
    """
    state = read_state(settings.data_dir) or AlarmState()
    try:
        with database.read() as connection:
            stored = list_alarms(connection, settings.name, start_us, stop_us)
    except DatabaseError as error:
        notify(f"only the alarms that the station still holds are listed: {error}")
        stored = []
    episodes = (*state.cleared, *state.open.values())
    saved = [alarm_row_json(episode.row()) for episode in episodes if episode.severity]
    rows = [row | {"announced": True} for row in saved + stored]
    health = read_live_health(settings.data_dir)
    active = {row["code"] for row in rows if row["active"]}
    for alarm in health.alarms if health else ():
        if alarm.code not in active:
            episode = Episode(alarm.code, alarm.since_us, alarm.severity, alarm.message)
            rows.append(alarm_row_json(episode.row()) | {"announced": False})
    unique: dict[tuple[str, str], Json] = {}  # of two copies, the one from the state file is kept
    for row in rows:
        too_late = stop_us is not None and row["raised"] and parse_time(row["raised"]) >= stop_us
        too_early = start_us is not None and row["cleared"] and parse_time(row["cleared"]) < start_us
        if not (too_late or too_early):
            unique.setdefault((row["code"], row["raised"]), row)
    # An alarm has no date while the clock is unset. The year 2500 sorts it last.
    return sorted(unique.values(), key=lambda row: parse_time(row["raised"] or "2500"))
