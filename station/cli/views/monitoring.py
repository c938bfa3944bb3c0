"""The station's health on the terminal: the status page, the doctor's findings and the table of alarms.

Each function takes the same dictionaries that the command prints with `--json`.
"""

from collections.abc import Iterable, Iterator

from rich.console import Group, RenderableType
from rich.text import Text

from station.cli.views.output import STYLES, format_number, labelled_values, styled, table, time_to_second
from station.monitoring.entry_text import deployment_values
from station.monitoring.health import Severity
from station.publishing.state import describe_backlog
from station.records import ACCEPTED, Json
from station.store.overruling import samples_of
from station.times import SECOND, format_duration, format_time, parse_time
from station.waves.north import as_shown
from station.waves.parameters import remarks_on

_WORST_FIRST = list(reversed(Severity))
_BUOY_FORMATS = {
    "hs_m": "Hs {:.2f} m",
    "latitude": "at {:.4f}",
    "longitude": "{:.4f}",
    "water_temperature_c": "water {:.1f} C",
    "battery": "battery {:g}/7",
}


def status_page(status: Json) -> RenderableType:
    """Return the page of `station status`.

    A monitoring system shows only the first line, so that line has the most severe alarm.
    """
    alarms = sorted(status["alarms"], key=lambda alarm: _WORST_FIRST.index(alarm["severity"]))
    headline = Text.assemble((status["station"], "bold"), " ", styled(status["state"].upper()))
    if alarms and status["state"] != "ok":
        headline.append(f": {alarms.pop(0)['message']}")
    rows = list(_status_rows(status))
    rows += [("Alarm", Text(alarm["message"], STYLES.get(alarm["severity"], ""))) for alarm in alarms]
    return Group(headline, labelled_values([*rows, *_quiet_rows(status)]))


def _quiet_rows(status: Json) -> Iterator[tuple[str, str | Text]]:
    """Yield what keeps alarms quiet or records rejected, so that it is not forgotten."""
    for entry in status["maintenance"]:
        begun = parse_time(entry["from"]) <= parse_time(status["time"])
        when = "now, until" if begun else f"from {_utc(entry['from'])} to"
        yield "Maintenance", f"{when} {_utc(entry['to'])}: {entry.get('note', '')}"
    for entry in status["overruled"]:
        yield "Overruled", f"as {entry['quality']} until {_utc(entry['to'])}: {entry.get('note', '')}"
    for entry in status["snoozed"]:
        why = f": {entry['note']}" if entry.get("note") else ""
        yield "Snoozed", f"{entry['code']} until {_utc(entry['to'])}, by {entry['by']}{why}"
    if status["alarms_off"]:
        yield "Switched off", f"{', '.join(status['alarms_off'])} (by alarms.off)"


def _status_rows(status: Json) -> Iterator[tuple[str, str | Text]]:
    now = status["time"]
    if status["pid"]:
        uptime = format_duration(status["uptime_s"] * SECOND)
        yield "Daemon", f"running for {uptime} (process {status['pid']})"
    else:
        yield "Daemon", "running" if status["running"] else "not running"
    if deployment := status["deployment"]:
        yield (
            "Deployment",
            f"{deployment['id']}, since {_utc(deployment['from'])}{deployment_values(deployment)}",
        )
    sample = status["last_sample"]
    yield "Last sample", "none yet" if sample is None else f"{_relative(sample, now)} ({_utc(sample)})"
    if status["pid"]:
        yield "Link", _link(status["link"])
    if status["driver_faults"]:
        yield (
            "Driver faults",
            "{driver_faults} since the start; the last: {driver_trouble}".format_map(status),
        )
    yield "Sea", _sea(status["latest"], now)
    yield "Storm", _storm(status)
    last = status["last_record"]
    if last and last["quality"] not in ACCEPTED:
        why = f" at {_utc(last['start'])}: {'; '.join(filter(None, [*last['reasons'], last['note']]))}"
        yield "Last record", Text.assemble(styled(last["quality"]), why)
    if status["next_record"]:
        due = status["next_record_due"]
        yield "Next record", f"ready {_relative(due, now)} ({_utc(due)})"
    if status["jobs"]:
        yield "Jobs", ", ".join(_job(job, now) for job in status["jobs"])
    data_return = status["data_return"]
    if data_return and data_return["slots"]:
        yield "Data return", "{percent:g} % ({accepted} of the last {slots} slots)".format_map(data_return)
    usual_backlog = 1 if status["database"] == "ok" else 0  # the newest record may not be stored yet
    if status["backlog_records"] > usual_backlog:
        yield "Backlog", f"{status['backlog_records']} records wait on the tape"
    for each in status["publishing"]:
        trouble = f"; {each['trouble']}" if each["trouble"] else ""
        yield f"Publish {each['destination']}", describe_backlog(each) + trouble
    if status["buoy_model"]:
        yield "Buoy", status["buoy_model"]
    if buoy := status["buoy"]:
        values = [form.format(buoy[key]) for key, form in _BUOY_FORMATS.items() if buoy.get(key) is not None]
        yield "Buoy says", f"{', '.join(values)} ({_relative(buoy['time'], now)})"


