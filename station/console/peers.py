"""The state of another station, from the word that its daemon leaves in a shared database."""

import msgspec
import sqlalchemy as sa

from station.monitoring.health import HEARTBEAT_TIMEOUT_US, ActiveAlarm, Health
from station.monitoring.status import alarm_json, stored_status
from station.records import Json
from station.store import queries
from station.times import SECOND, format_duration, format_optional


def peer_status(connection: sa.Connection, station: str, now_us: int) -> Json:
    """The keys of `station status --json` that can be known from afar, and `heartbeat`."""
    row = queries.station_row(connection, station)
    heartbeat_us = row.heartbeat if row else None
    health = msgspec.convert(row.health, Health) if row and row.health else Health()
    running = heartbeat_us is not None and now_us - heartbeat_us < HEARTBEAT_TIMEOUT_US and not health.stopped
    alarms = list(health.alarms) if running else []
    if heartbeat_us is not None and not running:
        silence = format_duration(now_us - heartbeat_us)
        message = f"no word from the station for {silence}: it is off, or cannot reach the database"
        message = f"the station was stopped {silence} ago" if health.stopped else message
        alarms.append(ActiveAlarm("not_reporting", "critical", message, heartbeat_us))
    graver = [grade for grade in ("critical", "warning") if any(alarm.severity == grade for alarm in alarms)]
    # A running station's last sample is as old as it was at the heartbeat, for all that is known here.
    seen_us = (health.now_us or now_us) if running else now_us
    last_us = health.last_sample_us
    stored = stored_status(connection, station)
    return stored | {
        "station": station,
        "state": graver[0] if graver else "ok" if running else "unknown",
        "running": running,
        "time": format_optional(now_us),
        "heartbeat": format_optional(heartbeat_us),
        "last_sample": format_optional(last_us),
        "last_sample_age_s": None if last_us is None else round((seen_us - last_us) / SECOND, 1),
        "storm": bool(stored["storm_event"]) and stored["storm_event"]["end"] is None,
        "alarms": [alarm_json(alarm) for alarm in alarms],
    }
