"""The status of a station, from its daemon's health, its tape and its database. Any of them may be down.

docs/commands.md explains the keys. Scripts rely on them, so they must not change.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import sqlalchemy as sa

from station.acquisition.host import RealHost
from station.locks import is_locked
from station.logbook import Logbook
from station.logbook.entries import entry_json
from station.monitoring.health import (
    FILE_NAME,
    ActiveAlarm,
    Health,
    JobState,
    Severity,
    read_health,
    read_live_health,
)
from station.publishing.tasks import last_states, with_stored_backlog
from station.records import ACCEPTED, Json, Kind
from station.settings import Settings
from station.store import queries
from station.store.database import Database, DatabaseError
from station.store.queries import Selection
from station.store.storms import latest_storm
from station.times import DAY, HOUR, MINUTE, SECOND, ceil_to, format_duration, format_optional, parse_time

if TYPE_CHECKING:
    from station.tape.folder import Tape

EXIT_CODES = {"ok": 0, "warning": 1, "critical": 2, "unknown": 3}  # by the state of the station
RETURN_DAYS = 30  # the data return is the share of accepted slots over this many days
HUNG_AFTER_US = MINUTE  # a daemon whose health is older than this counts as hung
DEFAULT_RATE_HZ = 2.0  # the counter's; used until the daemon has reported its rate
LINK_COUNTS = ("good", "corrected", "garbled", "partial", "lost", "gps_gap")
_NOT_RUNNING = "the station is not running: start it with `station run`"
_NO_HEALTH = (
    "the station runs, but its state is not known, because {} is old or cannot be read: "
    "unless it is just starting, check that file's owner and the disk"
)
_FUTURE = (
    "the records reach {}, which has not come yet: check the clock; if it is right, use `station redate` for "
    "live samples, or `station withdraw` for a simulation or a misdated replay"
)


def station_status(settings: Settings, database: Database, tape: "Tape | None" = None) -> Json:
    """Return what `station status --json` prints.

    Args:
        settings: The station's settings.
        database: The station's database. If it cannot be read, that is reported as an alarm.
        tape: The station's tape. A caller that asks often saves time by passing the same one each time.
    """
    host = RealHost()
    reported = read_live_health(settings.data_dir)
    running = reported is not None or is_locked(settings.data_dir)
    live = reported or Health()
    health = reported or read_health(settings.data_dir) or Health()  # an earlier daemon's, if need be
    health_age_us = host.uptime_us() - live.uptime_us if reported else 0
    now_us = live.now_us + health_age_us if live.now_us else host.wall_us()
    alarms = [*_daemon_alarms(settings, running, health_age_us if reported else None), *live.alarms]
    publishing = last_states(settings, health.publishing)
    try:
        with database.read() as connection:
            stored = stored_status(connection, settings.name)
            if not reported:
                publishing = [with_stored_backlog(connection, settings, each) for each in publishing]
    except DatabaseError as error:
        stored = dict.fromkeys(("last_record", "data_return", "buoy", "threshold_m"))
        remembered = health.latest and queries.with_every_key(health.latest)
        stored |= {"latest": remembered, "storm_event": health.storm, "database": "unreachable"}
        alarms.append(_database_alarm(live, str(error)))
    book = Logbook.read(settings.data_dir)
    if book.trouble and not reported:
        alarms.append(ActiveAlarm("logbook", Severity.WARNING, book.trouble))
    latest = stored["latest"]
    dated_by_clock = live.clock and latest and latest["kind"] != Kind.IMPORTED
    if dated_by_clock and parse_time(latest["start"]) > now_us + HOUR:
        alarms.append(ActiveAlarm("future_records", Severity.WARNING, _FUTURE.format(latest["start"])))
    last_sample_us = live.last_sample_us or _last_sample_on_tape_us(settings, tape)
    never_ran = not running and not health.pid and last_sample_us is None
    record_us = round(settings.schedule.samples / (health.rate_hz or DEFAULT_RATE_HZ) * SECOND)
    ready_us = record_us + settings.buoy_delay_us  # from the start of a record
    next_us = ceil_to(now_us - ready_us, settings.schedule.interval.us) if running else None
    configured_m = settings.storm.threshold_m
    return {
        "station": settings.name,
        "state": "unknown" if never_ran and latest is None else state_of(alarms),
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
            **{name: health.counts.get(name, 0) for name in LINK_COUNTS},
        },
        "buoy_model": live.buoy_model or (stored["buoy"] or {}).get("model"),
        "driver_faults": live.driver_faults,
        "driver_trouble": live.driver_trouble,
        "clock": live.clock,
        "storm": bool(stored["storm_event"]) and stored["storm_event"]["end"] is None,
        "next_record": format_optional(next_us),
        "next_record_due": format_optional(next_us and next_us + ready_us),
        "backlog_records": health.backlog_records,
        "disk_free_mb": live.disk_free_mb,
        **stored,
        "imported_only": never_ran and bool(stored.get("imported_only")),
        "threshold_m": stored["threshold_m"] if configured_m == "auto" else configured_m,
        "jobs": [_job_json(job, now_us, health_age_us) for job in live.jobs],
        "alarms": [alarm_json(alarm) for alarm in alarms],
        "publishing": [each.json(host.wall_us()) for each in publishing],
        "alarms_off": list(settings.alarms.off),
        **logbook_status(book, now_us, host.wall_us()),
    }


def logbook_status(book: Logbook, now_us: int, wall_us: int) -> Json:
    """Return the snoozes, maintenance and overrules that have not ended, and the present deployment."""
    present = (each.json() for each in book.deployments if each.entry is book.deployment_at(now_us))
    return {
        "snoozed": [entry_json(snooze) for snooze in book.snoozes_at(wall_us)],
        "maintenance": [entry_json(entry) for entry in book.maintenance if entry.stop_us > now_us],
        "overruled": [entry_json(e) for e in book.overrules if e.stop_us > now_us and e.quality != "none"],
        "deployment": next(present, None),
    }


def stored_status(connection: sa.Connection, station: str) -> Json:
    """Return the part of the status that the database holds. Its cost does not grow with the archive."""
    last = queries.latest_record(connection, station)
    row = queries.station_row(connection, station)
    has_recorded, data_return = row and (row.heartbeat or row.progress), None
    if last:
        since_us = parse_time(last["start"]) - RETURN_DAYS * DAY + 1
        counts = queries.count_records(connection, Selection(station, since_us, kinds=[Kind.SCHEDULED]))
        slots, accepted = sum(counts.values()), sum(counts.get(quality, 0) for quality in ACCEPTED)
        percent = round(100 * accepted / slots, 1) if slots else None
        data_return = {"days": RETURN_DAYS, "slots": slots, "accepted": accepted, "percent": percent}
    return {
        "database": "ok",
        "latest": queries.latest_record(connection, station, accepted=True) or last,
        "last_record": last and {key: last[key] for key in ("start", "kind", "quality", "reasons", "note")},
        "data_return": data_return,
        "storm_event": latest_storm(connection, station),
        "threshold_m": row.threshold_m if row else None,
        "buoy": queries.latest_buoy_report(connection, station),
        "imported_only": bool(last and last["kind"] == Kind.IMPORTED and not has_recorded),
    }


def state_of(alarms: Iterable[ActiveAlarm]) -> str:
    """Return "critical" or "warning" for the worst of the alarms, or "ok" if none is worse than `info`."""
    severities = {alarm.severity for alarm in alarms}
    return next((worst.value for worst in (Severity.CRITICAL, Severity.WARNING) if worst in severities), "ok")


def alarm_json(alarm: ActiveAlarm) -> Json:
    """Return an alarm as an item of the status's `alarms`."""
    return {
        "code": alarm.code,
        "severity": alarm.severity,
        "message": alarm.message,
        "since": format_optional(alarm.since_us),
    }


