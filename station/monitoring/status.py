"""The state of a station, from its daemon's health, its tape and its database. Any of them may be down."""

from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from station.acquisition.host import RealHost
from station.locks import is_locked
from station.monitoring.health import Alarm, Health, read_health
from station.records import ACCEPTED
from station.settings import Settings
from station.store import queries
from station.store.database import Database, DatabaseError
from station.store.queries import Selection
from station.store.storms import latest_storm
from station.times import DAY, HOUR, MINUTE, SECOND, ceil_to, format_duration, format_optional, parse_time

if TYPE_CHECKING:
    from station.tape.folder import Tape

EXIT_CODES = {"ok": 0, "warning": 1, "critical": 2, "unknown": 3}
RETURN_DAYS = 30
STALE_HEALTH_US = MINUTE
_FUTURE = (
    "the records reach {}, which has not come yet: check the clock, or if they are of a simulation or a "
    "misdated replay, use `station withdraw`"
)


def station_status(settings: Settings, database: Database, tape: "Tape | None" = None) -> dict[str, Any]:
    """What `station status --json` prints. A caller that asks often saves time by keeping a `tape`."""
    host = RealHost()
    running = is_locked(settings.data_dir)
    health = read_health(settings.data_dir) or Health()
    silent_us = host.uptime_us() - health.uptime_us if health.boot == host.boot else 0
    now_us = health.now_us + silent_us if running and health.now_us else host.wall_us()
    alarms = list(health.alarms) if running else []
    try:
        with database.read() as connection:
            stored = stored_status(connection, settings.name)
    except DatabaseError as error:
        stored = dict.fromkeys(("last_record", "data_return", "buoy", "threshold_m"))
        stored |= {"latest": health.latest, "storm_event": health.storm, "database": "unreachable"}
        told = any(alarm.code == "backlog" for alarm in alarms) and health.recorder_trouble == str(error)
        cause = "without the database, only the daemon's own figures are shown" if told else str(error)
        alarms.append(Alarm("database", "warning", cause))
    latest = stored["latest"]
    if (
        running
        and health.clock
        and latest
        and latest["kind"] != "imported"
        and parse_time(latest["start"]) > now_us + HOUR
    ):
        alarms.append(Alarm("future_records", "warning", _FUTURE.format(latest["start"])))
    last_sample_us = (health.last_sample_us if running else None) or _last_on_tape(settings, tape)
    if not running:
        alarms.insert(
            0, Alarm("not_running", "critical", "the station is not running: start it with `station run`")
        )
    elif silent_us > STALE_HEALTH_US:
        alarms.insert(
            0, Alarm("hung", "critical", f"the station has not answered for {format_duration(silent_us)}")
        )
    severities = {alarm.severity for alarm in alarms}
    state = next((severity for severity in ("critical", "warning") if severity in severities), "ok")
    if not running and not health.pid and last_sample_us is None and stored["latest"] is None:
        state = "unknown"
    interval_us = settings.schedule.interval.us
    record_us = round(settings.schedule.samples / (health.rate_hz or 2.0) * SECOND)
    next_us = ceil_to(now_us - record_us, interval_us) if running else None
    live = health if running else Health()
    configured_m = settings.storm.threshold_m
    return {
        "station": settings.name,
        "state": state,
        "running": running,
        "time": format_optional(now_us),
        "pid": live.pid or None,
        "uptime_s": round(live.running_us / SECOND) if running else None,
        "last_sample": format_optional(last_sample_us),
        "last_sample_age_s": None if last_sample_us is None else round((now_us - last_sample_us) / SECOND, 1),
        "link": {
            "state": live.link,
            "trouble": live.link_trouble,
            "quality_percent": None if live.link_quality is None else round(100 * live.link_quality, 1),
            **{
                name: health.counts.get(name, 0)
                for name in ("good", "corrected", "garbled", "partial", "lost")
            },
        },
        "clock": live.clock,
        "storm": bool(stored["storm_event"]) and stored["storm_event"]["end"] is None,
        "next_record": format_optional(next_us),
        "next_record_due": format_optional(next_us and next_us + record_us),
        "backlog_records": health.backlog_records,
        "disk_free_mb": live.disk_free_mb,
        **stored,
        "threshold_m": stored["threshold_m"] if configured_m == "auto" else configured_m,
        "alarms": [alarm_json(alarm) for alarm in alarms],
    }


def stored_status(connection: sa.Connection, station: str) -> dict[str, Any]:
    """The part of the status that the database holds. No query here grows with the years."""
    last = queries.latest_record(connection, station)
    row = queries.station_row(connection, station)
    data_return = None
    if last:
        recent = Selection(station, parse_time(last["start"]) - RETURN_DAYS * DAY + 1, kinds=["scheduled"])
        counts = queries.count_records(connection, recent)
        slots, accepted = sum(counts.values()), sum(counts.get(quality, 0) for quality in ACCEPTED)
        percent = round(100 * accepted / slots, 1) if slots else None
        data_return = {"days": RETURN_DAYS, "slots": slots, "accepted": accepted, "percent": percent}
    return {
        "database": "ok",
        "latest": queries.latest_record(connection, station, accepted=True) or last,
        "last_record": last and {key: last[key] for key in ("start", "kind", "quality", "reasons")},
        "data_return": data_return,
        "storm_event": latest_storm(connection, station),
        "threshold_m": row.threshold_m if row else None,
        "buoy": queries.latest_buoy_report(connection, station),
    }


def alarm_json(alarm: Alarm) -> dict[str, Any]:
    return {
        "code": alarm.code,
        "severity": alarm.severity,
        "message": alarm.message,
        "since": format_optional(alarm.since_us),
    }


def _last_on_tape(settings: Settings, tape: "Tape | None") -> int | None:
    """The last usable sample of the tape's last day, or else its last place."""
    from station.tape.folder import tape_end

    if tape:
        tape.refresh()
    tape = tape or tape_end(settings.tape_dir)
    last = tape.last()
    if last is None:
        return None
    usable = [samples.time_us[samples.usable] for samples in tape.read(last[0] - DAY, last[0]).samples]
    return max((int(times[-1]) for times in usable if len(times)), default=None)