def _job(job: Json, now: str) -> str:
    wait_us = parse_time(job["next_run"]) - parse_time(now)
    when = "now" if wait_us < SECOND else f"in {format_duration(wait_us)}"
    return f"{job['name'].replace('_', ' ')} {'running' if job['running'] else when}"


def _link(link: Json) -> str:
    state = (link["state"] or "starting").replace("_", " ")
    if link["quality_percent"] is not None:
        state += f", {link['quality_percent']:g} % received in the last 10 minutes"
    state += "\nsince the start: {garbled} garbled, {partial} partial, {lost} lost".format_map(link)
    return f"{state}, {link['gps_gap']} in GPS gaps" if link.get("gps_gap") else state


def _sea(latest: Json | None, now: str) -> str:
    if latest is None or latest["quality"] not in ACCEPTED:
        return "no accepted record yet"
    heights = f"Hm0 {format_number(latest['hm0_m'], 2, 'm')}, Hmax {format_number(latest['hmax_m'], 2, 'm')}"
    when = _relative(format_time(samples_of(latest).stop_us), now)
    lines = [f"{heights}, Tp {format_number(latest['tp_s'], 1, 's')} ({latest['quality']}, {when})"]
    shown = as_shown(latest)
    if shown["direction_deg"] is not None:
        lines.append(f"from {shown['direction_deg']:.0f} deg, {shown['north'].label}")
    lines += [f"Hmax {remark}" for remark in remarks_on("hmax_m", latest)]
    return "\n".join([*lines, *latest["reasons"]])


def _storm(status: Json) -> str | Text:
    event = status["storm_event"]
    if status["storm"]:
        return Text(f"recording since {_utc(event['start'])}, peak Hm0 {event['peak_hm0_m']:.2f} m", "bold")
    text = "no"
    if status["threshold_m"]:
        text += f" (threshold {status['threshold_m']:g} m)"
    if event:
        ended = "was cut short by an outage" if event.get("cut_short") else "ended"
        text += f"; the last {ended} {_relative(event['end'], status['time'])}"
    return text


def _relative(time: str, now: str) -> str:
    """Return a text such as "3 h ago" or "in 40 s". Less than a second ahead counts as the past."""
    age_us = parse_time(now) - parse_time(time)
    return f"{format_duration(abs(age_us))} ago" if age_us > -SECOND else f"in {format_duration(-age_us)}"


def _utc(time: str) -> str:
    return f"{time_to_second(time)} UTC"


def findings_table(findings: Iterable[Json]) -> RenderableType:
    """Return the table of `station doctor`."""
    rows = []
    for finding in findings:
        remedy = f"\nTo mend: {finding['remedy']}" if finding["remedy"] else ""
        rows.append([finding["check"], styled(finding["state"]), finding["message"] + remedy])
    return table(["Check", "State", "Found"], rows)


def alarms_table(alarms: Iterable[Json]) -> RenderableType:
    """Return the table of `station alarms`."""
    return table(["Began (UTC)", "Lasted", "Severity", "Alarm", "Message"], map(_alarm_row, alarms))


def _alarm_row(alarm: Json) -> list[str | Text]:
    raised, cleared = alarm["raised"], alarm["cleared"]
    began = time_to_second(raised) if raised else "clock unset"
    if alarm["active"]:
        lasted = "ACTIVE" if alarm["announced"] else "not yet sent"
    else:
        lasted = format_duration(parse_time(cleared) - parse_time(raised)) if cleared else "-"
    recovery = f"\nthen: {alarm['recovery']}" if alarm["recovery"] else ""
    return [began, lasted, styled(alarm["severity"]), alarm["code"], alarm["message"] + recovery]