def _job_json(job: JobState, now_us: int, health_age_us: int) -> Json:
    wait_us = max(job.wait_us - health_age_us, 0)
    return {"name": job.name, "running": job.running, "next_run": format_optional(now_us + wait_us)}


def _daemon_alarms(settings: Settings, running: bool, health_age_us: int | None) -> list[ActiveAlarm]:
    """Return the alarm for a daemon that is down, hung or unable to report, which it cannot raise itself."""
    path = settings.data_dir / FILE_NAME
    if not running:
        return [ActiveAlarm("not_running", Severity.CRITICAL, _NOT_RUNNING)]
    if health_age_us is None:
        return [ActiveAlarm("no_health", Severity.CRITICAL, _NO_HEALTH.format(path))]
    if health_age_us > HUNG_AFTER_US:
        message = f"the station has not answered for {format_duration(health_age_us)}"
        message += f": it has hung, or cannot write {path}"
        return [ActiveAlarm("hung", Severity.CRITICAL, message)]
    return []


def _database_alarm(health: Health, cause: str) -> ActiveAlarm:
    """Return the alarm for a database that cannot be read. A cause that `backlog` gives is not repeated."""
    if health.processing_trouble == cause and any(alarm.code == "backlog" for alarm in health.alarms):
        cause = "without the database, only the daemon's own figures are shown"
    return ActiveAlarm("database", Severity.WARNING, cause)


def _last_sample_on_tape_us(settings: Settings, tape: "Tape | None") -> int | None:
    """Return the time of the last usable sample in the tape's last 24 hours, or None if there is none."""
    from station.tape.folder import recent_tape

    if tape:
        tape.refresh()
    tape = tape or recent_tape(settings.tape_dir, skip_unreadable=True)
    last = tape.last()
    if last is None:
        return None
    for length_us in (MINUTE, DAY):  # it is nearly always in the last minute, which is far quicker to read
        sets = tape.read(last.time_us - length_us, last.time_us).samples
        if usable := [int(each.time_us[each.usable][-1]) for each in sets if each.usable.any()]:
            return max(usable)
    return None
